"""What each of a model's outputs is: a table with named columns and labelled rows, stored row by row."""

from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from trom._support.arrays import Array
from trom._support.text import name_key
from trom.errors import DamagedFileError

if TYPE_CHECKING:  # workers load this module, and need no numba
    from trom.core.surrogate import Surrogate


@dataclass(frozen=True)
class Layout:
    """`at` holds each row's time or label, under the heading `index`. No `columns` means `width` nameless ones."""

    index: str | None
    at: list[Any]
    columns: list[str]
    width: int = field(default=1, repr=False)  # the repr identifies stored samples

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.at), len(self.columns) or self.width

    @property
    def numeric(self) -> bool:
        return not isinstance(self.at[0], str)

    @cached_property
    def keys(self) -> Array:
        """A number for each row: its time, or the first row with its label."""
        return np.array(self.at if self.numeric else list(map(self.row_of, self.at)), float)

    @cached_property
    def _rows(self) -> dict[str, int]:
        labels = [] if self.numeric else list(enumerate(self.at))[::-1]
        return {name_key(label): row for row, label in labels}

    @property
    def has_replicates(self) -> bool:
        return len(np.unique(self.keys)) < len(self.at)

    def row_of(self, label: str) -> int | None:
        return self._rows.get(name_key(label)) if self._rows else None

    def has(self, times: Array) -> bool:
        """Whether each is one of its own times, perhaps rounded."""
        return self.numeric and bool(np.isin(self.unrounded(times), self.keys).all())

    def unrounded(self, times: Array) -> Array:
        """Each time that differs from an own one only by single precision becomes that one.

        So do times that are rounded, as 0.333 is, if that leaves none between the own ones: or else they were measured.
        """
        own = np.unique(self.keys)
        nearest = np.searchsorted((own[1:] + own[:-1]) / 2, times)
        steps = np.diff(own, prepend=-np.inf, append=np.inf)
        known, gap = own[nearest], np.minimum(steps[:-1], steps[1:])[nearest]
        distance = np.abs(known - times)
        same = distance <= np.minimum(1e-6 * np.maximum(np.abs(known), np.minimum(gap, 1)), gap / 4)
        near = ~same & (distance <= np.minimum(0.5, 0.05 * gap))
        if (same | near | ~((own[0] < times) & (times < own[-1]))).all():
            digits = [10.0 ** int(Decimal(repr(time)).normalize().as_tuple().exponent) for time in times[near].tolist()]
            same |= near & (distance[near] <= 0.51 * np.array(digits)).all()
        return np.where(same, known, times)

    def as_metadata(self) -> dict[str, Any]:
        return {"observations": {"index": self.index, "at": list(self.at), "columns": list(self.columns)}}


def layout_of(surrogate: "Surrogate") -> Layout:
    """That of its problem file, or else of what its model returned, or else one nameless column."""
    if stated := stated_layout(surrogate):
        return stated
    form, size = surrogate.output_form, len(surrogate.basis)
    if form is None or len(form.shape) not in (1, 2) or np.prod(form.shape) != size:
        return flat_layout(surrogate)
    at = list(form.at or range(form.shape[0]))
    at = at if all(isinstance(label, int | float) for label in at) else list(map(str, at))
    index = form.index or ("index" if at != list(range(len(at))) else None)
    return Layout(index, at, list(form.columns), 1 if form.columns else size // len(at))


def flat_layout(surrogate: "Surrogate") -> Layout:
    return Layout(None, list(range(len(surrogate.basis))), [])


def stated_layout(surrogate: "Surrogate") -> Layout | None:
    """That of its problem file."""
    stored = (surrogate.metadata or {}).get("observations")
    if stored is None:
        return None
    try:
        columns, rows = [str(name) for name in stored["columns"]], len(stored["at"])
        layout = Layout(stored["index"], list(stored["at"]), columns, 1 if columns else len(surrogate.basis) // rows)
        if np.prod(layout.shape) == len(surrogate.basis):
            return layout
    except (KeyError, TypeError, ZeroDivisionError):
        pass
    raise DamagedFileError("the surrogate's description of its observations does not fit it; build it again")

"""What a model's outputs mean: a table with named columns and labelled rows, kept row by row."""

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

_SINGLE_PRECISION = 1e-6
_MOST_ROUNDING = 0.05  # of the gap between two rows; a time further off was measured there


@dataclass(frozen=True)
class Layout:
    """`at` holds each row's time or label, under the heading `index`.

    Without `columns` there are `width` nameless ones. The repr is part of a model's name in a
    store, so it must not change.
    """

    index: str | None
    at: list[Any]
    columns: list[str]
    width: int = field(default=1, repr=False)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.at), len(self.columns) or self.width

    @property
    def numeric(self) -> bool:
        return not isinstance(self.at[0], str)

    @cached_property
    def keys(self) -> Array:
        """A number for each row: its time, or the first row with its label."""
        if self.numeric:
            return np.array(self.at, float)
        return np.array([self.row_of(label) for label in self.at], float)

    @property
    def has_replicates(self) -> bool:
        return len(np.unique(self.keys)) < len(self.at)

    def row_of(self, label: str) -> int | None:
        return None if self.numeric else self._first_rows.get(name_key(label))

    def has(self, times: Array) -> bool:
        """Whether each is one of its own times, perhaps rounded."""
        return self.numeric and bool(np.isin(self.unrounded(times), self.keys).all())

    def unrounded(self, times: Array) -> Array:
        """Each time that differs from an own one only by single precision becomes that one.

        So do times that are rounded, as 0.333 is, unless some time lies well between two own ones.
        Then the times were measured, and stay as they are.
        """
        own = np.unique(self.keys)
        nearest = np.searchsorted((own[1:] + own[:-1]) / 2, times)
        steps = np.diff(own, prepend=-np.inf, append=np.inf)
        gap = np.minimum(steps[:-1], steps[1:])[nearest]
        known = own[nearest]
        distance = np.abs(known - times)

        size = np.maximum(np.abs(known), np.minimum(gap, 1))  # a time of 0 has no size of its own
        same = distance <= np.minimum(_SINGLE_PRECISION * size, gap / 4)
        near = ~same & (distance <= np.minimum(0.5, _MOST_ROUNDING * gap))
        between = ~same & ~near & (own[0] < times) & (times < own[-1])
        if not between.any():
            last_digits = np.array([_last_digit(time) for time in times[near].tolist()])
            if (distance[near] <= 0.51 * last_digits).all():
                same |= near
        return np.where(same, known, times)

    def as_metadata(self) -> dict[str, Any]:
        table = {"index": self.index, "at": list(self.at), "columns": list(self.columns)}
        return {"observations": table}

    @cached_property
    def _first_rows(self) -> dict[str, int]:
        rows: dict[str, int] = {}
        for row, label in enumerate(self.at):
            rows.setdefault(name_key(label), row)
        return rows


def layout_of(surrogate: "Surrogate") -> Layout:
    """That of its problem file, or else of what its model returned, or else one nameless column."""
    stated = stated_layout(surrogate)
    if stated:
        return stated
    form = surrogate.output_form
    size = len(surrogate.basis)
    if form is None or len(form.shape) not in (1, 2) or np.prod(form.shape) != size:
        return flat_layout(surrogate)

    at = list(form.at or range(form.shape[0]))
    if not all(isinstance(label, int | float) for label in at):
        at = [str(label) for label in at]
    only_counts = at == list(range(len(at)))
    index = form.index or (None if only_counts else "index")
    width = 1 if form.columns else size // len(at)
    return Layout(index, at, list(form.columns), width)


def flat_layout(surrogate: "Surrogate") -> Layout:
    return Layout(None, list(range(len(surrogate.basis))), [])


def stated_layout(surrogate: "Surrogate") -> Layout | None:
    """That of its problem file."""
    stored = (surrogate.metadata or {}).get("observations")
    if stored is None:
        return None
    size = len(surrogate.basis)
    try:
        at = list(stored["at"])
        columns = [str(name) for name in stored["columns"]]
        width = 1 if columns else size // len(at)
        layout = Layout(stored["index"], at, columns, width)
        if np.prod(layout.shape) == size:
            return layout
    except (KeyError, TypeError, ZeroDivisionError):
        pass
    raise DamagedFileError(
        "the surrogate's description of its observations does not fit it; build it again"
    )


def _last_digit(number: float) -> float:
    """The place value of the last digit that is written: 0.001 for 0.333, and 10 for 120."""
    exponent = Decimal(repr(number)).normalize().as_tuple().exponent
    return 10.0 ** int(exponent)

"""What each of a model's outputs is: a table with named columns and labelled rows, stored row by row."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.errors import DamagedFileError, ModelError
from trom.surrogate.surrogate import Surrogate


@dataclass(frozen=True)
class Layout:
    """`at` holds each row's time or label, under the heading `index`. No `columns` means one without a name."""

    index: str | None
    at: list[Any]
    columns: list[str]

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.at), max(len(self.columns), 1)

    @property
    def numeric(self) -> bool:
        return not isinstance(self.at[0], str)

    def arrange(self, output: Any) -> Array:
        """A model's output as a vector. It may be one already, a table either way round, or {column: values}."""
        if isinstance(output, Mapping):
            if absent := [name for name in self.columns if name not in output]:
                raise ModelError(f"its result has no {absent[0]!r}")
            output = np.column_stack([output[name] for name in self.columns])
        table = np.squeeze(output)
        if table.shape == self.shape[::-1] != self.shape:
            table = table.T
        if table.size != np.prod(self.shape) or (table.ndim > 1 and table.shape != self.shape):
            raise ModelError(
                f"it returned shape {np.shape(output)}, but the observations are {self.shape[0]} rows "
                f"of {self.shape[1]} column(s)"
            )
        return table.ravel()

    def as_metadata(self) -> dict[str, Any]:
        return {"observations": asdict(self)}


def layout_of(surrogate: Surrogate) -> Layout:
    """That of its problem file, or else one nameless column."""
    stored = (surrogate.metadata or {}).get("observations")
    if stored is None:
        return Layout(None, list(range(len(surrogate.basis))), [])
    try:
        layout = Layout(stored["index"], list(stored["at"]), [str(name) for name in stored["columns"]])
        if np.prod(layout.shape) == len(surrogate.basis):
            return layout
    except (KeyError, TypeError):
        pass
    raise DamagedFileError("the surrogate's description of its observations does not fit it; build it again")

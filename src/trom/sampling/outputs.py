"""From what a model returns to a vector of observations."""

from typing import Any, NamedTuple


class OutputForm(NamedTuple):
    """How one call's result was laid out before it became a vector, row by row.

    A frame, a dict of vectors or several UM-Bridge vectors are a table: `shape` is (rows, columns), and `columns` has
    their names, if any. `at` has the labels of a frame's or Series' rows, and `index` their heading. All is plain JSON.
    """

    shape: tuple[int, ...]
    columns: tuple[str, ...] = ()
    index: str | None = None
    at: tuple[Any, ...] = ()

"""The shape and labels of a model's result, which a surrogate keeps. It is not in the paper."""

from typing import Any, NamedTuple


class OutputForm(NamedTuple):
    """How one call's result was laid out before it became a vector, row by row.

    A frame or a dict of vectors is a table: `shape` is (rows, columns), and `columns` has their
    names, if any. `at` has the labels of the rows, and `index` their heading. All is plain JSON.
    """

    shape: tuple[int, ...]
    columns: tuple[str, ...] = ()
    index: str | None = None  # type: ignore[assignment]
    at: tuple[Any, ...] = ()

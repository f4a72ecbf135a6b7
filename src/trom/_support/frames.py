"""Recognise labelled data, and read the labels of their axes. See `names` for their keys.

They are known by their attributes, so neither pandas nor xarray is imported. An xarray Dataset is
a mapping from names to columns, like a dict. A DataArray counts as a plain array.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np


def is_frame(data: Any) -> bool:
    """Whether `data` is a pandas frame or Series."""
    return hasattr(data, "iloc") and hasattr(data, "index")


def is_labelled(data: Any) -> bool:
    """Whether `data` must be matched by its labels, rather than taken as an array."""
    if not is_frame(data):
        return isinstance(data, Mapping)
    return has_labels(data.index) or (data.ndim == 2 and has_labels(data.columns))


def has_labels(axis: Any) -> bool:
    """Whether an axis of a frame has labels. Unnamed integers may be left over from filtering."""
    is_named = any(name is not None for name in axis.names)
    return is_named or axis.dtype.kind not in "iu"


def only_counts(axis: Any) -> bool:
    """Whether an axis of a frame is an unnamed 0, 1, 2, ..."""
    return not has_labels(axis) and np.array_equal(axis, np.arange(len(axis)))


def column_names(data: Any) -> tuple[str, ...]:
    """The keys of a dict or the column labels of a frame, as text. Others have none."""
    labels = data if isinstance(data, Mapping) else _axis_labels(getattr(data, "columns", None))
    return tuple(str(label) for label in labels)


def row_labels(data: Any) -> tuple[Any, ...]:
    """The index of a frame or Series, as numbers or text. Others have none."""
    return _axis_labels(getattr(data, "index", None))


def index_name(data: Any) -> str | None:
    """The name of the index of a frame or Series, if it has labels and a name."""
    name = getattr(data.index, "name", None) if row_labels(data) else None
    return None if name is None else str(name)


def _axis_labels(axis: Any) -> tuple[Any, ...]:
    """The labels of an axis, unless it is pandas' default."""
    labels = axis.tolist() if hasattr(axis, "tolist") else axis
    if not isinstance(labels, list):
        return ()
    is_default = type(axis).__name__ == "RangeIndex" and axis.name is None
    if is_default and labels == list(range(len(labels))):
        return ()
    return tuple(label if isinstance(label, int | float) else str(label) for label in labels)

"""Recognise data that carry names: frames, Series, dicts, xarray objects and structured arrays.

They are known by their attributes, so neither pandas nor xarray is imported. An xarray Dataset is
a mapping from names to columns, like a dict. A DataArray counts as a plain array.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trom._support.arrays import real_array
from trom.errors import ShapeError


def is_frame(data: Any) -> bool:
    """Whether `data` is a pandas frame or Series."""
    return hasattr(data, "iloc") and hasattr(data, "index")


def has_columns(data: Any) -> bool:
    """Whether `data` is a table of pandas, polars or a similar library. A Series is not."""
    return hasattr(data, "columns")


def has_keys(data: Any) -> bool:
    """Whether `data` is looked up by key, as a dict, a Dataset, a Series and a frame are."""
    return hasattr(data, "keys")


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


def names_of(data: Any) -> list[Any] | None:
    """The keys, columns or fields, or None. Numbers, such as pandas' 0, 1, ..., name nothing."""
    if type(data) is np.ndarray and data.dtype.names is None:
        return None
    if isinstance(data, Mapping):
        return list(data)
    if has_columns(data):
        labels = list(data.columns)
    elif has_keys(data):
        labels = list(data.keys())
    else:
        dtype = getattr(data, "dtype", None)
        labels = list(getattr(dtype, "names", None) or ())
    return labels if any(isinstance(label, str) for label in labels) else None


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


def in_order(values: Any, names: Sequence[str], what: str) -> Any:
    """Named parameters as a (D,) or (B, D) array in the order of `names`; others as they are."""
    labels = names_of(values)
    if labels is None:
        return values
    faults = [f"lacks {name!r}" for name in names if name not in labels]
    faults += [f"has the unknown name {label!r}" for label in labels if label not in names]
    faults += [f"has {name!r} twice" for name in names if labels.count(name) > 1]
    if faults:
        raise ShapeError(
            f"{what} {' and '.join(faults[:3])}; the parameters are {', '.join(names)}. "
            "Use these names, or give a plain array in this order"
        )
    columns = [real_array(values[name], f"{name} in {what}") for name in names]
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError as error:
        message = f"the entries of {what} differ in length; give each parameter as many values"
        raise ShapeError(message) from error


def _axis_labels(axis: Any) -> tuple[Any, ...]:
    """The labels of an axis, unless it is pandas' default."""
    labels = axis.tolist() if hasattr(axis, "tolist") else axis
    if not isinstance(labels, list):
        return ()
    is_default = type(axis).__name__ == "RangeIndex" and axis.name is None
    if is_default and labels == list(range(len(labels))):
        return ()
    return tuple(label if isinstance(label, int | float) else str(label) for label in labels)

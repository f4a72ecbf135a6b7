"""The names in a dict, frame, xarray Dataset or structured array, known by its attributes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from trom._support.arrays import real_array
from trom.errors import ShapeError


def has_columns(data: Any) -> bool:
    """Whether `data` is a table of pandas, polars or a similar library. A Series is not."""
    return hasattr(data, "columns")


def has_keys(data: Any) -> bool:
    """Whether `data` is looked up by key, as a dict, a Dataset, a Series and a frame are."""
    return hasattr(data, "keys")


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

"""Options with labelled axes, put into the order of data that have such axes too.

This is for data that are themselves taken by position: an xarray DataArray, or a pandas object
that is fitted with a model alone.
"""

import re
from typing import Any

import numpy as np

from trom._support.frames import has_labels, is_frame
from trom.errors import DataError
from trom.fitting.observations import PER_VALUE


def aligned(given: Any, data: Any, name: str) -> Any:
    """The option `name` in the order of the data. If they share no labels, it stays as it is."""
    if hasattr(given, "dims") and hasattr(given, "indexes") and hasattr(data, "dims"):
        return _aligned_array(given, data, name)
    if is_frame(given) and is_frame(data) and name != "covariance":
        return _aligned_frame(given, data, name)
    return given


def _aligned_array(given: Any, data: Any, name: str) -> Any:
    # xarray calls axes dim_0, dim_1, ... if they were given no names.
    named = [dim for dim in data.dims if not re.fullmatch(r"dim_\d+", str(dim))]
    if not any(dim in given.dims for dim in named):
        return given
    shared = [dim for dim in data.dims if dim in given.dims]
    others = [dim for dim in given.dims if dim not in shared]
    for dim in shared:
        if dim in given.indexes and dim in data.indexes:
            order = _order(given.indexes[dim], data.indexes[dim], name)
            if order is not None:
                axes = given.dims if name == "covariance" else [dim]
                given = given.isel(dict.fromkeys(axes, order))
    values = given.transpose(*shared, *others).values
    if name not in PER_VALUE:
        return values
    if others:
        raise DataError(f"{name} has the axis {others[0]!r}, but the data have {data.dims}")
    from_first = data.dims[data.dims.index(shared[0]) :]
    return values[tuple(slice(None) if dim in shared else None for dim in from_first)]


def _aligned_frame(given: Any, data: Any, name: str) -> Any:
    """A Series may belong to a frame's columns, as it does in pandas' own arithmetic."""
    if given.ndim > data.ndim or (given.ndim < data.ndim and len(given) != data.shape[1]):
        return given
    for axis, wanted in enumerate(data.axes[-given.ndim :]):
        if has_labels(given.axes[axis]) and has_labels(wanted):
            order = _order(given.axes[axis], wanted, name)
            if order is not None:
                given = given.take(order, axis=axis)
    return given


def _order(labels: Any, wanted: Any, name: str) -> Any:
    """Where each wanted label is among the `labels`. None if they are the same."""
    if labels.equals(wanted):
        return None
    order = labels.get_indexer(wanted) if labels.is_unique else np.full(len(wanted), -1)
    if (order < 0).any():
        raise DataError(
            f"{name} must have the label {wanted[order.argmin()]!r} of the data, and each label "
            "once; or give it as a plain array, in the order of the data"
        )
    return order

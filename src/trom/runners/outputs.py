"""From what a model returns to a vector of observations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from trom._support.arrays import Array, unmasked_array
from trom.core.output_form import OutputForm
from trom.errors import ModelError, ShapeError


def numbers_of(result: Any) -> Array:
    """The result as floats, with NaN where it is masked. A dict becomes a table with one column for each key."""
    if type(result) is not np.ndarray:
        if result is None:
            raise ModelError("it returned nothing")
        if isinstance(result, Mapping):
            return _table(result)
    try:
        return unmasked_array(result, "its result")
    except ShapeError as error:
        raise ModelError(str(error)) from error


def finite_vector(result: Any) -> Array:
    """A copy of the result's numbers, row by row, as the model may reuse its buffer."""
    values = numbers_of(result).flatten()
    if not values.size:
        raise ModelError("it returned nothing")
    if not math.isfinite(np.vdot(values, values)) and not (finite := np.isfinite(values)).all():
        where = int(np.argmin(finite))
        raise ModelError(f"output {where} is {values[where]}, not finite (NaN, infinite or masked)")
    return values


def columns_of(result: Any) -> tuple[str, ...]:
    """The keys of a dict, or the column names of a frame that has any."""
    if isinstance(result, Mapping):
        return tuple(map(str, result))
    return tuple(map(str, _labels(getattr(result, "columns", None))))


def form_of(result: Any) -> OutputForm:
    index = getattr(result, "index", None)
    at = _labels(index)
    heading = getattr(index, "name", None) if at else None
    return OutputForm(numbers_of(result).shape, columns_of(result), None if heading is None else str(heading), at)


def _labels(axis: Any) -> tuple[Any, ...]:
    """Of one axis of a frame, unless it merely counts from 0. Frames are known by their look, without pandas."""
    labels = axis.tolist() if hasattr(axis, "tolist") else axis if isinstance(axis, list) else []
    if type(axis).__name__ == "RangeIndex" and axis.name is None and labels == list(range(len(labels))):
        return ()
    return tuple(label if isinstance(label, int | float) else str(label) for label in labels)


def _table(columns: Mapping[Any, Any]) -> Array:
    vectors = {name: numbers_of(values).ravel() for name, values in columns.items()}
    if len({len(vector) for vector in vectors.values()}) != 1:
        lengths = ", ".join(f"{name!r} has {len(vector)}" for name, vector in vectors.items()) or "it has none"
        raise ModelError(f"the columns of its result must be equally long, but {lengths}")
    return np.column_stack(list(vectors.values()))

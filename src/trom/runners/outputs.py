"""From what a model returns to a vector of observations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from trom._support import frames
from trom._support.arrays import Array, unmasked_array
from trom.core.output_form import OutputForm
from trom.errors import ModelError, ShapeError


def numbers_of(result: Any) -> Array:
    """The result as floats, with NaN where it is masked. A dict gives one column for each key."""
    if result is None:
        raise ModelError("it returned nothing")
    if isinstance(result, Mapping):
        return _table(result)
    try:
        return unmasked_array(result, "its result")
    except ShapeError as error:
        raise ModelError(str(error)) from error


def finite_vector(result: Any) -> Array:
    """The result's numbers, row by row. They are a copy, as the model may reuse its buffer."""
    values = numbers_of(result).flatten()
    if not values.size:
        raise ModelError("it returned nothing")
    # The sum of squares is the cheapest test, but it can overflow for finite values.
    if math.isfinite(np.vdot(values, values)) or np.isfinite(values).all():
        return values
    first = int(np.argmin(np.isfinite(values)))
    raise ModelError(f"output {first} is {values[first]}, not finite (NaN, infinite or masked)")


def form_of(result: Any) -> OutputForm:
    return OutputForm(
        shape=numbers_of(result).shape,
        columns=frames.column_names(result),
        index=frames.index_name(result),
        at=frames.row_labels(result),
    )


def _table(columns: Mapping[Any, Any]) -> Array:
    vectors = {name: numbers_of(values).ravel() for name, values in columns.items()}
    if len({len(vector) for vector in vectors.values()}) != 1:
        lengths = ", ".join(f"{name!r} has {len(vector)}" for name, vector in vectors.items())
        raise ModelError(
            f"the columns of its result must be equally long, but {lengths or 'it has none'}"
        )
    return np.column_stack(list(vectors.values()))

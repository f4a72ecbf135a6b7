"""Array types, and the one conversion of users' input to them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trom.errors import ShapeError

Array = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
BatchFunction = Callable[[Array], Array]  # (B, D) points -> (B, N_obs) values


def real_array(values: ArrayLike, what: str) -> Array:
    """`values` as a C-ordered float64 array, copied only if need be. Errors call it `what`."""
    try:
        array = np.asarray(values)
        if array.dtype.kind != "c":
            return np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ShapeError(f"{what} must be a rectangular array of real numbers: {error}") from error
    raise ShapeError(f"{what} is complex; give real and imaginary parts as separate real numbers")


def unmasked_array(values: Any, what: str) -> Array:
    """As `real_array`, with NaN where `values` are masked."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, real_array(values.data, what))
    if isinstance(values, list | tuple) and _holds_masks(values):
        values = [unmasked_array(part, what) for part in values]
    return real_array(values, what)


def _holds_masks(values: list[Any] | tuple[Any, ...]) -> bool:
    kinds = set(map(type, values))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    if not kinds & {list, tuple}:
        return False
    return any(_holds_masks(part) for part in values if isinstance(part, list | tuple))

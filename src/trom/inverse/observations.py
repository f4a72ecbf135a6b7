"""Checking the data and their weights."""

import math

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom.errors import DataError, OptionError, ShapeError


def check_data(y: ArrayLike, length: int | None, batch: bool) -> Array:
    """`y` as (B, N_obs) if `batch`, or else as (N_obs,). Masked values become NaN."""
    if isinstance(y, np.ma.MaskedArray):
        y = np.ma.filled(y.astype(float), np.nan)
    data = real_array(y, "y")
    if batch:
        if data.ndim == 2 and data.shape[1] == length:
            return data
        raise ShapeError(f"Y has shape {data.shape}; give (B, {length}), one data set in each row")
    if length in (None, data.size):
        return data.ravel()
    raise ShapeError(f"y has shape {data.shape}; give ({length},), or use invert_many for several data sets")


def check_weights(weights: ArrayLike | None, sigma: ArrayLike | None, shape: tuple[int, ...]) -> Array | None:
    """Factors for the residuals, of shape (N_obs,) or that of the data; None if all are equal."""
    if sigma is None and weights is None:
        return None
    if sigma is not None and weights is not None:
        raise OptionError("give weights or sigma, not both: sigma stands for the weights 1 / sigma")
    name = "weights" if sigma is None else "sigma"
    given = real_array(weights if sigma is None else sigma, name)  # type: ignore[arg-type]
    if given.size == 1:
        given = np.full(shape[-1], given.item())
    elif given.size == shape[-1]:
        given = given.ravel()
    elif given.shape != shape:
        raise ShapeError(
            f"{name} has shape {given.shape}; give one number, or one for each of {shape[-1]} observations"
        )
    with np.errstate(divide="ignore"):
        return given.copy() if sigma is None else 1 / given


def weigh(data: Array, weights: Array | None) -> tuple[Array, Array | None]:
    """The weighted data and the weights, both 0 where a value is missing."""
    flat = data.ravel()
    if weights is None and math.isfinite(flat.dot(flat)):
        return data, None
    if np.isinf(data).any():
        raise DataError(
            f"y is infinite at index {np.argwhere(np.isinf(data))[0].tolist()}; use NaN for a missing value"
        )
    missing = np.isnan(data)
    weights = np.where(missing, 0.0, 1.0 if weights is None else weights)
    if (bad := ~(weights >= 0) | np.isinf(weights)).any():
        raise DataError(
            f"the weight or sigma at index {np.argwhere(bad)[0].tolist()} is not usable; "
            "weights must be finite and at least 0, and sigma above 0"
        )
    if not weights.any(axis=-1).all():
        raise DataError("a data set has no observations: all are missing or have weight 0")
    weighted = np.where(missing, 0.0, data) * weights
    if not math.isfinite(np.vdot(weighted, weighted)):
        raise DataError("the data are too large to square; give them and the model in other units")
    return weighted, weights

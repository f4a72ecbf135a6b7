"""Data sets that cannot be fitted, and why. A single one is refused, and one in a batch flagged."""

import math

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.errors import DataError

USABLE, EMPTY, INFINITE, BAD_WEIGHT, TOO_LARGE, MODEL_FAILED = range(6)
FAULTS = {
    EMPTY: "there are no observations, as all are missing or have weight 0",
    INFINITE: "y is infinite{where}; use NaN for a missing value",
    BAD_WEIGHT: (
        "the weight or sigma{where} is not usable; "
        "weights must be finite and at least 0, and sigma above 0"
    ),
    TOO_LARGE: "the data are too large to square; give them and the model in other units",
    MODEL_FAILED: "the model failed at every start",
}


def faults(values: Array, weights: Array | None) -> Indices | None:
    """For (B, N_obs) values, the key in FAULTS of each row, or USABLE. None if all are usable."""
    if not values.shape[1]:
        return np.full(len(values), EMPTY)
    if weights is None or (weights.ndim == 1 and weights.min() > 0):
        # One sum clears most blocks, since NaN, infinity and overflow all spoil it.
        largest = 1.0 if weights is None else float(weights.max())
        if math.isfinite(float(np.vdot(values, values)) * largest * largest):
            return None

    used = np.where(np.isnan(values), 0.0, 1.0 if weights is None else weights)
    with np.errstate(over="ignore", invalid="ignore"):
        weighted = np.where(used == 0, 0.0, values * used)
        squares = np.vecdot(weighted, weighted)
    tests = {
        INFINITE: np.isinf(values).any(axis=1),
        BAD_WEIGHT: _is_bad_weight(used).any(axis=1),
        EMPTY: ~used.any(axis=1),
        TOO_LARGE: ~np.isfinite(squares),
    }
    found = np.select(list(tests.values()), list(tests), USABLE)
    return found if found.any() else None


def refuse_faults(values: Array, weights: Array | None) -> None:
    found = faults(values, weights)
    if found is None:
        return
    fault = int(found.max())
    if fault == BAD_WEIGHT and weights is not None:
        is_bad = _is_bad_weight(weights) & ~np.isnan(values)
    else:
        is_bad = np.isinf(values)
    index = is_bad.argmax() if is_bad.size else 0
    raise DataError(FAULTS[fault].format(where=f" at index [{index}]"))


def _is_bad_weight(weights: Array) -> Mask:
    return ~(weights >= 0) | np.isinf(weights)

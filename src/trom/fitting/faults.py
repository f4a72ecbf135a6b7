"""Data sets that cannot be fitted, and why. A single one is refused, and one in a batch flagged."""

import math
from typing import Any

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.errors import DataError
from trom.fitting.losses import LOGNORMAL, POISSON
from trom.fitting.observations import RawData

USABLE, EMPTY, INFINITE, BAD_WEIGHT, TOO_LARGE, MODEL_FAILED = range(6)
NOT_A_COUNT, NOT_POSITIVE, BAD_SIDE, NO_LIMIT, INTERRUPTED = range(6, 11)
FAULTS = {
    EMPTY: "there are no observations, as all are missing or have weight 0",
    INFINITE: "y is infinite{where}; use NaN for a missing value",
    BAD_WEIGHT: (
        "the weight or sigma{where} is not usable; "
        "weights must be finite and at least 0, and sigma above 0"
    ),
    TOO_LARGE: "the data are too large to square; give them and the model in other units",
    MODEL_FAILED: "the model failed at every start",
    NOT_A_COUNT: (
        "y is negative or fractional{where}, but the Poisson likelihood needs counts; "
        "give them unscaled, and put any background into the model"
    ),
    NOT_POSITIVE: (
        "y is not above 0{where}, as the log-normal likelihood needs; "
        "for a value below a detection limit, give that limit and mark it as censored"
    ),
    BAD_SIDE: "censored{where} is not -1 (below y), 0 (measured) or 1 (above y)",
    NO_LIMIT: "y is missing{where} where it is censored; give the limit there",
    INTERRUPTED: "interrupted before it was fitted",
}


def faults(data: RawData, family: int) -> Indices:
    """(B,): the key in FAULTS of each row, or USABLE."""
    found = np.full(len(data.values), USABLE)
    for fault, is_faulty in _tests(data, family).items():
        found[is_faulty.any(axis=1) & (found == USABLE)] = fault
    return found


def refuse_faults(data: RawData, family: int) -> None:
    for fault, is_faulty in _tests(data, family).items():
        if is_faulty.any():
            index = is_faulty.argmax() % is_faulty.shape[1]
            raise DataError(FAULTS[fault].format(where=f" at index [{index}]"))


def _tests(data: RawData, family: int) -> dict[int, Mask]:
    """For each fault that may occur, which values have it, (B, N_obs), or which rows, (B, 1)."""
    values = data.values
    weights = 1.0 if data.weights is None else data.weights
    tests: dict[int, Any] = {}
    if not _is_plainly_usable(values, data.weights):
        used = np.where(np.isnan(values), 0.0, weights)
        with np.errstate(over="ignore", invalid="ignore"):
            weighted = np.where(used == 0, 0.0, values * used)
            squares = np.vecdot(weighted, weighted)
        tests[INFINITE] = np.isinf(values)
        tests[BAD_WEIGHT] = ~(used >= 0) | np.isinf(used)
        tests[EMPTY] = ~used.any(axis=1, keepdims=True)
        tests[TOO_LARGE] = ~np.isfinite(squares)[:, None]
    if family == POISSON:
        tests[NOT_A_COUNT] = (values < 0) | (np.floor(values) < values)
    if family == LOGNORMAL:
        tests[NOT_POSITIVE] = (values <= 0) & (weights != 0)
    if data.sides is not None:
        tests[BAD_SIDE] = np.broadcast_to(~np.isin(data.sides, (-1, 0, 1)), values.shape)
        tests[NO_LIMIT] = (data.sides != 0) & np.isnan(values)
    return tests


def _is_plainly_usable(values: Array, weights: Array | None) -> bool:
    """One sum clears most blocks, since NaN, infinity and overflow all spoil it."""
    if not values.shape[1]:
        return False
    squares = float(np.vdot(values, values))
    if weights is None:
        return math.isfinite(squares)
    largest = float(weights.max(initial=0))
    return weights.ndim == 1 and weights.min() > 0 and math.isfinite(squares * largest * largest)

"""Robust losses and unknown noise levels, as sums of squares with weights that adapt."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper, routine

NAMES = ("linear", "soft_l1", "huber", "cauchy", "arctan")  # scipy's
LINEAR, SOFT_L1, HUBER, CAUCHY, ARCTAN, UNKNOWN_LEVELS = range(6)

_LEAST_VARIANCE = 1e-200  # keeps the logarithm finite for a group that is fitted exactly


class Loss(NamedTuple):
    kind: int
    scale: float  # the residual at which a robust loss leaves the square
    groups: Indices  # (N_obs,): which unknown noise level each observation has
    sums: Array  # (2, groups), working memory


@routine
def reweigh(loss: Loss, residual: Array, weights: Array, factors: Array) -> float:
    """The data term for a weighted residual, in which an observation of weight 0 is missing.

    Fills in `factors` so that 1/2 |factors * residual|^2 has the same gradient.
    """
    if loss.kind == UNKNOWN_LEVELS:
        return _with_unknown_levels(loss, residual, weights, factors)
    total = 0.0
    for i in range(len(residual)):
        value, slope = _rho(loss.kind, (residual[i] / loss.scale) ** 2)
        total += value
        factors[i] = np.sqrt(slope)
    return 0.5 * loss.scale**2 * total


@helper
def _rho(kind: int, square: float) -> tuple[float, float]:
    """The loss as a function of the squared residual, and its derivative."""
    if kind == SOFT_L1:
        root = np.sqrt(1 + square)
        return 2 * square / (root + 1), 1 / root
    if kind == HUBER and square > 1:
        return 2 * np.sqrt(square) - 1, 1 / np.sqrt(square)
    if kind == CAUCHY:
        return np.log1p(square), 1 / (1 + square)
    if kind == ARCTAN:
        return np.arctan(square), 1 / (1 + square**2)
    return square, 1.0


@helper
def _with_unknown_levels(loss: Loss, residual: Array, weights: Array, factors: Array) -> float:
    """N/2 times the geometric mean of the variances: with one group, half the sum of squares.

    A group's likeliest variance is its mean square, and the likelihood falls with that mean.
    """
    variances = loss.sums[0]
    counts = loss.sums[1]
    for group in range(len(counts)):
        variances[group] = 0.0
        counts[group] = 0.0
    for i in range(len(residual)):
        variances[loss.groups[i]] += residual[i] ** 2
        counts[loss.groups[i]] += weights[i] > 0

    log_sum = 0.0
    total_count = 0.0
    for group in range(len(counts)):
        variances[group] = variances[group] / max(counts[group], 1.0) + _LEAST_VARIANCE
        log_sum += counts[group] * np.log(variances[group])
        total_count += counts[group]
    mean = np.exp(log_sum / total_count)

    for i in range(len(residual)):
        factors[i] = np.sqrt(mean / variances[loss.groups[i]]) if weights[i] > 0 else 0.0
    return 0.5 * total_count * mean


@routine
def reweigh_rows(
    loss: Loss, scales: Array, residuals: Array, weights: Array, factors: Array
) -> None:
    """`reweigh` for each row, with a scale of its own."""
    for row in range(len(residuals)):
        scaled = Loss(loss.kind, scales[row], loss.groups, loss.sums)
        reweigh(scaled, residuals[row], weights[row], factors[row])

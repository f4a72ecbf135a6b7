"""Objectives other than the sum of squares, as sums of squares whose weights follow the residuals."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import routine

NAMES = ("linear", "soft_l1", "huber", "cauchy", "arctan")  # scipy's
LINEAR, SOFT_L1, HUBER, CAUCHY, ARCTAN, UNKNOWN_LEVELS = range(6)


class Loss(NamedTuple):
    kind: int
    scale: float  # the residual at which a robust loss leaves the square
    groups: Indices  # (N_obs,): which unknown noise level each observation has
    sums: Array  # (2, groups), working memory


@routine
def reweigh(loss: Loss, residual: Array, weights: Array, factors: Array) -> float:
    """The data term for a weighted residual. Its gradient is that of 1/2 |factors * residual|^2 at fixed `factors`.

    Observations whose entry in `weights` is 0 are missing.
    """
    if loss.kind == UNKNOWN_LEVELS:
        return _with_unknown_levels(loss, residual, weights, factors)
    total = 0.0
    for at in range(len(residual)):
        square = (residual[at] / loss.scale) ** 2
        value, slope = square, 1.0
        if loss.kind == SOFT_L1:
            root = np.sqrt(1 + square)
            value, slope = 2 * square / (root + 1), 1 / root
        elif loss.kind == HUBER and square > 1:
            value, slope = 2 * np.sqrt(square) - 1, 1 / np.sqrt(square)
        elif loss.kind == CAUCHY:
            value, slope = np.log1p(square), 1 / (1 + square)
        elif loss.kind == ARCTAN:
            value, slope = np.arctan(square), 1 / (1 + square**2)
        total += value
        factors[at] = np.sqrt(slope)
    return 0.5 * loss.scale**2 * total


@routine
def _with_unknown_levels(loss: Loss, residual: Array, weights: Array, factors: Array) -> float:
    """The likeliest variance of a group is its mean square, and the likelihood then falls with their geometric mean.

    That mean times N/2 is the data term: with one group it is half the sum of squares.
    """
    variances, counts = loss.sums[0], loss.sums[1]
    for group in range(len(counts)):
        variances[group] = counts[group] = 0.0
    for at in range(len(residual)):
        variances[loss.groups[at]] += residual[at] ** 2
        counts[loss.groups[at]] += weights[at] > 0
    logarithm = count = 0.0
    for group in range(len(counts)):
        variances[group] = variances[group] / max(counts[group], 1.0) + 1e-200  # a group may be fitted exactly
        logarithm += counts[group] * np.log(variances[group])
        count += counts[group]
    mean = np.exp(logarithm / count)
    for at in range(len(residual)):
        factors[at] = np.sqrt(mean / variances[loss.groups[at]]) if weights[at] > 0 else 0.0
    return 0.5 * count * mean


@routine
def reweigh_rows(
    kind: int, scales: Array, groups: Indices, sums: Array, residuals: Array, weights: Array, factors: Array
) -> None:
    for row in range(len(residuals)):
        reweigh(Loss(kind, scales[row], groups, sums), residuals[row], weights[row], factors[row])

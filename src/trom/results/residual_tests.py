"""Tests of whether the residuals look like the noise: their size, outliers and patterns.

Each takes a block of B fits. `norm` is the norm of the residuals, and `error` that of the
surrogate's error, for which the tests leave room.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from trom._support.arrays import Array, Mask
from trom.core.reduction import whiten
from trom.fitting.likelihood import Likelihood
from trom.fitting.losses import NORMAL
from trom.results.statistics import SUSPECTS, Statistics

_FALSE_ALARM = 1e-3  # the chance that each test fires on a right fit
_CLEAR_PATTERN = 0.4  # a weaker correlation changes the standard errors by less than half
_LEAST_DOF = 4  # with fewer, the other residuals say too little of the noise to expose an outlier
_COUNT_RATIO = 3  # of variance to mean; wide, as a fit of counts by least squares is itself biased


class Outliers(NamedTuple):
    found: Mask
    size: Array  # of the worst, in standard deviations


def is_misfit(likelihood: Likelihood, error: Array, is_penalised: Mask) -> Mask:
    """A chi-square test against the stated noise."""
    if not likelihood.is_stated:
        return np.zeros(len(error), bool)
    fitted = np.where(is_penalised, 0, likelihood.parameters)
    scatter = likelihood.scatter(np.maximum(likelihood.counts - fitted, 1))
    distinct, which = np.unique(scatter.dof, return_inverse=True)  # quantiles are dear
    quantile = chdtri(distinct, _FALSE_ALARM)[which]
    plausible = scatter.mean + scatter.width * (quantile - scatter.dof)
    return scatter.squares > plausible + (3 * error) ** 2


def outliers(likelihood: Likelihood, found: Statistics, norm: Array) -> Outliers:
    """Test the largest residuals in turn, each against the noise of those that remain.

    Bonferroni's correction allows for the number of observations.
    """
    counts, which = np.unique(np.maximum(likelihood.measured, 1), return_inverse=True)
    dof = counts[:, None] - likelihood.parameters - np.arange(1, SUSPECTS + 1)
    dof = np.maximum(dof, 1)
    chance = _FALSE_ALARM / (2 * counts[:, None])

    sizes = found.largest.copy()
    removed = np.cumsum(sizes**2, axis=1)
    sizes[:, 0] = found.studentised  # That makes the test exact for a lone outlier.
    removed[:, 0] = found.studentised**2
    others = np.sqrt(np.maximum(norm[:, None] ** 2 - removed, 0) / dof[which])
    if likelihood.is_stated:
        limits = -ndtri(chance)
        least_noise = likelihood.sigma
    else:
        limits = np.where(dof >= _LEAST_DOF, -stdtrit(dof, chance), np.inf)
        least_noise = 1e-9 * norm  # the others may be fitted exactly
    noise = np.maximum(others, least_noise[:, None]) + 1e-300

    stands_out = sizes / noise > limits[which]
    noise_of_rest = noise[np.arange(len(noise)), stands_out.argmax(axis=1)]
    return Outliers(stands_out.any(axis=1), found.studentised / noise_of_rest)


def has_pattern(likelihood: Likelihood, found: Statistics, norm: Array, error: Array) -> Mask:
    """Fisher's test of the serial correlation, less what the surrogate's smooth error explains."""
    explained = (2 * error / np.maximum(norm, 2 * error + 1e-300)) ** 2
    by_chance = np.tanh(-ndtri(_FALSE_ALARM) / np.sqrt(likelihood.counts))
    return found.serial_correlation - explained > np.maximum(by_chance, _CLEAR_PATTERN)


def is_like_counts(likelihood: Likelihood) -> Mask:
    """Whole numbers, fitted as normal, whose variance is near their mean and grows with it."""
    observations = likelihood.observations
    found = np.zeros(len(observations.values), bool)
    if likelihood.noise.family != NORMAL or likelihood.noise.covariance is not None:
        return found
    # A few values clear most data, which spares a large batch the rest.
    few = np.linspace(0, observations.values.shape[1] - 1, 4).astype(int)
    sample = observations.values[:, few]
    if observations.whitener is not None:
        sample /= observations.whitener[few]
    rows = np.flatnonzero(_is_count(sample).all(axis=1))
    if not rows.size:
        return found

    part = observations.take(rows)
    weights = whiten(part.all_weights(), part.whitener)
    seen = weights > 0
    y = part.values if part.whitener is None else part.values / part.whitener
    differences = likelihood.misfits[rows] / np.where(seen, weights, 1)
    squares = differences**2
    means = np.maximum(y + differences, 0) * seen
    # Pearson's ratio is near 1. The 1 that is added tempers bins that are almost empty.
    ratio = np.vecdot(squares, 1 / (means + 1)) / (np.vecdot(means, 1 / (means + 1)) + 1e-300)
    growth = np.vecdot(squares, means) * seen.sum(axis=1) - squares.sum(axis=1) * means.sum(axis=1)
    is_near = (ratio > 1 / _COUNT_RATIO) & (ratio < _COUNT_RATIO)
    found[rows] = _is_count(y).all(axis=1) & is_near & (growth > 0)
    return found


def _is_count(values: Array) -> Mask:
    """But for the rounding that whitening leaves."""
    return np.abs(values - np.rint(values)) <= 1e-14 * values

"""Three tests of whether the residuals look like the noise: their size, outliers and patterns.

Each takes a block of B fits. `norm` is the norm of the residuals, and `error` that of the
surrogate's error, for which the tests leave room.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from trom._support.arrays import Array, Mask
from trom.fitting.likelihood import Likelihood
from trom.results.statistics import SUSPECTS, Statistics

_FALSE_ALARM = 1e-3  # the chance that each test fires on a right fit
_CLEAR_PATTERN = 0.4  # a weaker correlation changes the standard errors by less than half
_LEAST_DOF = 4  # with fewer, the other residuals say too little of the noise to expose an outlier


class Outliers(NamedTuple):
    found: Mask
    size: Array  # of the worst, in standard deviations


def is_misfit(likelihood: Likelihood, misfits: Array, error: Array, is_penalised: Mask) -> Mask:
    """A chi-square test against the stated noise."""
    if not likelihood.is_stated:
        return np.zeros(len(misfits), bool)
    fitted = np.where(is_penalised, 0, likelihood.parameters)
    scatter = likelihood.scatter(misfits, np.maximum(likelihood.counts - fitted, 1))
    distinct, which = np.unique(scatter.dof, return_inverse=True)  # quantiles are dear
    quantile = chdtri(distinct, _FALSE_ALARM)[which]
    plausible = scatter.mean + scatter.width * (quantile - scatter.dof)
    return scatter.squares > plausible + (3 * error) ** 2


def outliers(likelihood: Likelihood, found: Statistics, norm: Array) -> Outliers:
    """Test the largest residuals in turn, each against the noise of those that remain.

    Bonferroni's correction allows for the number of observations.
    """
    counts, which = np.unique(likelihood.counts, return_inverse=True)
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

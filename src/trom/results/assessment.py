"""How far to trust a block of estimates: standard errors, and the tests behind each warning."""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri, stdtrit

from trom._support.arrays import Array, Indices, Mask
from trom.core import losses
from trom.core.interpolation import interpolate_many
from trom.fitting.noise import Observations, robust_scales
from trom.fitting.outcome import OUT_OF_ITERATIONS, Estimates
from trom.fitting.route import find_minima
from trom.fitting.setup import Setup
from trom.results.statistics import SUSPECTS, Statistics, statistics

_FALSE_ALARM = 1e-3  # the chance that each test of the residuals fires on a right fit with normal noise
_CLEAR_PATTERN = 0.4  # a weaker correlation of the residuals changes the standard errors by less than half

# A surrogate's error changes about this much faster than its size across the box. Where that slope rivals the model's
# own, as along a direction that the model ignores, the estimate may be anywhere.
_WIGGLES = 15


class Doubt(IntFlag):
    NOT_FITTED = auto()
    NOT_CONVERGED = auto()
    BOUND = auto()
    UNKNOWN_NOISE = auto()
    UNIDENTIFIED = auto()
    RIVAL = auto()
    SURROGATE_ERROR = auto()
    MODEL_FAILS = auto()
    MISFIT = auto()
    OUTLIER = auto()
    PATTERN = auto()
    READING = auto()


FACTS = np.dtype(
    [
        ("sigma", float),  # of a whitened observation
        ("stated", float),  # the norm of the whitened noise as stated, or NaN
        ("rival_residual", float),  # the root of twice its objective
        ("outlier_size", np.float32),  # in standard deviations
        ("pattern", np.float32),
        ("observations", np.int32),
        ("outlier", np.int32),  # its place
        ("doubts", np.int32),
        ("fault", np.int8),  # why it was not fitted
        ("rival_is_better", bool),
    ],
    align=True,
)


class Assessment(NamedTuple):
    """Of B fits, in the parameters' own units."""

    facts: NDArray[np.void]  # (B,)
    stderr: Array  # (B, D)
    shift: Array  # (B, D)
    correlation: Array  # (B, D, D)
    unidentified: Mask  # (B, D)
    rival: Array  # (B, D), or NaN
    levels: Array  # (B, groups) of the noise


def assess(setup: Setup, observations: Observations, estimates: Estimates) -> Assessment:
    region, noise, x = setup.region, setup.noise, estimates.x
    units, counts, sizes = region.units(x), observations.counts(), observations.sizes()
    spare, facts = counts - region.free.sum(), np.zeros(len(x), FACTS)
    linearised, errors = _linearised(setup, observations, estimates, units)
    raw = linearised[:, 0].copy()
    levels = _as_least_squares(setup, observations, estimates.outcome["scale"], linearised, errors)
    residual, error = np.sqrt(np.vecdot(linearised[:, 0], linearised[:, 0])), np.sqrt(np.vecdot(errors, errors))
    found = statistics(linearised, errors, observations.all_weights(), region.free, sizes, setup.table().stride)

    stated = np.sqrt(counts) if noise.is_stated else sizes * (np.nan if noise.share is None else noise.share)
    sigma = residual / np.sqrt(np.where(spare > 0, spare, np.nan))
    if noise.is_stated or noise.share is not None:
        sigma = np.fmax(stated / np.sqrt(counts), sigma * noise.is_robust)
    facts["sigma"], facts["stated"], facts["observations"] = sigma, stated, counts
    spread, stretch = np.sqrt(np.diagonal(found.covariance, 0, 1, 2)), region.whole.stretch(x)
    blur = np.where(found.blind, np.inf, np.where(region.free, sigma[:, None] * spread, 0.0))
    correlation = _correlation(found)
    unidentified = _unidentified(setup, x, blur * stretch, correlation)
    shift = found.shift / np.maximum(1 - _WIGGLES * found.shift, found.shift)
    rival = _rival(setup, observations, estimates, units, blur, found.shift, error, facts)

    is_noisy = residual > 1e-9 * sizes  # or else the residual is rounding, which follows no law
    tests = {
        Doubt.NOT_CONVERGED: estimates.outcome["status"] >= OUT_OF_ITERATIONS,
        Doubt.BOUND: (((x == region.box.lower) | (x == region.box.upper)) & region.free).any(axis=1),
        Doubt.UNKNOWN_NOISE: np.isnan(sigma) | _has_small_group(setup, observations),
        Doubt.UNIDENTIFIED: unidentified.any(axis=1),
        Doubt.RIVAL: ~np.isnan(rival[:, 0]),
        Doubt.SURROGATE_ERROR: (shift > 2 * blur + 1e-9).any(axis=1),
        Doubt.MODEL_FAILS: setup.surrogate.near_failures(x) if setup.surrogate and not setup.model else False,
        Doubt.MISFIT: _misfits(setup, observations, raw, error, stated, estimates.outcome["lam"]),
        Doubt.OUTLIER: _has_outlier(found, residual, counts, spare, facts) & is_noisy & (not noise.is_robust),
        Doubt.PATTERN: _has_pattern(found, residual, error, counts, facts) & is_noisy,
    }
    facts["doubts"] = sum(int(doubt) * holds for doubt, holds in tests.items())
    return Assessment(facts, blur * stretch, shift * stretch, correlation, unidentified, rival, levels)


def _linearised(setup: Setup, observations: Observations, estimates: Estimates, units: Array) -> tuple[Array, Array]:
    """The whitened residual and its derivatives (B, D + 1, N_obs), and the error of what gave them (B, N_obs)."""
    values, whitener, weights = observations
    if estimates.linearised is not None:
        return estimates.linearised.copy(), np.zeros_like(values)
    assert setup.surrogate is not None
    vectors, basis = (
        interpolate_many(setup.surrogate.table, units, True),
        setup.prepared.reduction(whitener).whitened_basis,
    )
    rows = (vectors.reshape(-1, len(basis)) @ basis).reshape(len(values), -1, values.shape[1])
    rows[:, 0] -= values
    if len(weights):
        rows *= weights[:, None]
    return rows, setup.surrogate_errors(observations)


def _as_least_squares(
    setup: Setup, observations: Observations, scales: Array, linearised: Array, errors: Array
) -> Array:
    """Turn the problem, in place, into a sum of squares with the same error bars. Returns the unknown noise levels."""
    noise, residuals, levels = setup.noise, linearised[:, 0].copy(), np.empty((len(errors), 0))
    if noise.loss == losses.LINEAR:
        return levels
    weights, scales = observations.all_weights(), scales.copy()
    factors = noise.factors(residuals, weights, scales)
    if noise.is_robust:  # Huber's pseudo-residuals: the loss's slope, over its mean curvature
        up, down = (share * noise.factors(share * residuals, weights, scales) ** 2 for share in (1.01, 0.99))
        curvature = np.vecdot((up - down) / 0.02, weights > 0) / observations.counts()
        linearised[:, 0] *= factors**2 / np.maximum(curvature, 0.1)[:, None]
        return levels
    linearised *= factors[:, None]
    errors *= factors
    members = noise.members()
    counts = (weights > 0) @ members
    return np.sqrt(residuals**2 @ members / np.where(counts, counts, np.nan))


def _has_small_group(setup: Setup, observations: Observations) -> Mask | bool:
    """A fit may match a group of no more observations than parameters exactly, and then takes its noise for 0."""
    if not setup.noise.group_names:
        return False
    counts = (observations.all_weights() > 0) @ setup.noise.members()
    return ((counts > 0) & (counts <= setup.region.free.sum())).any(axis=1)


def _correlation(found: Statistics) -> Array:
    spread = np.sqrt(np.diagonal(found.covariance, 0, 1, 2))
    spread = np.where(found.blind, np.nan, np.where(spread > 0, spread, 1.0))
    correlation = np.clip(found.covariance / (spread[:, :, None] * spread[:, None]), -1, 1)
    np.einsum("bii->bi", correlation)[:] = 1.0
    return correlation


def _unidentified(setup: Setup, x: Array, stderr: Array, correlation: Array) -> Mask:
    """Parameters whose error exceeds their value, or a third of it where only a combination with another is known.

    An offset of 0.01 +/- 0.02 is well known, though. So one that may have either sign must be tied to another.
    """
    box, size = setup.region.box, np.where(x == 0, np.finfo(float).max, np.abs(x))  # 0 is a bound, and has its warning
    vague = stderr > size / 3
    if (rows := np.flatnonzero(vague.any(axis=1))).size:
        ties = np.nan_to_num(np.abs(correlation[rows]) - np.eye(box.dim)).max(axis=2)
        is_lost = (stderr[rows] > size[rows]) & ((box.lower * box.upper >= 0) | (ties > 0.99))
        vague[rows] &= is_lost | np.isinf(stderr[rows]) | (ties > 0.999)
    return vague


def _rival(
    setup: Setup,
    observations: Observations,
    estimates: Estimates,
    units: Array,
    blur: Array,
    shift: Array,
    error: Array,
    facts: NDArray[np.void],
) -> Array:
    """(B, D): the best minimum that fits better, or as well though far outside the error bars. NaN for none."""
    region, outcome, rival = setup.region, estimates.outcome, np.full(units.shape, np.nan)
    minima, values = estimates.minima, estimates.values
    if not len(values):
        if setup.starts == 1:
            return rival
        _, _, minima, values, *_ = find_minima(setup, observations, outcome["lam"], outcome["scale"])
    margin = 4.5 * np.nan_to_num(facts["sigma"]) ** 2 + 2 * error**2 + (1e-10 * observations.sizes()) ** 2
    rows, places = np.nonzero(values <= (outcome["value"] + margin)[:, None])
    distances, value = np.abs(minima[rows, places] - units[rows]), values[rows, places]
    is_elsewhere = distances > 0.01 * (region.ceiling - region.floor)
    is_better = value < outcome["value"][rows] - margin[rows]
    is_outside = distances > 4 * np.nan_to_num(blur[rows], posinf=np.inf) + 2 * shift[rows]
    found = np.flatnonzero((is_elsewhere & (is_outside | is_better[:, None])).any(axis=1))
    found = found[np.argsort(-value[found])]  # so that the best of a row is written last
    rows, places = rows[found], places[found]
    rival[rows] = region.points(minima[rows, places])
    facts["rival_residual"][rows], facts["rival_is_better"][rows] = np.sqrt(2 * value[found]), is_better[found]
    return rival


def _misfits(
    setup: Setup, observations: Observations, residuals: Array, error: Array, stated: Array, lam: Array
) -> Mask | bool:
    """A chi-square test against the stated noise, with room for the surrogate's error."""
    if not setup.noise.is_stated and setup.noise.share is None:
        return False
    counts, free = observations.counts(), int(setup.region.free.sum())
    spare = np.maximum(np.where(lam > 0, counts, counts - free), 1)
    residual, efficiency = np.sqrt(np.vecdot(residuals, residuals)), 1.0
    if setup.noise.is_robust:  # the median's, for normal noise
        residual, efficiency = robust_scales(residuals, observations, free) * np.sqrt(spare), 0.37
    kinds, which = np.unique(spare, return_inverse=True)
    plausible = stated * np.sqrt(chdtri(efficiency * kinds, _FALSE_ALARM)[which] / (efficiency * counts))
    return residual > np.hypot(plausible, 3 * error)


def _has_outlier(found: Statistics, residual: Array, counts: Indices, spare: Indices, facts: NDArray[np.void]) -> Mask:
    """The largest residuals in turn, each against the noise of those that remain, with Bonferroni's correction."""
    kinds, first, which = np.unique(counts, return_index=True, return_inverse=True)
    left = np.maximum(spare[first, None] - np.arange(1, SUSPECTS + 1), 1)
    sizes, removed = found.suspects[:, :-1].copy(), np.cumsum(found.suspects[:, :-1] ** 2, axis=1)
    sizes[:, 0], removed[:, 0] = found.suspects[:, -1], found.suspects[:, -1] ** 2  # exact for a lone outlier
    rest = np.sqrt(np.maximum(residual[:, None] ** 2 - removed, 0) / left[which])
    chance, is_stated = _FALSE_ALARM / (2 * kinds[:, None]), ~np.isnan(facts["stated"][:, None])
    limits = np.where(is_stated, -ndtri(chance)[which], np.where(left >= 4, -stdtrit(left, chance), np.inf)[which])
    noise = np.maximum(np.where(is_stated, facts["sigma"][:, None], 1e-9 * residual[:, None]), rest) + 1e-300
    stands_out = sizes / noise > limits
    facts["outlier"] = found.worst
    facts["outlier_size"] = sizes[:, 0] / noise[np.arange(len(noise)), stands_out.argmax(axis=1)]
    return stands_out.any(axis=1)


def _has_pattern(found: Statistics, residual: Array, error: Array, counts: Indices, facts: NDArray[np.void]) -> Mask:
    """Fisher's test of the serial correlation, less the part that the surrogate's smooth error may explain."""
    facts["pattern"] = found.pattern
    unexplained = found.pattern - (2 * error / np.maximum(residual, 2 * error + 1e-300)) ** 2
    return unexplained > np.maximum(np.tanh(-ndtri(_FALSE_ALARM) / np.sqrt(counts)), _CLEAR_PATTERN)

"""How far to trust a block of estimates: their standard errors, and the reasons to doubt each."""

from enum import IntFlag, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array, Mask
from trom.core.box import Box
from trom.core.gauss_newton import OUT_OF_ITERATIONS
from trom.core.interpolation import interpolate_many
from trom.core.reduction import reduction_of
from trom.fitting.likelihood import Likelihood
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.solvers import find_minima
from trom.results.residual_tests import has_pattern, is_like_counts, is_misfit, outliers
from trom.results.statistics import Statistics, statistics

# A surrogate's error changes about this much faster than its size across the box. Where that slope
# rivals the model's own, as along a direction that the model ignores, the estimate may be anywhere.
_ERROR_SLOPE = 15

# A rival minimum is worse by less than three standard deviations, in terms of -log L, and yet lies
# more than four standard errors and a hundredth of the box away.
_RIVAL_MARGIN = 3**2 / 2
_RIVAL_STDERRS = 4
_RIVAL_DISTANCE = 0.01

# A parameter has no effect if, across the box, it changes the outputs by less than a tenth of a
# standard deviation, or by less than the error of an accurate surrogate. Its slope may then be all
# error, and would inflate the standard errors of the parameters whose effects it resembles.
_NO_EFFECT = 0.1
_ACCURATE = 1e-4  # of the data's norm; a larger error has a warning of its own

_ROUNDING = 1e-9  # of the data's norm; a smaller residual follows no law of the noise


class Doubt(IntFlag):
    """The names, in lower case, are the keys of `Fits.reasons`."""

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
    FAR_FROM_RUNS = auto()


FACTS = np.dtype(
    [
        ("sigma", float),  # of a whitened observation
        ("stated", float),  # the norm of the whitened noise as stated, or NaN
        ("rival_residual", float),  # the root of twice its cost
        ("degrees_of_freedom", np.float32),  # of the estimate of sigma; infinite if it is stated
        ("outlier_size", np.float32),  # in standard deviations
        ("pattern", np.float32),  # the serial correlation
        ("observations", np.int32),
        ("censored", np.int32),  # how many of them are
        ("outlier", np.int32),  # its place
        ("doubts", np.int32),
        ("fault", np.int8),  # why it was not fitted
        ("rival_is_better", bool),
        ("like_counts", bool),
    ],
    align=True,
)


class Assessment(NamedTuple):
    """Of B fits, in the parameters' own units."""

    facts: NDArray[np.void]  # (B,)
    stderr: Array  # (B, D)
    shift: Array  # (B, D), by the surrogate's error
    correlation: Array  # (B, D, D)
    unidentified: Mask  # (B, D)
    rival: Array  # (B, D), or NaN
    levels: Array  # (B, groups) of the noise


class _Rivals(NamedTuple):
    x: Array  # (B, D), and NaN for none
    cost: Array
    is_better: Mask


def likelihood_at(
    problem: InverseProblem, observations: Observations, estimates: Estimates
) -> Likelihood:
    """The likelihood, with the noise as the residuals of these estimates show it."""
    if estimates.linearised is not None:
        misfits = estimates.linearised[:, 0]
    else:
        assert problem.surrogate is not None
        misfits = observations.residuals(problem.surrogate(estimates.x))
    return _likelihood(problem, observations, estimates).at_misfits(misfits)


def jacobian_at(problem: InverseProblem, observations: Observations, estimates: Estimates) -> Array:
    """J (N_obs, D) of one fit by its parameters, scaled so that its covariance is (J^T J)^-1."""
    linearised, _ = _linearised(problem, observations, estimates)
    likelihood = likelihood_at(problem, observations, estimates)
    factors = likelihood.least_squares.factors
    columns = linearised[0, 1:] if factors is None else linearised[0, 1:] * factors
    return columns.T / (likelihood.sigma[0] * problem.region.whole.stretch(estimates.x[0]))


def assess(problem: InverseProblem, observations: Observations, estimates: Estimates) -> Assessment:
    region = problem.region
    x = estimates.x
    linearised, errors = _linearised(problem, observations, estimates)
    misfits = linearised[:, 0].copy()
    likelihood = _likelihood(problem, observations, estimates).at_misfits(misfits)

    residuals, factors = likelihood.least_squares
    if factors is not None:
        linearised *= factors[:, None]
        errors = likelihood.reweigh_errors(errors, factors)
    linearised[:, 0] = residuals
    weights = observations.all_weights()
    error = np.sqrt(np.vecdot(errors, errors))
    unresolved = np.minimum(error, _ACCURATE * likelihood.sizes)
    negligible = np.fmax(_NO_EFFECT * likelihood.sigma, unresolved)
    stride = problem.table().stride
    arguments = (errors, weights, region.free, likelihood.sizes, stride, negligible)
    if likelihood.levels.size:
        orthonormal = linearised.copy()
        statistics(orthonormal, *arguments)
        likelihood.allow_for_levels(linearised, orthonormal[:, 1:])
    norm = np.sqrt(np.vecdot(linearised[:, 0], linearised[:, 0]))
    found = statistics(linearised, *arguments)

    # These two are in the unit cube, and `stretch` turns them into the parameters' units.
    spread = np.sqrt(np.diagonal(found.covariance, axis1=1, axis2=2))
    stderr = np.where(region.free, likelihood.sigma[:, None] * spread, 0.0)
    stderr[found.rank_deficient] = np.inf
    shift = found.shift / np.maximum(1 - _ERROR_SLOPE * found.shift, found.shift)
    stretch = region.whole.stretch(x)

    correlation = _correlation(found, spread)
    unidentified = _unidentified(region.box, x, stderr * stretch, correlation)
    reach = _RIVAL_STDERRS * np.nan_to_num(stderr, posinf=np.inf) + 2 * found.shift
    rivals = _rivals(problem, likelihood, estimates, reach, error)
    outlier = outliers(likelihood, found, norm)
    is_noisy = norm > _ROUNDING * likelihood.sizes
    on_bound = ((x == region.box.lower) | (x == region.box.upper)) & region.free
    doubts = {
        Doubt.NOT_CONVERGED: estimates.outcome["status"] >= OUT_OF_ITERATIONS,
        Doubt.BOUND: on_bound.any(axis=1),
        Doubt.UNKNOWN_NOISE: np.isnan(likelihood.sigma) | _has_small_group(likelihood),
        Doubt.UNIDENTIFIED: unidentified.any(axis=1),
        Doubt.RIVAL: ~np.isnan(rivals.x[:, 0]),
        Doubt.SURROGATE_ERROR: (shift > 2 * stderr + _ROUNDING).any(axis=1),
        Doubt.MISFIT: is_misfit(likelihood, error, estimates.outcome["lam"] > 0),
        Doubt.PATTERN: has_pattern(likelihood, found, norm, error) & is_noisy,
    }
    if not likelihood.noise.is_robust:
        doubts[Doubt.OUTLIER] = outlier.found & is_noisy
    if problem.surrogate and not problem.model:
        doubts[Doubt.MODEL_FAILS] = problem.surrogate.near_failures(x)
        doubts[Doubt.FAR_FROM_RUNS] = problem.surrogate.far_from_runs(x)

    facts = np.zeros(len(x), FACTS)
    facts["doubts"] = sum(int(doubt) * holds for doubt, holds in doubts.items())
    facts["sigma"] = likelihood.sigma
    facts["stated"] = likelihood.stated_sigma * np.sqrt(likelihood.counts)
    facts["degrees_of_freedom"] = likelihood.degrees_of_freedom
    facts["observations"] = likelihood.counts
    facts["censored"] = likelihood.counts - likelihood.measured
    facts["like_counts"] = is_like_counts(likelihood)
    facts["rival_residual"] = np.sqrt(2 * rivals.cost)
    facts["rival_is_better"] = rivals.is_better
    facts["outlier"] = found.worst
    facts["outlier_size"] = outlier.size
    facts["pattern"] = found.serial_correlation
    return Assessment(
        facts=facts,
        stderr=stderr * stretch,
        shift=shift * stretch,
        correlation=correlation,
        unidentified=unidentified,
        rival=rivals.x,
        levels=likelihood.levels,
    )


def _likelihood(
    problem: InverseProblem, observations: Observations, estimates: Estimates
) -> Likelihood:
    parameters = problem.region.free.sum()
    return Likelihood(problem.noise, observations, parameters, estimates.outcome["scale"])


def _linearised(
    problem: InverseProblem, observations: Observations, estimates: Estimates
) -> tuple[Array, Array]:
    """The misfits and their derivatives (B, D + 1, N_obs), and their errors (B, N_obs)."""
    if estimates.linearised is not None:
        return estimates.linearised.copy(), np.zeros_like(observations.values)
    assert problem.surrogate is not None
    vectors = interpolate_many(problem.surrogate.table, problem.region.units(estimates.x), True)
    basis = reduction_of(problem.surrogate, observations.whitener).whitened_basis
    rows = vectors.reshape(-1, len(basis)) @ basis  # One large product is faster than many small.
    rows = rows.reshape(len(vectors), -1, basis.shape[1])
    rows[:, 0] -= observations.values
    if len(observations.weights):
        rows *= observations.weights[:, None]
    return rows, problem.surrogate_errors(observations)


def _has_small_group(likelihood: Likelihood) -> Mask | bool:
    """A group of no more values than parameters may be matched exactly, as if it had no noise."""
    if not likelihood.noise.group_names:
        return False
    counts = likelihood.group_counts()
    is_small = (counts > 0) & (counts <= likelihood.parameters)
    return np.any(is_small, axis=1)


def _correlation(found: Statistics, spread: Array) -> Array:
    spread = np.where(spread > 0, spread, 1.0)
    spread[found.rank_deficient] = np.nan
    correlation = np.clip(found.covariance / (spread[:, :, None] * spread[:, None]), -1, 1)
    diagonal = np.arange(spread.shape[1])
    correlation[:, diagonal, diagonal] = 1.0
    return correlation


def _unidentified(box: Box, x: Array, stderr: Array, correlation: Array) -> Mask:
    """Parameters whose error exceeds their value, or a third of it if only a combination is known.

    An offset of 0.01 +/- 0.02 is well known, though. So one that may have either sign must also
    be strongly correlated with another.
    """
    size = np.where(x == 0, np.finfo(float).max, np.abs(x))  # 0 is a bound, and has its warning
    vague = stderr > size / 3
    rows = np.flatnonzero(vague.any(axis=1))
    if rows.size:
        strongest = np.nan_to_num(np.abs(correlation[rows]) - np.eye(box.dim)).max(axis=2)
        has_one_sign = box.lower * box.upper >= 0
        is_lost = (stderr[rows] > size[rows]) & (has_one_sign | (strongest > 0.99))
        vague[rows] &= is_lost | np.isinf(stderr[rows]) | (strongest > 0.999)
    return vague


def _rivals(
    problem: InverseProblem,
    likelihood: Likelihood,
    estimates: Estimates,
    reach: Array,
    error: Array,
) -> _Rivals:
    """The best minimum that fits better, or as well though it lies beyond `reach`, (B, D)."""
    region = problem.region
    outcome = estimates.outcome
    count = len(outcome)
    rivals = _Rivals(np.full(reach.shape, np.nan), np.zeros(count), np.zeros(count, bool))
    others = estimates
    if not len(estimates.costs):  # The fit followed one start only.
        if problem.options.starts == 1:
            return rivals
        # With the estimate as the first start, descents that head for it can end early.
        observations = likelihood.observations
        lam = outcome["lam"]
        others = find_minima(problem, observations, lam, outcome["scale"], first=estimates.x)

    rounding = (0.1 * _ROUNDING * likelihood.sizes) ** 2
    margin = _RIVAL_MARGIN * np.nan_to_num(likelihood.dispersion) + 2 * error**2 + rounding
    rows, places = np.nonzero(others.costs <= (outcome["cost"] + margin)[:, None])
    minima = others.minima[rows, places]
    costs = others.costs[rows, places]
    distances = np.abs(minima - region.units(estimates.x)[rows])
    is_elsewhere = distances > _RIVAL_DISTANCE * (region.upper - region.lower)
    is_better = costs < outcome["cost"][rows] - margin[rows]
    is_rival = is_elsewhere & ((distances > reach[rows]) | is_better[:, None])

    chosen = np.flatnonzero(is_rival.any(axis=1))
    chosen = chosen[np.argsort(-costs[chosen])]  # so that the best of a row is written last
    rivals.x[rows[chosen]] = region.points(minima[chosen])
    rivals.cost[rows[chosen]] = costs[chosen]
    rivals.is_better[rows[chosen]] = is_better[chosen]
    return rivals

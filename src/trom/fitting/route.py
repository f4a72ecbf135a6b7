"""The stages of every fit: a search, with lambda or the loss's scale if need be, then refining."""

import math
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.fitting.jitter import check_for_jitter
from trom.fitting.likelihood import Likelihood
from trom.fitting.model_solvers import ModelGaussNewton, ModelLevenbergMarquardt, ModelSolver
from trom.fitting.noise import Observations
from trom.fitting.outcome import COUNTS, OUT_OF_CALLS, Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.regularisation import choose_lambda
from trom.fitting.solvers import GaussNewton, LevenbergMarquardt, PerRow, Solver

_CALLS_PER_PARAMETER = 300  # enough for the hardest of NIST's problems from several starts
_SCALE_ROUNDS = 8  # the scale of a robust loss has mostly settled after three
_SETTLED = 0.02  # a change of that scale which is well within its own sampling error
_TINY = 1e-100  # keeps a scale above 0 for data that are all 0


class Method(NamedTuple):
    on_surrogate: Solver
    on_model: ModelSolver


METHODS = {  # by the option `stopping`
    "relative": Method(LevenbergMarquardt(), ModelLevenbergMarquardt()),
    "paper": Method(GaussNewton(), ModelGaussNewton()),
}


def estimate(
    problem: InverseProblem, observations: Observations, start: Array | None = None
) -> Estimates:
    """For a block of B data sets, with one `start` or one for each, (1 or B, D).

    A true model and the discrepancy principle take one data set at a time.
    """
    method = METHODS[problem.options.stopping]
    solver = method.on_model if problem.surrogate is None else method.on_surrogate
    if problem.model:
        problem.model.allow(_budget(problem, start))

    if problem.noise.scale is None:
        found = _fit_with_unknown_scale(problem, observations, solver, start)
    elif problem.lam is None:
        if start is None or problem.options.asks_for_several_starts:
            common = solver.common_start(problem, observations, start)
        else:
            common = start
        found = choose_lambda(problem, observations, solver, common)
    else:
        found = _fit(problem, observations, solver, start, problem.lam, problem.noise.scale)

    if problem.model and problem.surrogate is not None:
        loyal = start is not None and not problem.options.asks_for_several_starts
        found = _refine(problem, observations, method.on_model, found, loyal)
    if problem.model and problem.options.stopping != "paper":
        check_for_jitter(problem, observations, found)
    return found


def _budget(problem: InverseProblem, start: Array | None) -> float:
    """The calls of the true model for one data set. Plain descents on it have no limit."""
    if problem.options.max_calls is not None:
        return problem.options.max_calls
    if problem.surrogate is None and (start is not None or problem.lam is None):
        return math.inf
    return _CALLS_PER_PARAMETER * (problem.region.free.sum() + 1)


def _fit(
    problem: InverseProblem,
    observations: Observations,
    solver: Solver,
    start: Array | None,
    lam: PerRow,
    scale: PerRow,
) -> Estimates:
    """A given start is followed alone, unless the options ask for more."""
    if start is None or problem.options.asks_for_several_starts:
        return solver.search(problem, observations, start, lam, scale)
    return solver.descend(problem, observations, start, lam, scale)


def _refine(
    problem: InverseProblem,
    observations: Observations,
    solver: ModelSolver,
    found: Estimates,
    loyal: bool,
) -> Estimates:
    refined = solver.refine(problem, observations, found, loyal)
    if problem.noise.scale is None:
        refined = _settle_scale(problem, observations, solver, refined, _SCALE_ROUNDS)
    refined.outcome["nfev"] += found.outcome["nfev"]
    refined.outcome["nit"] += found.outcome["nit"]
    refined.outcome["range_end"] = found.outcome["range_end"]
    return refined


def _fit_with_unknown_scale(
    problem: InverseProblem, observations: Observations, solver: Solver, start: Array | None
) -> Estimates:
    """Least squares gives a robust loss its first scale, with which the search is made again."""
    lam = problem.lam or 0.0
    wide = 1e3 * observations.sizes() + _TINY  # so wide a scale makes the loss a square
    plain = _fit(problem, observations, solver, start, lam, wide)
    scales = _next_scales(problem, observations, plain)
    if scales is None:
        return plain
    robust = _fit(problem, observations, solver, start, lam, scales)
    _add_counts(robust, plain)
    return _settle_scale(problem, observations, solver, robust, _SCALE_ROUNDS - 1)


def _settle_scale(
    problem: InverseProblem,
    observations: Observations,
    solver: Solver,
    found: Estimates,
    rounds: int,
) -> Estimates:
    """Alternate between the scale of the residuals and the fit for it, within one basin."""
    for _ in range(rounds):
        scales = _next_scales(problem, observations, found)
        if scales is None:
            break
        again = solver.descend(problem, observations, found.x, found.outcome["lam"], scales)
        _add_counts(again, found)
        if found.linearised is not None:
            # Another search of the true model would be dear, so its other minima stand.
            costs = found.costs * again.outcome["cost"] / (found.outcome["cost"] + 1e-300)
            again = again._replace(minima=found.minima, costs=costs)
        found = again
    return found


def _next_scales(
    problem: InverseProblem, observations: Observations, found: Estimates
) -> Array | None:
    """(B,) scales for the next round. None if all have settled, or if the calls run out."""
    parameters = int(problem.region.free.sum())
    is_on_model = found.linearised is not None
    if found.linearised is not None:
        residuals = found.linearised[:, 0]
    else:
        assert problem.surrogate is not None
        residuals = observations.residuals(problem.surrogate(found.x))
    rounding = 1e-13 * observations.sizes() + _TINY
    likelihood = Likelihood(problem.noise, observations, parameters)
    scales = np.maximum(likelihood.robust_scales(residuals), rounding)
    has_settled = np.abs(scales / found.outcome["scale"] - 1) < _SETTLED
    if has_settled.all():
        return None
    few_steps = 8 * (parameters + 1)
    if is_on_model and problem.model and problem.model.calls_left < few_steps:
        found.outcome["status"] = OUT_OF_CALLS
        return None
    return np.where(has_settled, found.outcome["scale"], scales)


def _add_counts(later: Estimates, earlier: Estimates) -> None:
    for count in COUNTS:
        later.outcome[count] += earlier.outcome[count]

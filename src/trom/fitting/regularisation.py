"""The choice of lambda for one data set: the level and the range for `trom.core.discrepancy`."""

import math

import numpy as np

from trom._support.arrays import Array
from trom.core.discrepancy import largest_lambda
from trom.fitting.noise import Observations
from trom.fitting.outcome import COUNTS, Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.solvers import Solver


def choose_lambda(
    problem: InverseProblem, observations: Observations, solver: Solver, start: Array
) -> Estimates:
    """The fit for the chosen lambda, with the counts of the whole search.

    Each solve begins at `start`. Warm starts would carry a false minimum from one to the next.
    """
    fits: dict[float, Estimates] = {}

    def residual(lam: float) -> float:
        fits[lam] = solver.descend(problem, observations, start, lam, 1.0)
        return float(fits[lam].outcome["residual"][0])

    lam_range = problem.options.lam_range
    lowest, highest = _default_range(problem, observations) if lam_range is None else lam_range
    choice = largest_lambda(residual, _level(problem, observations), float(lowest), float(highest))
    chosen = fits[choice.lam]
    for count in COUNTS:
        chosen.outcome[count] = sum(fit.outcome[count] for fit in fits.values())
    chosen.outcome["range_end"] = choice.end
    return chosen


def _level(problem: InverseProblem, observations: Observations) -> float:
    """As given, or the noise and the surrogate's error added in squares."""
    if problem.options.discrepancy is not None:
        return float(problem.options.discrepancy)
    noise = (problem.noise.share or 0.0) * float(observations.sizes()[0])
    if problem.model:  # refining removes the surrogate's error
        return noise
    return math.hypot(noise, np.linalg.norm(problem.surrogate_errors(observations)))


def _default_range(problem: InverseProblem, observations: Observations) -> tuple[float, float]:
    """From a penalty that is lost in the data's rounding to one that outweighs them."""
    box = problem.region.box
    widths = np.ones(box.dim) if problem.relative else box.upper - box.lower
    widths = widths[~box.fixed]
    data_norm = float(observations.sizes()[0])
    if not len(widths) or not data_norm:
        return 1e-12, 1e4  # there is nothing to scale by
    return 1e-14 * (data_norm / widths.max()) ** 2, 1e2 * (data_norm / widths.min()) ** 2

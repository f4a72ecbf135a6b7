"""Profile-likelihood intervals: how far one parameter can move, with all others fitted again."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from trom._support.arrays import Array
from trom._support.checks import check_share
from trom.core.box import Box
from trom.errors import ModelError
from trom.fitting.model_solvers import ModelLevenbergMarquardt
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.solvers import find_minima
from trom.results.assessment import likelihood_at

_STARTS = 4  # for each fit along a profile, beside the nearest fit so far
_FIRST_STARTS = 32  # for the best fit, whose rivals belong to the interval
_LONGEST_STEP = 1 / 8  # of the box; a longer one could jump a ridge into another basin


class _Point(NamedTuple):
    """One fit along a profile."""

    excess: float  # below 0 within the interval
    x: Array


def intervals(
    problem: InverseProblem, observations: Observations, fit: Estimates, stderr: Array, level: float
) -> Array:
    """(D, 2). Like the standard errors, they are those of the data alone, without a penalty."""
    check_share(level, "level")
    if problem.model:
        problem.model.allow(np.inf)
    try:
        profile = _Profile(problem, observations, fit, level)
        ends = np.column_stack([profile.best, profile.best])
        open_ends = []
        for axis in np.flatnonzero(problem.region.free).tolist():
            for side, direction in enumerate((-1, 1)):
                x = profile.end(axis, direction, stderr[axis])
                ends[axis, side] = x[axis]
                open_ends += _why_open(problem.region.box, x, axis, side)
    finally:
        problem.close()
    if open_ends:
        warnings.warn(
            f"the interval is open for {', '.join(open_ends)}: the data allow that value, and "
            "maybe some beyond",
            stacklevel=3,
        )
    return ends


class _Profile:
    """The least cost as a function of one parameter."""

    def __init__(
        self, problem: InverseProblem, observations: Observations, fit: Estimates, level: float
    ) -> None:
        self._observations = observations
        self._scale = fit.outcome["scale"][0]
        best = self._refit(problem, fit.x[0], _FIRST_STARTS)
        self.best = best.x[0]
        likelihood = likelihood_at(problem, observations, best)
        highest_cost = best.outcome["cost"][0] + likelihood.allowed_rise(level)

        # Another basin that fits within the limit belongs to the interval. On a true model only
        # the fit itself has searched for those, and its costs compare if it had no penalty.
        searches = [best, fit] if problem.model and not fit.outcome["lam"][0] else [best]
        inside = [best.x]
        for search in searches:
            if len(search.costs):
                fits_well = search.costs[0] < highest_cost
                inside.append(problem.region.points(search.minima[0, fits_well]))
        self._inside = np.vstack(inside)

        likelihood = likelihood.for_inference()
        self._problem = replace(problem, noise=likelihood.noise)
        self._observations = likelihood.observations
        self._least_cost = likelihood.reweigh(likelihood.misfits).costs[0]
        self._rise = likelihood.allowed_rise(level)

    def end(self, axis: int, direction: int, stderr: float) -> Array:
        """All parameters where the cost passes the limit. The walk there takes doubling steps."""
        region = self._problem.region
        start = self._inside[np.argmax(direction * self._inside[:, axis])]
        known: dict[float, _Point] = {}

        def excess(position: float) -> float:
            if position not in known:
                inside = [place for place, point in known.items() if point.excess < 0]
                nearest = min(inside, key=lambda place: abs(place - position), default=None)
                guess = start if nearest is None else known[nearest].x
                known[position] = self._point(axis, position, guess)
            return known[position].excess

        lower = region.lower[axis]
        upper = region.upper[axis]
        longest = _LONGEST_STEP * (upper - lower)
        step = np.nan_to_num(2 * stderr / region.whole.stretch(start)[axis], nan=1)
        step = np.clip(step, 1e-14, longest)
        inner = region.units(start)[axis]
        while self._rise and inner != (upper if direction > 0 else lower):
            outer = float(np.clip(inner + direction * step, lower, upper))
            if excess(outer) > 0:
                if excess(inner) < 0:
                    inner = brentq(excess, inner, outer, xtol=1e-4 * abs(outer - inner))
                break
            inner = outer
            step = min(2 * step, longest)

        nearest = min(known, key=lambda place: abs(place - inner), default=None)
        x = (start if nearest is None else known[nearest].x).copy()
        x[axis] = self._parameter(axis, inner)
        return x

    def _point(self, axis: int, position: float, guess: Array) -> _Point:
        name = self._problem.region.box.names[axis]
        fixed = self._problem.narrowed({name: self._parameter(axis, position)})
        try:
            found = self._refit(fixed, guess, _STARTS)
        except ModelError:  # Where the model fails, it does not fit.
            return _Point(1.0, guess)
        rise = max(found.outcome["cost"][0] - self._least_cost, 0)
        # The root of the rise is nearly linear in the position, so the crossing takes few fits.
        return _Point(np.sqrt(rise / self._rise) - 1, found.x[0])

    def _parameter(self, axis: int, position: float) -> float:
        """Its value at this position in the unit cube."""
        region = self._problem.region
        return float(region.points(np.full(region.box.dim, position))[axis])

    def _refit(self, problem: InverseProblem, start: Array, starts: int) -> Estimates:
        start = np.clip(start, problem.region.box.lower, problem.region.box.upper)[None]
        if problem.model:
            solver = ModelLevenbergMarquardt()
            return solver.descend(problem, self._observations, start, 0.0, self._scale)
        return find_minima(problem, self._observations, 0.0, self._scale, starts, start)


def _why_open(box: Box, x: Array, axis: int, side: int) -> list[str]:
    """An end is open if any bound holds the fit there: its own, or another parameter's."""
    name = box.names[axis]
    which = ("lower", "upper")[side]
    if x[axis] == (box.lower, box.upper)[side][axis]:
        return [f"{name} at its {which} bound"]
    is_held = ((x == box.lower) | (x == box.upper)) & ~box.fixed
    others = [box.names[other] for other in np.flatnonzero(is_held) if other != axis]
    if others:
        return [f"{name} at its {which} end (which a bound of {' and '.join(others)} sets)"]
    return []

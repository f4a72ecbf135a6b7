"""The two ways to search a surrogate: the default, and the paper's."""

import math
from typing import Protocol

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import kernel
from trom.core.gauss_newton import SURROGATE_ROUNDING, gauss_newton, new_iteration
from trom.core.initial_guess import axis_distances, grid_minima
from trom.core.penalty import Penalty
from trom.core.reduction import ReducedData, reduce_data, whiten
from trom.core.region import to_unit
from trom.core.surrogate import Surrogate
from trom.fitting.data_term import Block, block_of, new_memory, term_of
from trom.fitting.multistart import Plan, multistart, store_estimate
from trom.fitting.noise import Observations
from trom.fitting.outcome import NO_COSTS, NO_MINIMA, NO_PATH, OUTCOME, Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.starts import Starts, best_starts, given_starts, with_first

PerRow = float | Array  # one number for all data sets, or one for each

DEFAULT_STARTS = 16  # at most; benchmarks/search.py measures how often they miss the best minimum
_VOTES = 3  # descents that must agree, since two often do by chance

# Relative reductions of the cost that end a descent. A surrogate's error makes more digits idle.
_FROM_ONE_START = 1e-9
_FROM_SEVERAL = 1e-8

_WIDE_SCALE = 1e50  # makes a robust loss a square


class Solver(Protocol):
    """`start` is (1 or B, D) for B data sets. `scale` is that of a robust loss."""

    def descend(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        """To the minimum that is reached from the start."""

    def search(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array | None,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        """To the best minimum that starts of the solver's choice reach, `start` among them."""

    def common_start(
        self, problem: InverseProblem, observations: Observations, start: Array | None
    ) -> Array:
        """The one start from which every lambda is tried."""


class LevenbergMarquardt:
    """From the best candidate starts, with stopping rules that are free of units."""

    def descend(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        starts = given_starts(start, len(observations.values))
        plan = Plan(1, 1, math.inf, _FROM_ONE_START, int(problem.options.max_iter))
        out = _blank_estimates(problem, observations, lam, scale)
        multistart(block_of(problem, observations), problem.penalty(0.0), starts, plan, out)
        return _trim_path(out)

    def search(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array | None,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        return find_minima(problem, observations, lam, scale, problem.options.starts, start)

    def common_start(
        self, problem: InverseProblem, observations: Observations, start: Array | None
    ) -> Array:
        return self.search(problem, observations, start, 0.0, 1.0).x


def find_minima(
    problem: InverseProblem,
    observations: Observations,
    lam: PerRow,
    scale: PerRow,
    count: int | None = None,
    first: Array | None = None,
) -> Estimates:
    """The search from several starts, `first` among them. Given their `count`, it finishes each."""
    max_iter = int(problem.options.max_iter)
    if count is None and len(problem.noise.group_names) > 1:
        # A group that is fitted closely by chance makes a deep and narrow minimum. Several
        # descents may well agree on it, and a slow one may still win.
        count = DEFAULT_STARTS
    if count is None:
        # A minimum within three standard errors of the best is a rival, which must be reached.
        reach = max(2.0, 1 + 9 / problem.degrees_of_freedom(observations))
        plan = Plan(DEFAULT_STARTS, _VOTES + (first is not None), reach, _FROM_SEVERAL, max_iter)
    else:
        plan = Plan(int(count), int(count) + 1, math.inf, _FROM_SEVERAL, max_iter)
    starts = best_starts(problem, observations, plan.runs, float(np.max(lam)))
    if first is not None:
        starts = with_first(starts, first)

    out = _blank_estimates(problem, observations, lam, scale)
    rows, dim = out.x.shape
    out = out._replace(minima=np.empty((rows, plan.runs, dim)), costs=np.empty((rows, plan.runs)))
    multistart(block_of(problem, observations), problem.penalty(0.0), starts, plan, out)
    return _trim_path(out)


class GaussNewton:
    """The paper's method: `trom.core.gauss_newton` from the best point of the grid."""

    def descend(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        block = block_of(problem, observations)
        starts = given_starts(start, len(observations.values))
        out = _blank_estimates(problem, observations, lam, scale)
        _gauss_newton_each(block, problem.penalty(0.0), starts, int(problem.options.max_iter), out)
        return _trim_path(out)

    def search(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array | None,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        best = self._best_starts(problem, observations, float(np.max(lam)), start)
        return self.descend(problem, observations, best, lam, scale)

    def common_start(
        self, problem: InverseProblem, observations: Observations, start: Array | None
    ) -> Array:
        return self._best_starts(problem, observations, 0.0, start)

    def _best_starts(
        self, problem: InverseProblem, observations: Observations, lam: float, first: Array | None
    ) -> Array:
        """(B, D): the best grid point, or the grid's local minimum that descends lowest."""
        count = problem.options.starts or (DEFAULT_STARTS if problem.model else 1)
        scale = problem.noise.scale or _WIDE_SCALE
        chosen = []
        for row in range(len(observations.values)):
            data_set = observations.take([row])
            points = grid_starts(problem, data_set, lam, count)
            if first is not None:
                points = np.vstack([first[row % len(first)], points[: count - 1]])
            if len(points) > 1:
                copies = data_set.take([0] * len(points))
                costs = self.descend(problem, copies, points, lam, scale).outcome["cost"]
                points = points[np.argsort(costs, kind="stable")]
            chosen.append(points[0])
        return np.array(chosen)


def grid_starts(
    problem: InverseProblem, data_set: Observations, lam: float, count: int = 1
) -> Array:
    """(at most count, D): the best local minima of the grid, moved into the problem's box."""
    surrogate = problem.surrogate
    assert surrogate is not None
    distances = axis_distances(surrogate, problem.reference, problem.relative)
    points = grid_minima(surrogate, reduced(surrogate, data_set), lam, distances, count)
    return np.clip(points, problem.region.box.lower, problem.region.box.upper)


def reduced(surrogate: Surrogate, data_set: Observations) -> ReducedData:
    """One data set in reduced coordinates. Its own weights join the whitener for that."""
    values, whitener, weights, _ = data_set
    is_matrix = whitener is not None and whitener.ndim == 2  # which has the gaps already
    if len(weights) and not is_matrix:
        values = values * weights
        whitener = whiten(weights[0], whitener)
    return reduce_data(surrogate, values[0], whitener)


@kernel
def _gauss_newton_each(
    block: Block, penalty: Penalty, starts: Starts, max_iter: int, out: Estimates
) -> None:
    """Fill in `out` as `multistart` does, from the first start of each data set."""
    axes = penalty.axes
    dim = len(axes)
    memory = new_memory(block)
    work = new_iteration(dim)
    point = np.empty(dim)
    for row in range(len(out.x)):
        outcome = out.outcome[row]
        term = term_of(block, row, outcome["scale"], memory)
        own = Penalty(axes, outcome["lam"], penalty.reference, penalty.relative)
        for axis in range(dim):
            point[axis] = to_unit(axes, axis, starts.points[starts.order[row, 0], axis])
        result = gauss_newton(term, own, point, max_iter, SURROGATE_ROUNDING, work, out.path)
        store_estimate(term, own, point, out, row)
        outcome["status"] = result.status
        outcome["nit"] = result.nit
        outcome["nfev"] = result.nfev + block.data.differences * 2 * dim * result.nit


def _blank_estimates(
    problem: InverseProblem, observations: Observations, lam: PerRow, scale: PerRow
) -> Estimates:
    """For a kernel to fill in. Only a single data set gets a path."""
    rows = len(observations.values)
    dim = problem.region.box.dim
    outcome = np.zeros(rows, OUTCOME)
    outcome["lam"] = lam
    outcome["scale"] = scale
    path = np.empty((problem.options.max_iter + 1, dim)) if rows == 1 else NO_PATH
    return Estimates(np.empty((rows, dim)), outcome, NO_MINIMA, NO_COSTS, path)


def _trim_path(estimates: Estimates) -> Estimates:
    x, outcome, minima, costs, path, _ = estimates
    return Estimates(x, outcome, minima, costs, path[: outcome["nit"].item(0) + 1])

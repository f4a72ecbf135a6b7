"""One Levenberg-Marquardt descent on a surrogate, which ends early if it can bring nothing new."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import helper, subroutine
from trom._support.loops import dot
from trom.core.gauss_newton import CONVERGED, OUT_OF_ITERATIONS, Result
from trom.core.penalty import Penalty, add_penalty, penalty_at
from trom.core.region import Axes, store_parameters
from trom.fitting.data_term import DataTerm, linearise_probed, probe, trial_gradient
from trom.fitting.kinks import confine_to_cell, cross_kinks
from trom.fitting.levenberg import (
    Search,
    accept_step,
    begin,
    finish,
    geodesic_correction,
    is_poor,
    propose_step,
)

JOINED = -1  # the status of a descent that heads for a known minimum
TIE = 0.01  # the relative difference of two minima that count as equally good

_PATIENCE = 20.0  # steps like the next; generous, as a descent can speed up along a valley


class Minima(NamedTuple):
    """Those that the earlier descents for a data set have found."""

    points: Array
    costs: Array
    votes: Array  # how many descents ended at each
    radius: float  # within this share of the region's width, a point counts as the same


class Stopping(NamedTuple):
    tolerance: float  # the relative reduction of the cost that is not worth a step
    max_iter: int
    goal: float  # a descent that will stay above this cost is given up


@subroutine
def descend(
    term: DataTerm,
    penalty: Penalty,
    search: Search,
    known: Minima,
    stopping: Stopping,
    path: Array,
) -> Result:
    """Minimise from `search.point`, in place. The iterates go to the rows of `path`, if any."""
    axes = penalty.axes
    state = search.state[0]
    begin(search, axes, _cost(term, penalty, search.point))
    store_parameters(axes, search.point, path, np.int64(0))
    rounding = _residual_rounding(term)
    cost_at_last_kink = np.inf
    nfev = 1
    for nit in range(1, stopping.max_iter + 1):
        linearise_probed(term, search.point, search.hessian, search.gradient)
        add_penalty(penalty, search.point, search.gradient, search.hessian)
        negligible = stopping.tolerance * state["cost"] + rounding * np.sqrt(state["cost"])

        is_accepted = False
        while not is_accepted and propose_step(search, negligible):
            if _heads_for_known_minimum(search, axes, known):
                return Result(JOINED, nit, nfev)
            reachable = state["cost"] - _PATIENCE * state["predicted_reduction"]
            if nit > 2 and state["is_accurate"] and reachable > stopping.goal:
                return Result(CONVERGED, nit, nfev)
            is_accepted, evaluations = _try_step(term, penalty, search)
            nfev += evaluations

        if not is_accepted:  # the minimum within the present bounds, which may be a cell's
            finish(search)
            has_improved = state["cost"] < cost_at_last_kink - negligible
            if not (has_improved and cross_kinks(search, axes)):
                store_parameters(axes, search.point, path, nit)
                return Result(CONVERGED, nit, nfev)
            cost_at_last_kink = state["cost"]
            state["cost"] = _cost(term, penalty, search.point)
        store_parameters(axes, search.point, path, nit)
    return Result(OUT_OF_ITERATIONS, stopping.max_iter, nfev)


@helper
def _try_step(term: DataTerm, penalty: Penalty, search: Search) -> tuple[bool, int]:
    """Whether the trial was accepted, and how many evaluations that took."""
    cost = _cost(term, penalty, search.trial)
    evaluations = 1
    if is_poor(search, cost):
        if confine_to_cell(search, penalty.axes):
            return False, evaluations
        trial_gradient(term, search.trial_gradient)
        add_penalty(penalty, search.trial, search.trial_gradient, search.hessian[:0])
        if geodesic_correction(search, cost):
            cost = _cost(term, penalty, search.trial)
            evaluations += 1
    return accept_step(search, cost), evaluations


@helper
def _cost(term: DataTerm, penalty: Penalty, point: Array) -> float:
    """Most trials are accepted, so this prepares for a linearisation too."""
    return probe(term, point, np.bool_(True)) + penalty_at(penalty, point)


@helper
def _heads_for_known_minimum(search: Search, axes: Axes, known: Minima) -> bool:
    nearest = index_near(axes, search.trial, known.points, known.radius)
    if nearest < 0:
        return False
    state = search.state[0]
    known_cost = known.costs[nearest]
    predicted_cost = state["cost"] - state["predicted_reduction"]
    cannot_improve = known_cost <= (1 + TIE) * predicted_cost
    return known_cost <= state["cost"] and cannot_improve


@helper
def _residual_rounding(term: DataTerm) -> float:
    """The rounding error of the whitened residual: a few units in the last place of the data."""
    data = term.misfit.data
    weights = term.misfit.weights
    if not len(weights):
        return 1e-15 * np.sqrt(dot(data, data))
    total = 0.0
    for i in range(len(weights)):
        total += (weights[i] * data[i]) ** 2
    return 1e-15 * np.sqrt(total)


@helper
def index_near(axes: Axes, point: Array, others: Array, radius: float) -> int:
    """The first of the others within `radius` of the region's width along every axis, or -1."""
    for other in range(len(others)):
        is_near = True
        for axis in range(len(point)):
            width = axes[axis]["upper"] - axes[axis]["lower"]
            is_near &= abs(point[axis] - others[other, axis]) <= radius * width
        if is_near:
            return other
    return -1

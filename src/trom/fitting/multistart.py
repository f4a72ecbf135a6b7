"""Descents on a surrogate from several starts: one compiled loop over the data sets."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import constructor, helper, kernel, subroutine
from trom._support.loops import copy
from trom.core.penalty import Penalty, penalty_at
from trom.core.region import Axes, store_parameters, to_unit
from trom.fitting.data_term import Block, DataTerm, new_memory, residual_norm, term_of
from trom.fitting.descent import JOINED, TIE, Minima, Stopping, descend, index_near
from trom.fitting.levenberg import new_search
from trom.fitting.outcome import Estimates
from trom.fitting.starts import Starts

_LARGEST_RADIUS = 0.05  # of the region's width; minima further apart are always told apart


class Plan(NamedTuple):
    runs: int  # the most descents for one data set
    votes: int  # no more are begun once this many have reached the best cost
    reach: float  # a descent that stays above this multiple of the best cost is given up
    tolerance: float  # the relative reduction of the cost that ends a descent
    max_iter: int


@kernel
def multistart(block: Block, penalty: Penalty, starts: Starts, plan: Plan, out: Estimates) -> None:
    """Fill in `out`, whose `outcome` comes with each row's lam and scale."""
    axes = penalty.axes
    dim = len(axes)
    memory = new_memory(block)
    search = new_search(dim)
    begun = np.empty((plan.runs, dim))
    best = np.empty(dim)
    path = np.empty(out.path.shape)
    radius = min(_LARGEST_RADIUS, starts.spacing / 4)
    minima = Minima(np.empty((plan.runs, dim)), np.empty(plan.runs), np.empty(plan.runs), radius)

    for row in range(len(out.x)):
        outcome = out.outcome[row]
        term = term_of(block, row, outcome["scale"], memory)
        own_penalty = Penalty(axes, outcome["lam"], penalty.reference, penalty.relative)
        runs = 0
        count = np.int64(0)  # of minima; a literal would have the callees compiled twice
        least_cost = np.inf
        for number in starts.order[row]:
            for axis in range(dim):
                search.point[axis] = to_unit(axes, axis, starts.points[number, axis])
            if index_near(axes, search.point, begun[:runs], starts.spacing) >= 0:
                continue
            copy(search.point, begun[runs])
            runs += 1

            stopping = Stopping(plan.tolerance, plan.max_iter, plan.reach * least_cost)
            result = descend(term, own_penalty, search, _first(minima, count), stopping, path)
            outcome["nfev"] += result.nfev + block.data.differences * 2 * dim * result.nit
            cost = search.state[0]["cost"]
            has_joined = result.status == JOINED
            end = search.trial if has_joined else search.point
            count = _enter(minima, count, axes, end, cost, has_joined)
            if not has_joined and not cost >= least_cost:
                least_cost = cost
                outcome["nit"] = result.nit
                outcome["status"] = result.status
                copy(search.point, best)
                for step in range(min(len(path), result.nit + 1)):
                    copy(path[step], out.path[step])
            if runs == plan.runs or _votes(_first(minima, count), least_cost) >= plan.votes:
                break

        store_estimate(term, own_penalty, best, out, row)
        for place in range(out.costs.shape[1]):
            is_used = place < count
            out.costs[row, place] = minima.costs[place] if is_used else np.inf
            copy(minima.points[place] if is_used else best, out.minima[row, place])


@helper
def store_estimate(
    term: DataTerm, penalty: Penalty, point: Array, out: Estimates, row: int
) -> None:
    """Fill in a row's parameters, cost and residual."""
    store_parameters(penalty.axes, point, out.x, row)
    out.outcome[row]["cost"] = term.evaluate(point) + penalty_at(penalty, point)
    out.outcome[row]["residual"] = residual_norm(term)


@constructor
def _first(minima: Minima, count: int) -> Minima:
    return Minima(minima.points[:count], minima.costs[:count], minima.votes[:count], minima.radius)


@subroutine
def _enter(
    minima: Minima, count: int, axes: Axes, end: Array, cost: float, has_joined: bool
) -> int:
    """Count a descent's end for one of `count` known minima, or add it. Returns their number."""
    place = index_near(axes, end, minima.points[:count], minima.radius)
    if place < 0:
        place = count
        count += 1
        minima.costs[place] = np.inf
        minima.votes[place] = 0
    if has_joined or not cost > (1 + TIE) * minima.costs[place]:
        minima.votes[place] += 1
    if not has_joined and not cost >= minima.costs[place]:
        minima.costs[place] = cost
        copy(end, minima.points[place])
    return count


@helper
def _votes(minima: Minima, least_cost: float) -> float:
    total = 0.0
    for place in range(len(minima.costs)):
        if minima.costs[place] <= (1 + TIE) * least_cost:
            total += minima.votes[place]
    return total

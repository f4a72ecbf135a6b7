"""The searches on a surrogate: one compiled loop over data sets and starts."""

from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper, kernel
from trom._support.products import dot
from trom._support.short_loops import internal, short_loops
from trom.core.losses import Loss
from trom.core.objective import (
    DataTerm,
    Memory,
    linearise_probed,
    misfit,
    new_memory,
    probe,
    pull,
    squared_residual,
)
from trom.core.reduction import project
from trom.core.region import Axes, Penalty, add_penalty, penalty_at, record, to_unit
from trom.fitting.levenberg import (
    Search,
    begin,
    bend,
    confine,
    cross_kinks,
    finish,
    is_poor,
    judge,
    new_search,
    propose,
)
from trom.fitting.outcome import (
    CONVERGED,
    FROM_ONE_START,
    FROM_SEVERAL,
    OUT_OF_ITERATIONS,
    Outcomes,
)

_JOINED = -1  # the status of a descent that heads for a known minimum
_PATIENCE = 20.0  # a descent is given up if so many steps like its next would leave it far above the best
_TIE = 0.01  # relative difference of two minima that count as equally good


class Block(NamedTuple):
    """Data sets in the coordinates of their solve. All but `values` may be empty: see `DataTerm`."""

    table: Indices
    directions: Array  # onto which the values are projected; empty in observation space
    transform: Array
    values: Array
    weights: Array
    loss: int
    groups: Indices
    group_count: int
    differences: bool


class Plan(NamedTuple):
    """Try up to `runs` starts, and stop early once `votes` of them have reached the best value."""

    runs: int
    votes: int
    reach: float  # a descent that stays above this multiple of the best value is given up
    max_iter: int


class Minima(NamedTuple):
    """Those of one data set so far."""

    units: Array
    values: Array
    votes: Array
    same: float  # a descent that comes within this share of the region's width of one ends there


@kernel
def block_memory(block: Block) -> tuple[Memory, Array, Array]:
    length = len(block.directions) or block.values.shape[1]
    return new_memory(block.table, length), np.empty((2, block.values.shape[1])), np.empty((2, block.group_count))


@kernel
def term_of(block: Block, row: int, scale: float, memories: tuple[Memory, Array, Array]) -> DataTerm:
    memory, buffers, sums = memories
    data, outside = block.values[row], 0.0
    if len(block.directions):
        data = buffers[0, : len(block.directions)]
        outside = project(block.directions, block.values[row], data, buffers[1])
    weights = block.weights[row] if len(block.weights) else buffers[0, :0]
    loss = Loss(block.loss, scale, block.groups, sums)
    return DataTerm(block.table, block.transform, data, weights, outside, loss, block.differences, memory)


@kernel
def search_block(
    block_fields: Any, axes: Axes, reference: Array, relative: bool, plan_fields: Any,
    points: Array, order: Indices, spacing: float,
    x: Array, outcome: Outcomes, minima: Array, values: Array, path: Array,
) -> int:  # fmt: skip
    """Fill the fields of `Estimates`, and return the steps in `path`. `outcome` comes with each row's lam and scale.

    Plain tuples come in, as numba takes longer over a named one than over the problem.
    """
    short_loops()
    block, plan, dim = Block(*block_fields), Plan(*plan_fields), len(axes)
    memories, search = block_memory(block), new_search(dim)
    room, tallies = np.empty((2 * plan.runs + 1 + len(path), dim)), np.empty((2, plan.runs))
    tried, best, own_path = room[: plan.runs], room[2 * plan.runs], room[2 * plan.runs + 1 :]
    found = Minima(room[plan.runs : 2 * plan.runs], tallies[0], tallies[1], min(0.05, spacing / 4))
    for row in range(len(x)):
        result = outcome[row]
        term, penalty = (
            term_of(block, row, result["scale"], memories),
            Penalty(axes, result["lam"], reference, relative),
        )
        runs = count = np.int64(0)  # a literal would have the callees compiled twice
        least = np.inf
        for turn in range(order.shape[1] if len(order) else 1):
            start = points[order[row, turn] if len(order) else row % len(points)]
            for axis in range(dim):
                tried[runs, axis] = search.point[axis] = to_unit(axes, axis, start[axis])
            if _index_near(axes, search.point, tried, runs, spacing) >= 0:
                continue
            status, iterations, evaluations = _descend(
                term, penalty, search, found, count, plan.reach * least, plan.max_iter, own_path
            )
            runs, value = runs + 1, search.state[0]["value"]
            result["nfev"] += evaluations + block.differences * 2 * dim * iterations
            count = _enter(axes, search.trial if status == _JOINED else search.point, value, status, found, count)
            if status != _JOINED and not value >= least:
                least, result["nit"], result["status"] = value, iterations, status
                copy_into(search.point, best)
                for step in range(min(len(path), iterations + 1)):
                    copy_into(own_path[step], path[step])
            if runs == plan.runs or _votes(found, count, least) >= plan.votes:
                break
        record(axes, best, x, row)
        result["value"] = misfit(term, best) + penalty_at(penalty, best)
        result["residual"] = np.sqrt(squared_residual(term))
        for place in range(values.shape[1]):
            values[row, place] = found.values[place] if place < count else np.inf
            copy_into(found.units[place] if place < count else best, minima[row, place])
    return outcome[0]["nit"] if len(path) else 0


@internal
def _descend(
    term: DataTerm, penalty: Penalty, search: Search, found: Minima, count: int, goal: float, max_iter: int, path: Array
) -> tuple[int, int, int]:
    """From `search.point`, in place, with the iterates in `path` if it has rows. Status, iterations, evaluations."""
    short_loops()
    axes, state, point, trial = penalty.axes, search.state[0], search.point, search.trial
    begin(search, axes, _objective(term, penalty, point))
    record(axes, point, path, np.int64(0))
    tolerance = FROM_SEVERAL if found.same else FROM_ONE_START
    rounding, evaluations, settled = _rounding(term), 1, np.inf
    for iteration in range(1, max_iter + 1):
        linearise_probed(term, point, search.hessian, search.gradient)
        add_penalty(penalty, point, search.gradient, search.hessian)
        negligible = tolerance * state["value"] + rounding * np.sqrt(state["value"])
        status = OUT_OF_ITERATIONS
        while status == OUT_OF_ITERATIONS:
            if not propose(search, negligible):
                finish(search)
                if state["value"] < settled - negligible and cross_kinks(search, axes):
                    settled, state["value"] = state["value"], _objective(term, penalty, point)
                else:
                    status = CONVERGED
                break
            known = _index_near(axes, trial, found.units, count, found.same)
            if known >= 0 and state["value"] >= found.values[known] <= (1 + _TIE) * (state["value"] - state["gain"]):
                return _JOINED, iteration, evaluations
            if iteration > 2 and state["trusted"] and state["value"] - _PATIENCE * state["gain"] > goal:
                return CONVERGED, iteration, evaluations
            value = _objective(term, penalty, trial)
            evaluations += 1
            if is_poor(search, value):
                if confine(search, axes):
                    continue
                pull(term, search.pull)
                add_penalty(penalty, trial, search.pull, search.hessian[:0])
                if bend(search, value):
                    value = _objective(term, penalty, trial)
                    evaluations += 1
            if judge(search, value):
                break
        record(axes, point, path, iteration)
        if status == CONVERGED:
            return status, iteration, evaluations
    return OUT_OF_ITERATIONS, max_iter, evaluations


@internal
def _objective(term: DataTerm, penalty: Penalty, unit: Array) -> float:
    """Most trials are taken, so it prepares for a linearisation too."""
    return probe(term, unit) + penalty_at(penalty, unit)


@helper
def _rounding(term: DataTerm) -> float:
    """The rounding error of the whitened residual."""
    short_loops()
    total = 0.0 if len(term.weights) else dot(term.data, term.data)
    for at in range(len(term.weights)):
        total += (term.weights[at] * term.data[at]) ** 2
    return 1e-15 * np.sqrt(total)


@internal
def _enter(axes: Axes, unit: Array, value: float, status: int, found: Minima, count: int) -> int:
    """Count a descent's end for a known minimum, or else add it to them. Returns their number."""
    short_loops()
    place = _index_near(axes, unit, found.units, count, found.same)
    if place < 0:
        place, count = count, count + 1
        found.values[place], found.votes[place] = np.inf, 0
    found.votes[place] += status == _JOINED or not value > (1 + _TIE) * found.values[place]
    if status != _JOINED and not value >= found.values[place]:
        found.values[place] = value
        copy_into(unit, found.units[place])
    return count


@helper
def _votes(found: Minima, count: int, least: float) -> float:
    short_loops()
    total = 0.0
    for place in range(count):
        total += found.votes[place] * (found.values[place] <= (1 + _TIE) * least)
    return total


@helper
def _index_near(axes: Axes, unit: Array, others: Array, count: int, share: float) -> int:
    """The first of `count` others within this share of the region's width along every axis, or -1."""
    short_loops()
    for other in range(count):
        is_near = True
        for axis in range(len(unit)):
            is_near &= abs(unit[axis] - others[other, axis]) <= share * (axes[axis]["ceiling"] - axes[axis]["floor"])
        if is_near:
            return other
    return -1


@helper
def copy_into(source: Array, target: Array) -> None:
    short_loops()
    for at in range(len(source)):
        target[at] = source[at]

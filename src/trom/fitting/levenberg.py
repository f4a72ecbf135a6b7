"""Levenberg-Marquardt steps within bounds. The caller evaluates the problem, so one solver serves every kind:

    begin; linearise
    while propose():
        evaluate the trial
        if is_poor() and bend(): evaluate the trial
        if judge(): linearise
    finish()

A step minimises g.s + s.(H + damping I) s / 2 in the unit cube. `bend` lets it follow a curved valley.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import helper, inlined, kernel, routine
from trom._support.short_loops import internal, short_loops
from trom.core.region import Axes

# Dampings are shares of the objective: at 1, a step across the box weighs half as much as the whole misfit.
_FIRST_DAMPING, _LEAST_DAMPING = 0.03, 1e-9
_GOOD, _POOR = 0.75, 0.25  # shares of the predicted gain
_INSIDE = 1e-10  # of a cell: how far from a kink the interpolant takes the slope of that side

_STATE = np.dtype(
    [
        ("value", float),  # of the objective at the point
        ("gain", float),  # that the linear model predicts for the trial
        ("damping", float),
        ("trusted", bool),  # the last step gained about what was predicted
    ],
    align=True,
)


class Search(NamedTuple):
    """The memory of one descent. The caller fills `gradient` and the lower triangle of `hessian`."""

    state: NDArray[np.void]
    point: Array
    trial: Array
    gradient: Array
    hessian: Array
    pull: Array  # for `bend`: the trial's gradient by the point's Jacobian
    floor: Array
    ceiling: Array
    free: Array  # 1 or 0
    move: Array
    factor: Array


@kernel
def new_search(dim: int) -> Search:
    rows = np.zeros((8 + 2 * dim, dim))
    return Search(
        np.zeros(1, _STATE), rows[0], rows[1], rows[2], rows[8 : 8 + dim], rows[3], rows[4], rows[5], rows[6], rows[7],
        rows[8 + dim :],
    )  # fmt: skip


@inlined
def begin(search: Search, axes: Axes, value: float) -> None:
    """Start from `search.point`, where the objective is `value`."""
    short_loops()
    state = search.state[0]
    state["value"], state["damping"], state["trusted"] = value, _FIRST_DAMPING * value, True
    for axis in range(len(axes)):
        search.floor[axis], search.ceiling[axis] = axes[axis]["floor"], axes[axis]["ceiling"]


@inlined
def propose(search: Search, negligible: float) -> bool:
    """Fill `search.trial`. False if it promises a negligible gain, which is convergence."""
    state = search.state[0]
    least = _LEAST_DAMPING * state["value"]
    state["damping"] = max(state["damping"], least)
    _step(search)
    if state["gain"] <= negligible and state["trusted"] and state["damping"] > least:
        state["damping"] = least  # only the damping may be holding it back
        _step(search)
    return state["gain"] > negligible


@inlined
def is_poor(search: Search, value: float) -> bool:
    """Whether the trial, where the objective is `value`, gained much less than predicted."""
    state = search.state[0]
    return not state["value"] - value > _POOR * state["gain"]


@routine
def bend(search: Search, value: float) -> bool:
    """Move the trial back to the floor of a curved valley, if that explains its shortfall.

    What the trial's residual has beyond its linear prediction is the second derivative along the step. One more solve
    with the same factor removes it, as in the geodesic acceleration of Transtrum and Sethna.
    """
    short_loops()
    state, move = search.state[0], search.move
    for axis in range(len(move)):
        search.pull[axis] += state["damping"] * (search.trial[axis] - search.point[axis])
        move[axis] = -search.pull[axis]
    _substitute(search.factor, move)
    regained = moved = stepped = 0.0
    for axis in range(len(move)):
        regained -= 0.5 * search.pull[axis] * move[axis]
        moved += move[axis] ** 2
        stepped += (search.trial[axis] - search.point[axis]) ** 2
    if not (2 * regained > value - state["value"] + state["gain"] and moved < stepped):
        return False
    for axis in range(len(move)):
        search.trial[axis] = min(max(search.trial[axis] + move[axis], search.floor[axis]), search.ceiling[axis])
    return True


@inlined
def judge(search: Search, value: float) -> bool:
    """Take the trial if its objective `value` is lower, and adapt the damping. It is NaN where the model failed."""
    short_loops()
    state, length = search.state[0], 0.0
    for axis in range(len(search.point)):
        length += (search.trial[axis] - search.point[axis]) ** 2
    gained = state["value"] - value
    state["trusted"] = gained > _GOOD * state["gain"]
    if state["trusted"]:
        state["damping"] *= 0.2 * value / state["value"]
    else:
        # The damping stands in for the curvature that the linear model lacked along this step.
        lacking = 2 * (state["gain"] - gained) / length
        most = 2 * (3 * state["gain"] / length + state["damping"])
        state["damping"] = max(lacking, 0.5 * state["damping"]) if lacking < most else most
    if not gained > 0:
        return False
    state["value"] = value
    for axis in range(len(search.point)):
        search.point[axis] = search.trial[axis]
    return True


@inlined
def finish(search: Search) -> None:
    """Take the last step, which is too small to be worth a test."""
    short_loops()
    state = search.state[0]
    if state["trusted"] and state["gain"] > 0:
        for axis in range(len(search.point)):
            search.point[axis] = search.trial[axis]


# An interpolant has kinks at its nodes, and minimisers often lie on one. No damping finds those, so the cell's faces
# become bounds for a while.


@internal
def confine(search: Search, axes: Axes) -> bool:
    """Bound the search by the point's cell, if the step left it by less than a cell. Whether it did."""
    short_loops()
    crosses = False
    for axis in range(len(axes)):
        cells = axes[axis]["cells"]
        if abs(search.trial[axis] - search.point[axis]) * cells > 1:
            return False
        crosses |= _cell(search.trial[axis], cells) != _cell(search.point[axis], cells)
    for axis in range(len(axes) if crosses else 0):
        cells, point = axes[axis]["cells"], search.point[axis]
        cell = _cell(point, cells)
        if cell > 0:
            search.floor[axis] = max(search.floor[axis], min((cell + _INSIDE) / cells, point))
        if cell < cells - 1:
            search.ceiling[axis] = min(search.ceiling[axis], max((cell + 1 - _INSIDE) / cells, point))
    return crosses


@internal
def cross_kinks(search: Search, axes: Axes) -> bool:
    """Lift the bounds of `confine`, and step over those that the point lies on. Whether there were any."""
    short_loops()
    found = False
    for axis in range(len(axes)):
        span, point = axes[axis], search.point[axis]
        side = int(search.ceiling[axis] <= point < span["ceiling"]) - int(span["floor"] < point <= search.floor[axis])
        if side:
            found, over = True, point + 2 * side * _INSIDE / span["cells"]
            search.point[axis] = min(max(over, span["floor"]), span["ceiling"])
        search.floor[axis], search.ceiling[axis] = span["floor"], span["ceiling"]
    return found


@helper
def _cell(unit: float, cells: float) -> float:
    return min(np.floor(unit * cells), cells - 1)


@internal
def _step(search: Search) -> None:
    """Go along the damped step to the first bound, hold that parameter there, and solve again for the others."""
    short_loops()
    point, trial, gradient, hessian, move = search.point, search.trial, search.gradient, search.hessian, search.move
    dim, damping, slope = len(point), search.state[0]["damping"], search.pull
    for axis in range(dim):
        trial[axis], slope[axis] = point[axis], gradient[axis]
        is_blocked = point[axis] <= search.floor[axis] if gradient[axis] > 0 else point[axis] >= search.ceiling[axis]
        search.free[axis] = not is_blocked and search.floor[axis] < search.ceiling[axis]
    while True:
        _factorise(hessian, damping, search.free, search.factor)
        for axis in range(dim):
            move[axis] = -slope[axis]
        _substitute(search.factor, move)
        share, first = 1.0, -1
        for axis in range(dim):
            room = (search.ceiling[axis] if move[axis] > 0 else search.floor[axis]) - trial[axis]
            if abs(room) < share * abs(move[axis]):
                share, first = room / move[axis], axis
        for axis in range(dim):
            trial[axis] = min(max(trial[axis] + share * move[axis], search.floor[axis]), search.ceiling[axis])
            slope[axis] *= 1 - share
        if first < 0:
            break
        trial[first], search.free[first] = search.ceiling[first] if move[first] > 0 else search.floor[first], 0.0
    gain = 0.0
    for row in range(dim):
        step = trial[row] - point[row]
        mean_slope = gradient[row] + 0.5 * hessian[row, row] * step
        for column in range(row):
            mean_slope += hessian[row, column] * (trial[column] - point[column])
        gain -= mean_slope * step
    search.state[0]["gain"] = gain


@helper
def _factorise(hessian: Array, damping: float, free: Array, factor: Array) -> None:
    """L D L^T, with L D below the diagonal, L^T above it and 1/D on it, so that 0 there takes a parameter out."""
    short_loops()
    for row in range(len(free)):
        pivot = (1 + 1e-14) * hessian[row, row] + damping
        for column in range(row):
            entry = hessian[row, column]
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[earlier, column]
            factor[row, column], factor[column, row] = entry, entry * factor[column, column]
            pivot -= entry * factor[column, row]
        factor[row, row] = 1 / pivot if pivot > 0 and free[row] else 0.0


@helper
def _substitute(factor: Array, vector: Array) -> None:
    short_loops()
    for row in range(len(vector)):
        for column in range(row):
            vector[row] -= factor[column, row] * vector[column]
    for row in range(len(vector) - 1, -1, -1):
        entry = vector[row] * factor[row, row]
        for later in range(row + 1, len(vector)):
            entry -= factor[row, later] * vector[later]
        vector[row] = entry

"""Levenberg-Marquardt steps within bounds.

A step s minimises g.s + s.(H + damping I) s / 2 in the unit cube. The caller evaluates the
problem, so these functions serve a compiled surrogate and a true model alike:

    begin(); linearise
    while propose_step():
        evaluate the trial
        if is_poor() and geodesic_correction(): evaluate the trial
        if accept_step(): linearise
    finish()
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import helper, inlined, kernel, routine, subroutine
from trom._support.loops import copy
from trom.core.region import Axes

# Dampings are shares of the cost: at 1, a step across the box weighs half as much as the misfit.
# The first is small, as starts are chosen well. The least only keeps the matrix definite.
_FIRST_DAMPING = 0.03
_LEAST_DAMPING = 1e-9
# The textbook's thresholds on the ratio of the actual to the predicted reduction.
_GOOD_RATIO = 0.75
_POOR_RATIO = 0.25

_STATE = np.dtype(
    [
        ("cost", float),  # at the point
        ("predicted_reduction", float),  # by the linear model, for the trial
        ("damping", float),
        ("is_accurate", bool),  # whether the last step reduced the cost about as predicted
    ],
    align=True,
)


class Search(NamedTuple):
    """The memory of one descent. The caller fills `gradient` and the lower half of `hessian`."""

    state: NDArray[np.void]  # one record, as a kernel cannot assign to a field of a tuple
    point: Array
    trial: Array
    gradient: Array
    hessian: Array
    trial_gradient: Array  # J^T r with the point's J and the trial's r; for `geodesic_correction`
    lower: Array
    upper: Array
    free: Array  # 1 or 0
    move: Array
    factor: Array


@kernel
def new_search(dim: int) -> Search:
    return Search(
        state=np.zeros(1, _STATE),
        point=np.zeros(dim),
        trial=np.zeros(dim),
        gradient=np.zeros(dim),
        hessian=np.zeros((dim, dim)),
        trial_gradient=np.zeros(dim),
        lower=np.zeros(dim),
        upper=np.zeros(dim),
        free=np.zeros(dim),
        move=np.zeros(dim),
        factor=np.zeros((dim, dim)),
    )


@inlined
def begin(search: Search, axes: Axes, cost: float) -> None:
    """Start from `search.point`, which has this `cost`."""
    state = search.state[0]
    state["cost"] = cost
    state["damping"] = _FIRST_DAMPING * cost
    state["is_accurate"] = True
    for axis in range(len(axes)):
        search.lower[axis] = axes[axis]["lower"]
        search.upper[axis] = axes[axis]["upper"]


@inlined
def propose_step(search: Search, negligible: float) -> bool:
    """Fill in `search.trial`. False if it promises a negligible reduction, which is convergence."""
    state = search.state[0]
    least = _LEAST_DAMPING * state["cost"]
    state["damping"] = max(state["damping"], least)
    _bounded_step(search)
    is_negligible = state["predicted_reduction"] <= negligible
    if is_negligible and state["is_accurate"] and state["damping"] > least:
        state["damping"] = least  # only the damping may be holding it back
        _bounded_step(search)
    return state["predicted_reduction"] > negligible


@inlined
def is_poor(search: Search, trial_cost: float) -> bool:
    """Whether the trial reduced the cost much less than predicted, or failed."""
    state = search.state[0]
    return not state["cost"] - trial_cost > _POOR_RATIO * state["predicted_reduction"]


@routine
def geodesic_correction(search: Search, trial_cost: float) -> bool:
    """Move the trial back to the floor of a curved valley, if that explains its shortfall.

    What the trial's residual has beyond its linear prediction is the second derivative along the
    step. One more solve with the same factor removes it, as Transtrum and Sethna do.
    """
    state = search.state[0]
    move = search.move
    gradient = search.trial_gradient
    for axis in range(len(move)):
        gradient[axis] += state["damping"] * (search.trial[axis] - search.point[axis])
        move[axis] = -gradient[axis]
    _substitute(search.factor, move)

    reduction = 0.0
    squared_move = 0.0
    for axis in range(len(move)):
        reduction -= 0.5 * gradient[axis] * move[axis]
        squared_move += move[axis] ** 2
    shortfall = trial_cost - state["cost"] + state["predicted_reduction"]
    if not (2 * reduction > shortfall and squared_move < _squared_step(search)):
        return False
    for axis in range(len(move)):
        search.trial[axis] = _clip(search, axis, search.trial[axis] + move[axis])
    return True


@inlined
def accept_step(search: Search, trial_cost: float) -> bool:
    """Adapt the damping, and take the trial if its cost is lower. It is NaN if the model failed."""
    state = search.state[0]
    predicted = state["predicted_reduction"]
    actual = state["cost"] - trial_cost
    state["is_accurate"] = actual > _GOOD_RATIO * predicted
    if state["is_accurate"]:
        state["damping"] *= 0.2 * trial_cost / state["cost"]
    else:
        # The damping stands in for the curvature that the linear model lacked along this step.
        squared_step = _squared_step(search)
        lacking = 2 * (predicted - actual) / squared_step
        most = 2 * (3 * predicted / squared_step + state["damping"])
        state["damping"] = max(lacking, 0.5 * state["damping"]) if lacking < most else most
    if not actual > 0:
        return False
    state["cost"] = trial_cost
    copy(search.trial, search.point)
    return True


@inlined
def finish(search: Search) -> None:
    """Take the last step, which is too small to be worth a test."""
    state = search.state[0]
    if state["is_accurate"] and state["predicted_reduction"] > 0:
        copy(search.trial, search.point)


@subroutine
def _bounded_step(search: Search) -> None:
    """Follow the damped step to the first bound, hold that parameter, and solve for the others."""
    state = search.state[0]
    trial = search.trial
    move = search.move
    dim = len(trial)
    gradient = search.trial_gradient  # of the damped model, at the trial so far
    for axis in range(dim):
        trial[axis] = search.point[axis]
        gradient[axis] = search.gradient[axis]
        if gradient[axis] > 0:
            is_blocked = trial[axis] <= search.lower[axis]
        else:
            is_blocked = trial[axis] >= search.upper[axis]
        search.free[axis] = not is_blocked and search.lower[axis] < search.upper[axis]

    while True:
        _factorise(search.hessian, state["damping"], search.free, search.factor)
        for axis in range(dim):
            move[axis] = -gradient[axis]
        _substitute(search.factor, move)

        share = 1.0
        blocking = -1
        for axis in range(dim):
            room = _bound_ahead(search, axis) - trial[axis]
            if abs(room) < share * abs(move[axis]):
                share = room / move[axis]
                blocking = axis
        for axis in range(dim):
            trial[axis] = _clip(search, axis, trial[axis] + share * move[axis])
            gradient[axis] *= 1 - share
        if blocking < 0:
            break
        trial[blocking] = _bound_ahead(search, blocking)
        search.free[blocking] = 0.0
    state["predicted_reduction"] = _predicted_reduction(search)


@helper
def _predicted_reduction(search: Search) -> float:
    """-(g.s + s.H s / 2) for the step s to the trial."""
    reduction = 0.0
    for row in range(len(search.point)):
        step = search.trial[row] - search.point[row]
        mean_slope = search.gradient[row] + 0.5 * search.hessian[row, row] * step
        for column in range(row):
            other_step = search.trial[column] - search.point[column]
            mean_slope += search.hessian[row, column] * other_step
        reduction -= mean_slope * step
    return reduction


@helper
def _squared_step(search: Search) -> float:
    total = 0.0
    for axis in range(len(search.point)):
        total += (search.trial[axis] - search.point[axis]) ** 2
    return total


@helper
def _bound_ahead(search: Search, axis: int) -> float:
    return search.upper[axis] if search.move[axis] > 0 else search.lower[axis]


@helper
def _clip(search: Search, axis: int, position: float) -> float:
    return min(max(position, search.lower[axis]), search.upper[axis])


@helper
def _factorise(hessian: Array, damping: float, free: Array, factor: Array) -> None:
    """H + damping I = L D L^T. `factor` gets L D below its diagonal, L^T above it and 1/D on it.

    A 0 on that diagonal takes a parameter out.
    """
    for row in range(len(free)):
        pivot = (1 + 1e-14) * hessian[row, row] + damping  # definite despite rounding
        for column in range(row):
            entry = hessian[row, column]
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[earlier, column]
            factor[row, column] = entry
            factor[column, row] = entry * factor[column, column]
            pivot -= entry * factor[column, row]
        factor[row, row] = 1 / pivot if pivot > 0 and free[row] else 0.0


@helper
def _substitute(factor: Array, vector: Array) -> None:
    """Solve with the result of `_factorise`, in place."""
    for row in range(len(vector)):
        for column in range(row):
            vector[row] -= factor[column, row] * vector[column]
    for row in range(len(vector) - 1, -1, -1):
        entry = vector[row] * factor[row, row]
        for later in range(row + 1, len(vector)):
            entry -= factor[row, later] * vector[later]
        vector[row] = entry

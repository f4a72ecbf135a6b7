"""The projected Gauss-Newton method of section 3: equation (13), Armijo steps, two stopping rules.

It minimises Phi = misfit + penalty, equation (12), in coordinates of the unit cube. The misfit is
any object with the two methods of `Linearisable`. For a surrogate the whole loop is compiled, and
for a model it runs as plain Python.
"""

from typing import NamedTuple, Protocol

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import generic, kernel, routine
from trom._support.loops import copy
from trom.core.penalty import Penalty, add_penalty, penalty_at
from trom.core.region import Axes, from_unit, store_parameters

CONVERGED, NO_DESCENT, OUT_OF_ITERATIONS = range(3)

# Relative changes of Phi that may be mere rounding, and are not worth a shorter step.
SURROGATE_ROUNDING = 1e-10
MODEL_ROUNDING = 1e-13

_STOP = 1e-8  # the paper's epsilon_stop
_ARMIJO = 1e-4  # the share of the predicted decrease to ask for, as in Nocedal and Wright
_SHORTEST_STEP = 1e-9  # of the box's width; below _STOP, so that the stopping rule comes first


class Linearisable(Protocol):
    def evaluate(self, point: Array) -> float:
        """The misfit 1/2 |r|^2."""

    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        """Fill in the lower triangle of J^T J, and J^T r."""


class Result(NamedTuple):
    status: int
    nit: int
    nfev: int


class Iteration(NamedTuple):
    """The memory of one iteration."""

    hessian: Array
    gradient: Array
    factor: Array  # Cholesky's, of the Hessian
    step: Array  # s_k
    trial: Array  # the projection of alpha_k + t_k s_k onto the box


@kernel
def new_iteration(dim: int) -> Iteration:
    hessian = np.empty((dim, dim))
    factor = np.empty((dim, dim))
    return Iteration(hessian, np.empty(dim), factor, np.empty(dim), np.empty(dim))


@generic
def gauss_newton(
    misfit: Linearisable,
    penalty: Penalty,
    point: Array,
    max_iter: int,
    rounding: float,
    work: Iteration,
    path: Array,
) -> Result:
    """Minimise from `point`, in place. The iterates go to the rows of `path`, if it has any."""
    axes = penalty.axes
    cost = misfit.evaluate(point) + penalty_at(penalty, point)
    nfev = 1
    store_parameters(axes, point, path, np.int64(0))
    for nit in range(1, max_iter + 1):
        misfit.linearise(point, work.hessian, work.gradient)
        _solve_for_step(penalty, point, work)
        search = _line_search(misfit, penalty, point, cost, rounding, work)
        nfev += search.nfev
        if not search.accepted:
            store_parameters(axes, point, path, nit)
            return Result(NO_DESCENT, nit, nfev)

        has_stalled = _has_stalled(axes, point, work.trial, cost, search.cost)
        copy(work.trial, point)
        cost = search.cost
        store_parameters(axes, point, path, nit)
        # A step that a bound cut short says nothing about convergence.
        if has_stalled and not search.meets_bound:
            return Result(CONVERGED, nit, nfev)
    return Result(OUT_OF_ITERATIONS, max_iter, nfev)


@routine
def _has_stalled(axes: Axes, point: Array, trial: Array, cost: float, trial_cost: float) -> bool:
    """The paper's two stopping rules: a small relative step, or a small relative decrease."""
    squared_step = 0.0
    squared_norm = 0.0
    for axis in range(len(point)):
        parameter, slope = from_unit(axes, axis, point[axis])
        squared_step += (slope * (trial[axis] - point[axis])) ** 2
        squared_norm += parameter**2
    relative_step = np.sqrt(squared_step / max(1.0, squared_norm))
    relative_decrease = (cost - trial_cost) / max(1.0, cost)
    return relative_step <= _STOP or relative_decrease <= _STOP


class _LineSearch(NamedTuple):
    accepted: bool
    cost: float
    meets_bound: bool
    nfev: int


@generic
def _line_search(
    misfit: Linearisable,
    penalty: Penalty,
    point: Array,
    cost: float,
    rounding: float,
    work: Iteration,
) -> _LineSearch:
    """Armijo's backtracking: halve t_k until `work.trial` lowers Phi enough."""
    longest = 0.0
    for entry in work.step:
        longest = max(longest, abs(entry))
    step_size = 1.0
    nfev = 0
    while True:
        predicted_change, meets_bound = _project(penalty.axes, point, step_size, work)
        trial_cost = misfit.evaluate(work.trial) + penalty_at(penalty, work.trial)
        nfev += 1
        accepted = trial_cost <= cost + _ARMIJO * min(predicted_change, 0.0)
        is_rounding = abs(predicted_change) <= rounding * cost and not meets_bound
        step_size /= 2
        if accepted or is_rounding or not step_size * longest > _SHORTEST_STEP:
            return _LineSearch(accepted, trial_cost, meets_bound, nfev)


@routine
def _project(axes: Axes, point: Array, step_size: float, work: Iteration) -> tuple[float, bool]:
    """Fill in `work.trial`. Returns the predicted change of Phi, and whether a new bound is met."""
    predicted_change = 0.0
    meets_bound = False
    for axis in range(len(point)):
        lower = axes[axis]["lower"]
        upper = axes[axis]["upper"]
        trial = min(max(point[axis] + step_size * work.step[axis], lower), upper)
        work.trial[axis] = trial
        predicted_change += work.gradient[axis] * (trial - point[axis])
        meets_bound |= trial != point[axis] and not lower < trial < upper
    return predicted_change, meets_bound


@routine
def _solve_for_step(penalty: Penalty, point: Array, work: Iteration) -> None:
    """Solve equation (13) by Cholesky, for the parameters that no bound blocks.

    The factor's diagonal holds reciprocal pivots, so a 0 there takes a parameter out.
    """
    hessian, gradient, factor, step, _ = work
    dim = len(point)
    largest = 0.0
    for axis in range(dim):
        largest = max(largest, hessian[axis, axis])
    add_penalty(penalty, point, gradient, hessian)

    for row in range(dim):
        # A trace of damping keeps parameters that act only jointly from taking steps of rounding.
        pivot = (1 + 1e-13) * hessian[row, row] + 1e-20 * largest
        right_side = -gradient[row]
        for column in range(row):
            entry = hessian[row, column]
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[column, earlier]
            factor[row, column] = entry * factor[column, column]
            pivot -= factor[row, column] ** 2
            right_side -= factor[row, column] * step[column]
        has_effect = penalty.lam > 0 or hessian[row, row] > 1e-24 * largest
        is_blocked = _is_blocked(penalty.axes, row, point[row], gradient[row])
        is_free = pivot > 0 and has_effect and not is_blocked
        factor[row, row] = 1 / np.sqrt(pivot) if is_free else 0.0
        step[row] = right_side * factor[row, row]

    for row in range(dim - 1, -1, -1):
        for later in range(row + 1, dim):
            step[row] -= factor[later, row] * step[later]
        step[row] *= factor[row, row]


@generic
def _is_blocked(axes: Axes, axis: int, position: float, slope: float) -> bool:
    """Whether a parameter is fixed, or lies on a bound that it would have to cross to descend."""
    lower = axes[axis]["lower"]
    upper = axes[axis]["upper"]
    return lower >= upper or (position <= lower and slope > 0) or (position >= upper and slope < 0)

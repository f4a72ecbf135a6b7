"""Projected Gauss-Newton with Armijo steps and the paper's stopping rules, in coordinates of the unit cube.

Compiled, the loop reaches a surrogate through the overloads below. As plain Python (`gauss_newton.py_func`) it calls
the methods of any object, such as a true model's.
"""

from typing import Any

import numpy as np
from numba.extending import overload

from trom._support.arrays import Array
from trom._support.jit import inlined, kernel, routine
from trom.core.objective import linearise, misfit, squared_residual
from trom.core.region import Axes, Penalty, add_penalty, from_unit, penalty_at, record, to_unit
from trom.fitting.on_surrogate import Block, block_memory, term_of
from trom.fitting.outcome import CONVERGED, NO_DESCENT, OUT_OF_ITERATIONS, Outcomes

_ARMIJO = 1e-4
_TOLERANCE = 1e-8
_SHORTEST_STEP = 1e-9  # of the box's width
_ROUNDING = 1e-10  # on a surrogate, a smaller relative gain is not worth a shorter step


def _misfit(term: Any, unit: Array) -> float:
    return term.misfit(unit)


def _linearise(term: Any, unit: Array, hessian: Array, gradient: Array) -> None:
    term.linearise(unit, hessian, gradient)


@overload(_misfit, strict=False)
def _compiled_misfit(term: Any, unit: Any) -> Any:
    return lambda term, unit: misfit(term, unit)


@overload(_linearise, strict=False)
def _compiled_linearise(term: Any, unit: Any, hessian: Any, gradient: Any) -> Any:
    return lambda term, unit, hessian, gradient: linearise(term, unit, hessian, gradient)


@kernel
def solve_block(
    block_fields: Any, axes: Axes, reference: Array, relative: bool, max_iter: int, points: Array,
    x: Array, outcome: Outcomes, path: Array,
) -> int:  # fmt: skip
    """As `search_block`, from one start for each data set or for all."""
    block, dim = Block(*block_fields), len(axes)
    memories, unit, work = block_memory(block), np.empty(dim), np.empty((2 * dim + 3, dim))
    for row in range(len(x)):
        result = outcome[row]
        term, penalty = (
            term_of(block, row, result["scale"], memories),
            Penalty(axes, result["lam"], reference, relative),
        )
        for axis in range(dim):
            unit[axis] = to_unit(axes, axis, points[row % len(points), axis])
        status, iterations, evaluations = gauss_newton(term, penalty, _ROUNDING, max_iter, unit, path, work)
        record(axes, unit, x, row)
        result["value"] = misfit(term, unit) + penalty_at(penalty, unit)
        result["residual"], result["status"], result["nit"] = np.sqrt(squared_residual(term)), status, iterations
        result["nfev"] += evaluations + block.differences * 2 * dim * iterations
    return outcome[0]["nit"] if len(path) else 0


@routine
def gauss_newton(
    term: Any, penalty: Penalty, rounding: float, max_iter: int, unit: Array, path: Array, work: Array
) -> tuple[int, int, int]:
    """Minimise from `unit`, in place. Returns the status, the iterations and the evaluations.

    The iterates go to the rows of `path`, if it has any. `work` is (2 D + 3, D).
    """
    dim, axes = len(unit), penalty.axes
    gradient, step, trial, hessian, factor = work[0], work[1], work[2], work[3 : dim + 3], work[dim + 3 :]
    value, evaluations = _misfit(term, unit) + penalty_at(penalty, unit), 1
    record(axes, unit, path, 0)
    for iteration in range(1, max_iter + 1):
        _linearise(term, unit, hessian, gradient)
        _direction(penalty, unit, hessian, gradient, factor, step)
        length, status, stalled = 1.0, NO_DESCENT, True
        while length == 1.0 or length * _largest(step) > _SHORTEST_STEP:
            slope, meets_bound = _project(axes, unit, step, length, gradient, trial)
            trial_value = _misfit(term, trial) + penalty_at(penalty, trial)
            evaluations += 1
            if trial_value <= value + _ARMIJO * min(slope, 0.0):
                # A step that a bound cut short says nothing about convergence.
                stalled = _is_small(axes, unit, trial, value, trial_value) and not meets_bound
                status, value = CONVERGED, trial_value
                for axis in range(dim):
                    unit[axis] = trial[axis]
                break
            if abs(slope) <= rounding * value and not meets_bound:
                break
            length /= 2
        record(axes, unit, path, iteration)
        if stalled:
            return status, iteration, evaluations
    return OUT_OF_ITERATIONS, max_iter, evaluations


@inlined
def _direction(penalty: Penalty, unit: Array, hessian: Array, gradient: Array, factor: Array, step: Array) -> None:
    """Add the penalty, and solve for the variables that no bound blocks, by Cholesky."""
    dim, largest = len(unit), 0.0
    for axis in range(dim):
        largest = max(largest, hessian[axis, axis])
    add_penalty(penalty, unit, gradient, hessian)
    for row in range(dim):
        floor, ceiling = penalty.axes[row]["floor"], penalty.axes[row]["ceiling"]
        blocked = (unit[row] <= floor and gradient[row] > 0) or (unit[row] >= ceiling and gradient[row] < 0)
        # The factor keeps reciprocal pivots, so 0 takes a variable out. A trace of damping keeps
        # parameters that have no effect, or only a joint one, from taking steps made of rounding.
        pivot, rhs = (1 + 1e-13) * hessian[row, row] + 1e-20 * largest, -gradient[row]
        for column in range(row):
            entry = hessian[row, column]
            for earlier in range(column):
                entry -= factor[row, earlier] * factor[column, earlier]
            factor[row, column] = entry * factor[column, column]
            pivot -= factor[row, column] ** 2
            rhs -= factor[row, column] * step[column]
        usable = pivot > 0 and floor < ceiling and (penalty.lam > 0 or hessian[row, row] > 1e-24 * largest)
        factor[row, row] = 1 / np.sqrt(pivot) if usable and not blocked else 0.0
        step[row] = rhs * factor[row, row]
    for row in range(dim - 1, -1, -1):
        for later in range(row + 1, dim):
            step[row] -= factor[later, row] * step[later]
        step[row] *= factor[row, row]


@inlined
def _project(axes: Axes, unit: Array, step: Array, length: float, gradient: Array, trial: Array) -> tuple[float, bool]:
    """Fill `trial`. Returns the predicted change of the objective, and whether a new bound was met."""
    slope, meets_bound = 0.0, False
    for axis in range(len(unit)):
        floor, ceiling = axes[axis]["floor"], axes[axis]["ceiling"]
        trial[axis] = min(max(unit[axis] + length * step[axis], floor), ceiling)
        slope += gradient[axis] * (trial[axis] - unit[axis])
        meets_bound |= trial[axis] != unit[axis] and (trial[axis] == floor or trial[axis] == ceiling)
    return slope, meets_bound


@inlined
def _is_small(axes: Axes, unit: Array, trial: Array, value: float, trial_value: float) -> bool:
    moved = size = 0.0
    for axis in range(len(unit)):
        parameter, slope = from_unit(axes, axis, unit[axis])
        moved += (slope * (trial[axis] - unit[axis])) ** 2
        size += parameter**2
    return min(np.sqrt(moved / max(1.0, size)), (value - trial_value) / max(1.0, value)) <= _TOLERANCE


@inlined
def _largest(step: Array) -> float:
    largest = 0.0
    for entry in step:
        largest = max(largest, abs(entry))
    return largest

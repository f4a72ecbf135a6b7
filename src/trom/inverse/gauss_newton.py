"""Projected Gauss-Newton with Armijo steps, in coordinates of the unit cube.

One loop serves all problems. Compiled, it reaches a surrogate through the overloads in `reduced`;
as plain Python (`gauss_newton.py_func`) it calls the methods of any object.
"""

from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Mask
from trom._support.jit import inlined, kernel, routine
from trom.inverse.reduced import Reduced, linearise, misfit

CONVERGED, NO_DESCENT, OUT_OF_ITERATIONS = 0, 1, 2
MESSAGES = {
    CONVERGED: "converged",
    NO_DESCENT: "converged: no step lowers the objective further",
    OUT_OF_ITERATIONS: "stopped at the limit on iterations; raise max_iter",
}

_ARMIJO = 1e-4
_PAPER_TOLERANCE = 1e-8
_STEP_TOLERANCE = 1e-9  # of the box's width
# Relative decreases of the objective that end the search. A surrogate's own error makes more digits pointless.
ON_MODEL, ON_SURROGATE = 1e-13, 1e-10


class Setting(NamedTuple):
    """All but the data term. `frame` has the rows lower, upper, is log, and cells between kinks (0 for none)."""

    frame: Array
    tolerance: float
    lam: float
    reference: Array
    relative: bool  # the penalty measures in the unit cube
    paper_rules: bool
    max_iter: int


@inlined
def to_unit(frame: Array, axis: int, value: float) -> float:
    lower, upper = frame[0, axis], frame[1, axis]
    if lower == upper:
        return 0.0
    return np.log(value / lower) / np.log(upper / lower) if frame[2, axis] else (value - lower) / (upper - lower)


@inlined
def from_unit(frame: Array, axis: int, unit: float) -> tuple[float, float]:
    """The parameter, and its derivative."""
    lower, upper = frame[0, axis], frame[1, axis]
    value = lower * (upper / lower) ** unit if frame[2, axis] else lower + unit * (upper - lower)
    value = upper if unit >= 1 else min(value, upper)
    return value, value * np.log(upper / lower) if frame[2, axis] else upper - lower


@inlined
def _offset(setting: Setting, axis: int, unit: float) -> tuple[float, float]:
    """The distance from the reference along one axis, and its derivative."""
    if setting.relative:
        return unit - to_unit(setting.frame, axis, setting.reference[axis]), 1.0
    value, slope = from_unit(setting.frame, axis, unit)
    return value - setting.reference[axis], slope


@inlined
def _penalty(setting: Setting, unit: Array) -> float:
    total = 0.0
    for axis in range(len(unit)):
        total += _offset(setting, axis, unit[axis])[0] ** 2
    return 0.5 * setting.lam * total


@kernel
def workspace(dim: int) -> tuple[Array, Array, Mask]:
    return np.empty((2, dim, dim)), np.empty((3, dim)), np.zeros(dim, np.bool_)


@routine
def gauss_newton(
    problem: Reduced | Any, setting: Setting, unit: Array, path: Array, work: tuple[Array, Array, Mask]
) -> tuple[float, int, int, int]:
    """Minimise from `unit`, in place. Returns (misfit, iterations, evaluations, status).

    The iterates go to the rows of `path`, if it has any.
    """
    dim = len(unit)
    matrices, vectors, held = work
    hessian, factor, gradient, step, trial = matrices[0], matrices[1], vectors[0], vectors[1], vectors[2]
    _release(held)
    data_term = misfit(problem, unit)
    value = value_when_held = data_term + _penalty(setting, unit)
    evaluations = 1
    _record(setting, unit, path, 0)
    for iteration in range(1, setting.max_iter + 1):
        linearise(problem, unit, hessian, gradient)
        _direction(setting, unit, held, hessian, gradient, factor, step)
        length, status, stalled = 1.0, NO_DESCENT, True
        while length == 1.0 or length * _largest(step) > _STEP_TOLERANCE:
            slope, meets_bound = _project(unit, step, length, gradient, trial)
            trial_data_term = misfit(problem, trial)
            trial_value = trial_data_term + _penalty(setting, trial)
            evaluations += 1
            if trial_value <= value + _ARMIJO * min(slope, 0.0):
                # A step that a bound cut short says nothing about convergence.
                stalled = _is_small(setting, unit, trial, value, trial_value) and not meets_bound
                status, value, data_term = CONVERGED, trial_value, trial_data_term
                for axis in range(dim):
                    unit[axis] = trial[axis]
                break
            if abs(slope) <= setting.tolerance * value and not meets_bound:
                break
            length = _shorter(setting, unit, step, length)
        _record(setting, unit, path, iteration)
        if not stalled:
            continue
        # A kink stops the whole step, so hold the parameters on one and let the others finish.
        if _release(held):
            if value >= (1 - setting.tolerance) * value_when_held:
                return data_term, iteration, evaluations, status
        elif length < 1 and _hold_kinks(setting, unit, held):
            value_when_held = value
        else:
            return data_term, iteration, evaluations, status
    return data_term, setting.max_iter, evaluations, OUT_OF_ITERATIONS


@inlined
def _direction(
    setting: Setting, unit: Array, held: Mask, hessian: Array, gradient: Array, factor: Array, step: Array
) -> None:
    """Add the penalty, and solve for the variables that no bound blocks, by Cholesky."""
    dim, largest = len(unit), 0.0
    for axis in range(dim):
        offset, slope = _offset(setting, axis, unit[axis])
        gradient[axis] += setting.lam * offset * slope
        largest = max(largest, hessian[axis, axis])
        hessian[axis, axis] += setting.lam * slope * slope
    for row in range(dim):
        blocked = (unit[row] <= 0 and gradient[row] > 0) or (unit[row] >= 1 and gradient[row] < 0)
        blocked = blocked or held[row] or setting.frame[0, row] == setting.frame[1, row]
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
        usable = pivot > 0 and not blocked and (setting.lam > 0 or hessian[row, row] > 1e-24 * largest)
        factor[row, row] = 1 / np.sqrt(pivot) if usable else 0.0
        step[row] = rhs * factor[row, row]
    for row in range(dim - 1, -1, -1):
        for later in range(row + 1, dim):
            step[row] -= factor[later, row] * step[later]
        step[row] *= factor[row, row]


@inlined
def _project(unit: Array, step: Array, length: float, gradient: Array, trial: Array) -> tuple[float, bool]:
    """Fill `trial`. Returns the predicted change of the objective, and whether a new bound was met."""
    slope, meets_bound = 0.0, False
    for axis in range(len(unit)):
        trial[axis] = min(max(unit[axis] + length * step[axis], 0.0), 1.0)
        slope += gradient[axis] * (trial[axis] - unit[axis])
        meets_bound |= trial[axis] != unit[axis] and (trial[axis] == 0 or trial[axis] == 1)
    return slope, meets_bound


@inlined
def _shorter(setting: Setting, unit: Array, step: Array, length: float) -> float:
    """Half the length, or that to the first kink if it lies in between: minimisers often lie on one."""
    first = np.inf
    for axis in range(len(unit)):
        cells = setting.frame[3, axis]
        if cells and step[axis] and not setting.paper_rules:
            position = unit[axis] * cells
            kink = np.floor(position + 1e-9) + 1 if step[axis] > 0 else np.ceil(position - 1e-9) - 1
            first = min(first, (kink - position) / (cells * step[axis]))
    return first if length / 2 < first < length else length / 2


@inlined
def _is_small(setting: Setting, unit: Array, trial: Array, value: float, trial_value: float) -> bool:
    moved = size = largest = 0.0
    for axis in range(len(unit)):
        parameter, slope = from_unit(setting.frame, axis, unit[axis])
        moved += (slope * (trial[axis] - unit[axis])) ** 2
        size += parameter**2
        largest = max(largest, abs(trial[axis] - unit[axis]))
    if setting.paper_rules:
        return min(np.sqrt(moved / max(1.0, size)), (value - trial_value) / max(1.0, value)) <= _PAPER_TOLERANCE
    return largest <= _STEP_TOLERANCE or value - trial_value <= setting.tolerance * value


@inlined
def _hold_kinks(setting: Setting, unit: Array, held: Mask) -> bool:
    found = False
    for axis in range(len(unit)):
        position = unit[axis] * setting.frame[3, axis]
        held[axis] = 0.5 < position < setting.frame[3, axis] - 0.5 and abs(position - np.rint(position)) < 1e-5
        found |= held[axis]
    return found and not setting.paper_rules


@inlined
def _release(held: Mask) -> bool:
    found = False
    for axis in range(len(held)):
        found |= held[axis]
        held[axis] = False
    return found


@inlined
def _largest(step: Array) -> float:
    largest = 0.0
    for entry in step:
        largest = max(largest, abs(entry))
    return largest


@inlined
def _record(setting: Setting, unit: Array, path: Array, row: int) -> None:
    if len(path):
        for axis in range(len(unit)):
            path[row, axis] = from_unit(setting.frame, axis, unit[axis])[0]

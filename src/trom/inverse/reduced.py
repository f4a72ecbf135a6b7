"""The data term on a surrogate, compiled: 1/2 |B c(u) - d|^2 plus what no c can explain."""

from typing import Any, NamedTuple

from numba.extending import overload

from trom._support.arrays import Array, Indices
from trom._support.jit import fast_routine
from trom._support.products import dot
from trom.surrogate.interpolation import interpolate

_DIFFERENCE_STEP = 1e-6


class Reduced(NamedTuple):
    """B is the identity in plain reduced coordinates, a triangle with weights, and G_1 in observation space."""

    table: Indices
    transform: Array  # B transposed, (r, m); empty for the identity
    data: Array  # d, (m,)
    outside: float  # the squared norm of the data's part outside the range of G_1
    differences: bool  # take the Jacobian by central differences
    scratch: Array
    vectors: Array  # (D + 1, r): c and its derivatives
    rows: Array  # (D + 2, m): the residual, the Jacobian's columns, and one spare


def misfit(problem: Any, unit: Array) -> float:
    """The data term at `unit`."""
    return problem.misfit(unit)


def linearise(problem: Any, unit: Array, hessian: Array, gradient: Array) -> None:
    """Fill the lower triangle of J^T J, and J^T r."""
    problem.linearise(unit, hessian, gradient)


@overload(misfit, strict=False)
def _compiled_misfit(problem: Any, unit: Any) -> Any:
    return lambda problem, unit: _misfit(problem, unit)


@overload(linearise, strict=False)
def _compiled_linearise(problem: Any, unit: Any, hessian: Any, gradient: Any) -> Any:
    return lambda problem, unit, hessian, gradient: _linearise(problem, unit, hessian, gradient)


@fast_routine
def _evaluate(problem: Reduced, unit: Array, count: int, first_row: int) -> None:
    """The residual and, for `count` above 1, its derivatives, into `rows` from `first_row` on."""
    interpolate(problem.table, unit, count > 1, problem.scratch, problem.vectors)
    for number in range(count):
        vector, row = problem.vectors[number], problem.rows[first_row + number]
        for at in range(len(row)):
            row[at] = 0.0 if number else -problem.data[at]
        if len(problem.transform):
            for term in range(len(vector)):
                weight, column = vector[term], problem.transform[term]
                for at in range(len(row)):
                    row[at] += weight * column[at]
        else:
            for at in range(len(row)):
                row[at] += vector[at]


@fast_routine
def _misfit(problem: Reduced, unit: Array) -> float:
    _evaluate(problem, unit, 1, 0)
    return 0.5 * (dot(problem.rows[0], problem.rows[0]) + problem.outside)


@fast_routine
def _linearise(problem: Reduced, unit: Array, hessian: Array, gradient: Array) -> None:
    dim, rows = len(unit), problem.rows
    _evaluate(problem, unit, 1 if problem.differences else dim + 1, 0)
    for axis in range(dim):
        if problem.differences:
            centre = unit[axis]
            up, down = min(centre + _DIFFERENCE_STEP, 1.0), max(centre - _DIFFERENCE_STEP, 0.0)
            for position, row in ((up, axis + 1), (down, dim + 1)):
                unit[axis] = position
                _evaluate(problem, unit, 1, row)
            unit[axis] = centre
            for at in range(rows.shape[1]):
                rows[axis + 1, at] = (rows[axis + 1, at] - rows[dim + 1, at]) * (1 / (up - down))
        gradient[axis] = dot(rows[axis + 1], rows[0])
        for other in range(axis + 1):
            hessian[axis, other] = dot(rows[axis + 1], rows[other + 1])

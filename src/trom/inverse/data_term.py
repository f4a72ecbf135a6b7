"""The data term on a surrogate, compiled: the loss of w (B c(u) - d), plus what no c can explain."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import fast_routine, kernel
from trom._support.products import dot, four_products
from trom.inverse.losses import LINEAR, Loss, reweigh
from trom.surrogate.interpolation import interpolate, scratch_for

_DIFFERENCE_STEP = 1e-6


class Memory(NamedTuple):
    scratch: Array
    vectors: Array  # (D + 1, r): c and its derivatives
    rows: Array  # (D + 2, m): the residual, the Jacobian's columns, and one spare
    factors: Array  # (2, m): those of the loss, at the last linearisation and at the last trial


class DataTerm(NamedTuple):
    """B is the identity in plain reduced coordinates, a triangle with weights, and G_1 in observation space."""

    table: Indices
    transform: Array  # B transposed, (r, m); empty for the identity
    data: Array  # d, (m,)
    weights: Array  # w, (m,); empty for none
    outside: float  # the squared norm of the data's part outside the range of G_1
    loss: Loss
    differences: bool  # take the Jacobian by central differences
    memory: Memory


@kernel
def new_memory(table: Indices, length: int) -> Memory:
    dim = len(table)
    rows = np.empty((dim + 4, length))
    return Memory(scratch_for(table), np.empty((dim + 1, table[0, 1])), rows[:-2], rows[-2:])


@fast_routine
def _evaluate(term: DataTerm, unit: Array, count: int, first_row: int) -> None:
    """The residual and, for `count` above 1, its derivatives, into `rows` from `first_row` on."""
    vectors, rows = term.memory.vectors, term.memory.rows
    interpolate(term.table, unit, count > 1, term.memory.scratch, vectors)
    for number in range(count):
        vector, row = vectors[number], rows[first_row + number]
        for at in range(len(row)):
            row[at] = 0.0 if number else -term.data[at]
        if len(term.transform):
            for entry in range(len(vector)):
                amount, column = vector[entry], term.transform[entry]
                for at in range(len(row)):
                    row[at] += amount * column[at]
        else:
            for at in range(len(row)):
                row[at] += vector[at]
        for at in range(len(term.weights)):
            row[at] *= term.weights[at]


@fast_routine
def misfit(term: DataTerm, unit: Array) -> float:
    """The data term at `unit`."""
    _evaluate(term, unit, 1, 0)
    if term.loss.kind != LINEAR:
        return reweigh(term.loss, term.memory.rows[0], term.weights, term.memory.factors[1])
    return 0.5 * squared_residual(term)


@fast_routine
def squared_residual(term: DataTerm) -> float:
    """The plain sum of squares at the point of the last `misfit`."""
    return dot(term.memory.rows[0], term.memory.rows[0]) + term.outside


@fast_routine
def linearise(term: DataTerm, unit: Array, hessian: Array, gradient: Array) -> None:
    """Fill the lower triangle of J^T J, and J^T r."""
    dim, rows, factors = len(unit), term.memory.rows, term.memory.factors[0]
    _evaluate(term, unit, 1 if term.differences else dim + 1, 0)
    for axis in range(dim if term.differences else 0):
        centre = unit[axis]
        up, down = min(centre + _DIFFERENCE_STEP, 1.0), max(centre - _DIFFERENCE_STEP, 0.0)
        for position, row in ((up, axis + 1), (down, dim + 1)):
            unit[axis] = position
            _evaluate(term, unit, 1, row)
        unit[axis] = centre
        for at in range(rows.shape[1]):
            rows[axis + 1, at] = (rows[axis + 1, at] - rows[dim + 1, at]) * (1 / (up - down))
    if term.loss.kind != LINEAR:
        reweigh(term.loss, rows[0], term.weights, factors)
        for row in range(dim + 1):
            for at in range(len(factors)):
                rows[row, at] *= factors[at]
    _against_columns(rows, rows[0], dim, gradient)
    for axis in range(dim):
        _against_columns(rows, rows[axis + 1], axis + 1, hessian[axis])


@fast_routine
def pull(term: DataTerm, out: Array) -> None:
    """J^T r, with J from the last `linearise` and r from the last `misfit`."""
    residual, factors = term.memory.rows[0], term.memory.factors[0]
    for at in range(len(residual) if term.loss.kind != LINEAR else 0):
        residual[at] *= factors[at]
    _against_columns(term.memory.rows, residual, len(out), out)


@kernel(_nrt=False, forceinline=True)
def _against_columns(rows: Array, vector: Array, count: int, out: Array) -> None:
    columns = rows[1 : count + 1]
    for first in range(0, count, 4):
        four_products(columns, first, 0, vector, len(vector), out)

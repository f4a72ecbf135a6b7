"""The data term on a surrogate, compiled: the loss of w (B c(u) - d), plus what no c can explain."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import fast_routine, helper, kernel
from trom._support.products import dot, four_products
from trom._support.short_loops import internal, short_loops
from trom.core.interpolation import interpolate, interpolate_blended, scratch_for
from trom.core.losses import LINEAR, Loss, reweigh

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
def misfit(term: DataTerm, unit: Array) -> float:
    """The data term at `unit`."""
    interpolate(term.table, unit, np.bool_(False), term.memory.scratch, term.memory.vectors)
    return _from_vectors(term)


@fast_routine
def linearise(term: DataTerm, unit: Array, hessian: Array, gradient: Array) -> None:
    """Fill the lower triangle of J^T J, and J^T r."""
    interpolate(term.table, unit, not term.differences, term.memory.scratch, term.memory.vectors)
    _from_vectors(term)
    linearise_probed(term, unit, hessian, gradient)


@helper
def probe(term: DataTerm, unit: Array) -> float:
    """As `misfit`, but ready for `linearise_probed`: derivatives cost less now than later. The last Jacobian stays."""
    interpolate_blended(term.table, unit, not term.differences, term.memory.scratch, term.memory.vectors)
    return _from_vectors(term)


@helper
def _from_vectors(term: DataTerm) -> float:
    _expand(term, term.memory.vectors[0], -1.0, term.memory.rows[0])
    if term.loss.kind != LINEAR:
        return reweigh(term.loss, term.memory.rows[0], term.weights, term.memory.factors[1])
    return 0.5 * squared_residual(term)


@helper
def squared_residual(term: DataTerm) -> float:
    """The plain sum of squares at the point of the last `misfit`."""
    return dot(term.memory.rows[0], term.memory.rows[0]) + term.outside


@helper
def linearise_probed(term: DataTerm, unit: Array, hessian: Array, gradient: Array) -> None:
    """As `linearise`, at the point of the last `probe`."""
    short_loops()
    dim, rows = len(unit), term.memory.rows
    if term.differences:
        _differences(term, unit)
    else:
        for row in range(1, dim + 1):
            _expand(term, term.memory.vectors[row], 0.0, rows[row])
    if term.loss.kind != LINEAR:
        reweigh(term.loss, rows[0], term.weights, term.memory.factors[0])
        for row in range(dim + 1):
            _scale(rows[row], term.memory.factors[0])
    _against_columns(rows, rows[0], dim, gradient)
    for axis in range(dim):
        _against_columns(rows, rows[axis + 1], axis + 1, hessian[axis])


@helper
def _expand(term: DataTerm, vector: Array, share: float, row: Array) -> None:
    """row = w (B vector + share d): the residual for a share of -1, and a derivative for 0."""
    short_loops()
    if len(term.transform):
        _combine(term.transform, vector, term.data, share, row)
    else:
        for at in range(len(row)):
            row[at] = vector[at] + share * term.data[at]
    if len(term.weights):
        _scale(row, term.weights)


@fast_routine
def _combine(columns: Array, amounts: Array, data: Array, share: float, out: Array) -> None:
    """out = share * data + amounts @ columns."""
    for at in range(len(out)):
        out[at] = share * data[at]
    for entry in range(len(amounts)):
        amount, column = amounts[entry], columns[entry]
        for at in range(len(out)):
            out[at] += amount * column[at]


@fast_routine
def _scale(row: Array, factors: Array) -> None:
    for at in range(len(factors)):
        row[at] *= factors[at]


@internal
def _differences(term: DataTerm, unit: Array) -> None:
    dim, rows = len(unit), term.memory.rows
    for axis in range(dim):
        centre = unit[axis]
        up, down = min(centre + _DIFFERENCE_STEP, 1.0), max(centre - _DIFFERENCE_STEP, 0.0)
        for position, row in ((up, axis + 1), (down, dim + 1)):
            unit[axis] = position
            interpolate(term.table, unit, np.bool_(False), term.memory.scratch, term.memory.vectors)
            _expand(term, term.memory.vectors[0], -1.0, rows[row])
        unit[axis] = centre
        for at in range(rows.shape[1]):
            rows[axis + 1, at] = (rows[axis + 1, at] - rows[dim + 1, at]) * (1 / (up - down))


@helper
def pull(term: DataTerm, out: Array) -> None:
    """J^T r, with J from the last linearisation and r from the last `probe`."""
    rows, factors = term.memory.rows, term.memory.factors[0]
    for at in range(len(factors)):
        rows[-1, at] = rows[0, at] if term.loss.kind == LINEAR else rows[0, at] * factors[at]
    _against_columns(rows, rows[-1], len(out), out)


@helper
def _against_columns(rows: Array, vector: Array, count: int, out: Array) -> None:
    short_loops()
    columns = rows[1 : count + 1]
    for first in range(0, count, 4):
        four_products(columns, first, 0, vector, len(vector), out)

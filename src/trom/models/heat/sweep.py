"""The compiled loop over the basis vectors v_j of `stepping`, for LANES parameters or directions at once."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper, routine
from trom.models.heat.bulk import Bulk
from trom.models.heat.cholesky import VARIES, Factor
from trom.models.heat.stepping import GROWTH, Stepping
from trom.models.heat.substitution import backward, forward
from trom.models.heat.symbolic import BACKWARD, LEAF_ROWS, LEAVES, Pattern, Table
from trom.models.simd import Lanes, load, splat, store


class Workspace(NamedTuple):
    """Everything that the solver writes. Its own arrays of numbers have LANES as a last axis."""

    coefficients: Array  # (edges + 1): the conductivities, then 1
    flags: Table  # (edges + 1): whether each varies, and has changed
    factor: Factor
    state: Array  # (unknowns): v_j
    rhs: Array  # (unknowns)
    solution: Array  # (unknowns): M v_j
    bulk_inputs: Array  # (input, mode)
    modal: Array  # (mode)
    product: Array  # (row or sensor)
    readings: Array  # (sensor, j): v_j at the sensors
    forcing: Array  # (j, unknowns), added to v_j before solve j; or empty
    history: Array  # (j, unknowns), receives M v_j; or empty


@routine
def sweep(pattern: Pattern, bulk: Bulk, time: Stepping, sensors: Indices, work: Workspace) -> None:
    """From v_0 in `work.state` and `work.bulk_inputs[0]`, fill `work.readings`.

    `sensors` holds each sensor's unknown, or ~i for number i in the bulk.
    """
    size, tail, panels = len(work.state), pattern.tail_start, len(pattern.columns) - 1
    zero = np.int64(0)  # a literal 0 would compile each callee a second time
    for node in range(size):
        store(work.rhs, node, _forced(work, zero, node, load(work.state, node)))
    _read(bulk, sensors, work, zero)
    forward(pattern, work.factor, work.rhs, zero, tail)
    for step, root in enumerate(time.roots):
        _add_inflow(bulk, work, step)
        forward(pattern, work.factor, work.rhs, tail, panels)
        _advance(pattern, work, step, root, tail, panels)
        _record_interface(bulk, work, step)
        is_last = step + 1 == len(time.roots)
        tour = pattern.short_tour if is_last and not len(work.history) else pattern.tours[step % 2]
        for visit in range(len(tour)):
            start, stop, kind = tour[visit, 0], tour[visit, 1], tour[visit, 2]
            if kind == BACKWARD:
                _advance(pattern, work, step, root, start, stop)
            elif kind == LEAVES:
                _advance_leaves(pattern, work, step, root, start, stop)
            elif not is_last:
                forward(pattern, work.factor, work.rhs, start, stop)
        _read(bulk, sensors, work, step + 1)


@helper
def _advance(pattern: Pattern, work: Workspace, step: int, root: float, start: int, stop: int) -> None:
    """Finish this solve on some panels, and set up the next one there."""
    backward(pattern, work.factor, work.rhs, work.solution, start, stop)
    for node in range(np.int64(pattern.columns[start]), np.int64(pattern.columns[stop])):
        store(work.rhs, node, _next_rhs(work, step, root, node, load(work.solution, node)))


@helper
def _advance_leaves(pattern: Pattern, work: Workspace, step: int, root: float, start: int, stop: int) -> None:
    """The same, and the next forward substitution too: nothing depends on a leaf, so it can stay in registers."""
    at, place = np.int64(pattern.entries[start]), np.int64(pattern.row_start[start])
    node, factor = np.int64(pattern.columns[start]), work.factor
    for panel in range(np.uint32(start), np.uint32(stop)):
        leaf = _leaf(factor.lanes, at) if factor.flags[panel] & VARIES else _leaf(factor.common, at)
        scale, value = leaf[0], leaf[0] * _forced(work, step, node, load(work.state, node))
        rows = _leaf_rows(pattern.rows, place)
        for row in range(LEAF_ROWS):
            value -= leaf[row + 1] * load(work.solution, rows[row])
        value = scale * _next_rhs(work, step, root, node, scale * value)
        for row in range(LEAF_ROWS):
            store(work.rhs, rows[row], load(work.rhs, rows[row]) - leaf[row + 1] * value)
        at, place, node = at + 1 + LEAF_ROWS, place + LEAF_ROWS, node + 1


@helper
def _leaf(factor: Array, at: int) -> tuple[Lanes, ...]:
    return load(factor, at), load(factor, at + 1), load(factor, at + 2), load(factor, at + 3), load(factor, at + 4)


@helper
def _leaf_rows(rows: Table, at: int) -> tuple[int, ...]:
    return rows[np.uint64(at)], rows[np.uint64(at + 1)], rows[np.uint64(at + 2)], rows[np.uint64(at + 3)]


@helper
def _next_rhs(work: Workspace, step: int, root: float, node: int, solution: Lanes) -> Lanes:
    """Take v_j at one node to v_j+1, given M v_j there."""
    if len(work.history):
        store(work.history, step * len(work.state) + node, solution)
    state = splat(GROWTH) * (solution - splat(root) * load(work.state, node))
    store(work.state, node, state)
    return _forced(work, step + 1, node, state)


@helper
def _forced(work: Workspace, step: int, node: int, state: Lanes) -> Lanes:
    return state + load(work.forcing, step * len(work.state) + node) if step < len(work.forcing) else state


@helper
def _add_inflow(bulk: Bulk, work: Workspace, step: int) -> None:
    rows = len(bulk.modes)
    for mode in range(rows):
        total = splat(0.0)
        for source in range(step + 1):
            total += splat(bulk.inflow[step, source, mode]) * load(work.bulk_inputs, source * rows + mode)
        store(work.modal, mode, total)
    _multiply(bulk.modes, work.modal, work.product)
    interface = work.rhs[len(work.rhs) - rows :]
    for row in range(rows):
        store(interface, row, load(interface, row) + load(work.product, row))


@helper
def _record_interface(bulk: Bulk, work: Workspace, step: int) -> None:
    _multiply(bulk.modes.T, work.solution[len(work.solution) - len(bulk.modes) :], work.bulk_inputs[step + 1])


@helper
def _read(bulk: Bulk, sensors: Indices, work: Workspace, step: int) -> None:
    _multiply(bulk.readings[step, :, : (step + 1) * len(bulk.modes)], work.bulk_inputs, work.product)
    for number, node in enumerate(sensors):
        store(work.readings[number], step, load(work.state, node) if node >= 0 else load(work.product, ~node))


@helper
def _multiply(matrix: Array, vectors: Array, out: Array) -> None:
    """out = matrix @ vectors. Four rows go together, since one sum alone waits on each of its additions."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), 4):
        second, third, fourth = min(first + 1, last), min(first + 2, last), min(first + 3, last)
        sum0 = sum1 = sum2 = sum3 = splat(0.0)
        for column in range(matrix.shape[1]):
            vector = load(vectors, column)
            sum0 += splat(matrix[first, column]) * vector
            sum1 += splat(matrix[second, column]) * vector
            sum2 += splat(matrix[third, column]) * vector
            sum3 += splat(matrix[fourth, column]) * vector
        store(out, first, sum0)
        store(out, second, sum1)
        store(out, third, sum2)
        store(out, fourth, sum3)

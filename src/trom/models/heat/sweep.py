"""The loop over the vectors v_j of `stepping`, for LANES points or directions at once."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper, routine
from trom.models.heat.bulk import Bulk
from trom.models.heat.cholesky import VARIES, Factor, load_row
from trom.models.heat.stepping import GROWTH, Stepping
from trom.models.heat.substitution import backward, forward
from trom.models.heat.symbolic import Pattern, Table
from trom.models.heat.traversal import BACKWARD, LEAF_ROWS, LEAVES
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
    tail = pattern.tail_start  # the panels of the interface begin here
    panels = len(pattern.columns) - 1
    zero = np.int64(0)  # a literal 0 would compile each callee a second time
    for node in range(len(work.state)):
        store(work.rhs, node, _forced(work, zero, node, load(work.state, node)))
    _read(bulk, sensors, work, zero)
    forward(pattern, work.factor, work.rhs, zero, tail)
    for step, root in enumerate(time.roots):
        _add_inflow(bulk, work, step)
        forward(pattern, work.factor, work.rhs, tail, panels)
        _advance(pattern, work, step, root, tail, panels)
        _record_interface(bulk, work, step)
        is_last = step + 1 == len(time.roots)
        only_sensors = is_last and not len(work.history)
        visits = pattern.last_visits if only_sensors else pattern.visits[step % 2]
        for number in range(len(visits)):
            start = visits[number]["start"]
            stop = visits[number]["stop"]
            kind = visits[number]["kind"]
            if kind == BACKWARD:
                _advance(pattern, work, step, root, start, stop)
            elif kind == LEAVES:
                _advance_leaves(pattern, work, step, root, start, stop)
            elif not is_last:
                forward(pattern, work.factor, work.rhs, start, stop)
        _read(bulk, sensors, work, step + 1)


@helper
def _advance(
    pattern: Pattern, work: Workspace, step: int, root: float, start: int, stop: int
) -> None:
    """Finish this solve on some panels, and set up the next one there."""
    backward(pattern, work.factor, work.rhs, work.solution, start, stop)
    for node in range(np.int64(pattern.columns[start]), np.int64(pattern.columns[stop])):
        store(work.rhs, node, _next_rhs(work, step, root, node, load(work.solution, node)))


@helper
def _advance_leaves(
    pattern: Pattern, work: Workspace, step: int, root: float, start: int, stop: int
) -> None:
    """The same, and the next forward substitution too, while the leaf is still in registers."""
    factor = work.factor
    at = np.int64(pattern.entries[start])
    place = np.int64(pattern.row_start[start])
    node = np.int64(pattern.columns[start])
    for panel in range(np.uint32(start), np.uint32(stop)):
        leaf = _leaf(factor.lanes, at) if factor.flags[panel] & VARIES else _leaf(factor.common, at)
        rows = _leaf_rows(pattern.rows, place)
        scale = leaf[0]
        value = scale * _forced(work, step, node, load(work.state, node))
        for row in range(LEAF_ROWS):
            value -= leaf[row + 1] * load(work.solution, rows[row])
        value = scale * _next_rhs(work, step, root, node, scale * value)
        for row in range(LEAF_ROWS):
            store(work.rhs, rows[row], load(work.rhs, rows[row]) - leaf[row + 1] * value)
        at += 1 + LEAF_ROWS
        place += LEAF_ROWS
        node += 1


@helper
def _leaf(factor: Array, at: int) -> tuple[Lanes, ...]:
    """A leaf's reciprocal diagonal entry, and the four below it."""
    below = load_row(factor, at + 1, LEAF_ROWS)
    return load(factor, at), below[0], below[1], below[2], below[3]


@helper
def _leaf_rows(rows: Table, at: int) -> tuple[int, ...]:
    return (
        rows[np.uint64(at)],
        rows[np.uint64(at + 1)],
        rows[np.uint64(at + 2)],
        rows[np.uint64(at + 3)],
    )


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
    if step < len(work.forcing):
        return state + load(work.forcing, step * len(work.state) + node)
    return state


@helper
def _add_inflow(bulk: Bulk, work: Workspace, step: int) -> None:
    """Add the bulk's memory of earlier steps to the interface's right-hand side."""
    rows = len(bulk.modes)
    for mode in range(rows):
        total = splat(0.0)
        for source in range(step + 1):
            earlier = load(work.bulk_inputs, source * rows + mode)
            total += splat(bulk.inflow[step, source, mode]) * earlier
        store(work.modal, mode, total)
    _multiply(bulk.modes, work.modal, work.product)
    interface = work.rhs[len(work.rhs) - rows :]
    for row in range(rows):
        store(interface, row, load(interface, row) + load(work.product, row))


@helper
def _record_interface(bulk: Bulk, work: Workspace, step: int) -> None:
    interface = work.solution[len(work.solution) - len(bulk.modes) :]
    _multiply(bulk.modes.T, interface, work.bulk_inputs[step + 1])


@helper
def _read(bulk: Bulk, sensors: Indices, work: Workspace, step: int) -> None:
    inputs_so_far = (step + 1) * len(bulk.modes)
    _multiply(bulk.readings[step, :, :inputs_so_far], work.bulk_inputs, work.product)
    for number, node in enumerate(sensors):
        value = load(work.state, node) if node >= 0 else load(work.product, ~node)
        store(work.readings[number], step, value)


@helper
def _multiply(matrix: Array, vectors: Array, out: Array) -> None:
    """out = matrix @ vectors. Rows go in fours, since one sum alone waits on each addition."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), 4):
        second = min(first + 1, last)
        third = min(first + 2, last)
        fourth = min(first + 3, last)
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

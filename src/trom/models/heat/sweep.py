"""The compiled loop over the basis vectors v_j of `stepping`, for LANES parameters or directions at once."""

from typing import NamedTuple

import numpy as np

from trom.arrays import Array, Indices
from trom.jit import helper, routine
from trom.models.heat.bulk import Bulk
from trom.models.heat.cholesky import backward, forward
from trom.models.heat.stepping import GROWTH, Stepping
from trom.models.heat.symbolic import Pattern, Table
from trom.models.simd import load, splat, store


class Workspace(NamedTuple):
    """Everything that the solver writes. All arrays but `row_at` have LANES as their last axis."""

    coefficients: Array  # (edges + 1): the conductivities, then 1
    factor: Array
    row_at: Table
    state: Array  # (unknowns): v_j
    rhs: Array  # (unknowns)
    solution: Array  # (unknowns): M v_j
    bulk_inputs: Array  # (input, mode)
    modal: Array  # (mode)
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
    _load_rhs(work, zero, zero, size)
    _read(bulk, sensors, work, zero)
    forward(pattern, work.factor, work.rhs, zero, tail)
    for step, root in enumerate(time.roots):
        _add_inflow(bulk, work, step)
        forward(pattern, work.factor, work.rhs, tail, panels)
        _advance(pattern, work, step, root, tail, panels)
        _record_interface(bulk, work, step)
        tour = pattern.tours[step % 2]
        for visit in range(len(tour)):
            start, stop, is_forward = tour[visit, 0], tour[visit, 1], tour[visit, 2]
            if not is_forward:
                _advance(pattern, work, step, root, start, stop)
            elif step + 1 < len(time.roots):
                forward(pattern, work.factor, work.rhs, start, stop)
        _read(bulk, sensors, work, step + 1)
        if len(work.history):
            for node in range(size):
                store(work.history, step * size + node, load(work.solution, node))


@helper
def _advance(pattern: Pattern, work: Workspace, step: int, root: float, start: int, stop: int) -> None:
    """Finish this solve on some panels, and set up the next one there."""
    backward(pattern, work.factor, work.rhs, work.solution, start, stop)
    first, last = np.int64(pattern.columns[start]), np.int64(pattern.columns[stop])
    for node in range(first, last):
        store(
            work.state,
            node,
            splat(GROWTH) * (load(work.solution, node) - splat(root) * load(work.state, node)),
        )
    _load_rhs(work, step + 1, first, last)


@helper
def _load_rhs(work: Workspace, step: int, first: int, last: int) -> None:
    for node in range(first, last):
        value = load(work.state, node)
        if step < len(work.forcing):
            value += load(work.forcing, step * len(work.state) + node)
        store(work.rhs, node, value)


@helper
def _add_inflow(bulk: Bulk, work: Workspace, step: int) -> None:
    rows = len(bulk.modes)
    for mode in range(rows):
        total = splat(0.0)
        for source in range(step + 1):
            total += splat(bulk.inflow[step, source, mode]) * load(work.bulk_inputs, source * rows + mode)
        store(work.modal, mode, total)
    interface = len(work.rhs) - rows
    for mode in range(rows):
        amplitude = load(work.modal, mode)
        for row in range(rows):
            at = interface + row
            store(work.rhs, at, load(work.rhs, at) + splat(bulk.modes[row, mode]) * amplitude)


@helper
def _record_interface(bulk: Bulk, work: Workspace, step: int) -> None:
    rows = len(bulk.modes)
    inputs, interface = work.bulk_inputs[step + 1], len(work.solution) - rows
    for mode in range(rows):
        store(inputs, mode, splat(0.0))
    for row in range(rows):
        value = load(work.solution, interface + row)
        for mode in range(rows):
            store(inputs, mode, load(inputs, mode) + splat(bulk.modes[row, mode]) * value)


@helper
def _read(bulk: Bulk, sensors: Indices, work: Workspace, step: int) -> None:
    rows = len(bulk.modes)
    for number, node in enumerate(sensors):
        total = splat(0.0)
        if node >= 0:
            total = load(work.state, node)
        else:
            for source in range(step + 1):
                weights, part = bulk.readings[~node, step, source], splat(0.0)
                for mode in range(rows):
                    part += splat(weights[mode]) * load(work.bulk_inputs, source * rows + mode)
                total += part
        store(work.readings[number], step, total)

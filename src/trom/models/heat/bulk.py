"""Exact elimination of the bulk: the columns on the right that no inclusion reaches.

The conductivity is 1 there, so the operator is diagonal in a product of one-dimensional
eigenvectors. The bulk then acts on the last kept column, the interface, mode by mode: through a
Schur complement, and through a memory of the interface's earlier values.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.models.heat.mesh import Mesh
from trom.models.heat.stepping import GROWTH, Stepping


class Bulk(NamedTuple):
    """Responses to inputs: input 0 is the initial state, and j + 1 is M v_j on the interface."""

    modes: Array  # (rows, modes)
    schur: Array  # (rows, rows), added to the interface's block of I + shift K
    initial: Array  # (modes,), input 0 for w_0 = 1
    inflow: Array  # (j, input, mode): what solve j finds on the interface's right-hand side
    readings: Array  # (j, sensor, input and mode): v_j at the sensors in the bulk


def eliminate_bulk(mesh: Mesh, columns: int, time: Stepping) -> Bulk:
    """Eliminate all but the first `columns` columns; none, if those are all."""
    steps_x, steps_y = mesh.differences()
    along_x, along_y = mesh.root_weights()
    operator_x = time.shift * steps_x.T @ steps_x
    values_x, modes_x = np.linalg.eigh(operator_x[columns:, columns:])
    values_y, modes = np.linalg.eigh(time.shift * steps_y.T @ steps_y)
    resolvent = 1 / (1 + values_y[:, None] + values_x)
    coupling = -operator_x[columns - 1, columns:] @ modes_x  # of the interface to each mode
    # The edge from the interface into the bulk adds this to the interface's diagonal.
    own_edge = time.shift * np.sum(steps_x[columns:, columns - 1] ** 2)

    column, row = mesh.sensor_nodes()
    in_bulk = column >= columns
    at_sensors_x = modes_x[column[in_bulk] - columns].T
    at_sensors_y = modes[row[in_bulk]]

    # The recurrence of `Stepping` in the bulk, with state[input, mode along y, mode along x].
    degree = len(time.roots)
    state = np.zeros((degree + 1, *resolvent.shape))
    state[0] = along_x[columns:] @ modes_x
    inflow = []
    readings = [state @ at_sensors_x]
    for step, root in enumerate(time.roots):
        solution = resolvent * state
        inflow.append(solution @ coupling)
        solution[step + 1] = resolvent * coupling
        state = GROWTH * (solution - root * state)
        readings.append(state @ at_sensors_x)
    at_sensors = np.einsum("jims,sm->jsim", readings, at_sensors_y, order="C")
    return Bulk(
        modes=np.ascontiguousarray(modes),
        schur=(modes * (own_edge - resolvent @ coupling**2)) @ modes.T,
        initial=along_y @ modes,
        inflow=np.array(inflow),
        readings=at_sensors.reshape(degree + 1, len(at_sensors_y), (degree + 1) * len(modes)),
    )

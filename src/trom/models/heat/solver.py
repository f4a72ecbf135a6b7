"""The heat solver for all parameters whose inclusions stay left of one mesh column."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from trom._support.arrays import Array, Indices
from trom._support.jit import helper, kernel
from trom.models.heat.bulk import Bulk, eliminate_bulk
from trom.models.heat.cholesky import CHANGED, VARIES, Factor, Terms, factorise
from trom.models.heat.conductivity import conductivity, conductivity_derivatives
from trom.models.heat.dissection import dissection_order
from trom.models.heat.mesh import Mesh
from trom.models.heat.stepping import GROWTH, Stepping, stepping
from trom.models.heat.sweep import Workspace, sweep
from trom.models.heat.symbolic import Pattern, analyse, locate, table
from trom.models.simd import LANES, Lanes, differ, lane_zeros, load, splat, store

# Nine cells from its rim an inclusion changes the conductivity by 2e-8, and sensors by under 1e-10.
_REACH_IN_CELLS = 9
_CUTS = 32  # distinct places to cut, so that few patterns need analysing


def columns_reached(mesh: Mesh, alphas: Array) -> Indices:
    """For each of (B, D) points, the number of columns from the left that its inclusions affect."""
    rim = (alphas[:, 0::3] + alphas[:, 2::3]).max(axis=1)
    spacing = mesh.columns // _CUTS
    cuts = np.ceil((rim * mesh.cells + _REACH_IN_CELLS - 0.5) / spacing)
    return spacing * np.clip(cuts, 2, _CUTS).astype(np.int64)


def sharing_order(alphas: Array) -> Indices:
    """An order of (B, D) points in which neighbours share inclusions, so parts of the factor."""
    if len(alphas) <= LANES:  # One group shares the same in any order.
        return np.arange(len(alphas))
    inclusions = alphas.T.reshape(-1, 3, len(alphas))
    variety = [len(set(zip(*inclusion.tolist(), strict=True))) for inclusion in inclusions]
    keys = np.concatenate(inclusions[np.argsort(variety, kind="stable")])
    return np.lexsort(keys[::-1])  # the inclusion with the fewest distinct values changes slowest


class Solver:
    """What all such points share: the bulk's response, the factor's pattern and its assembly."""

    def __init__(self, mesh: Mesh, columns: int, steps: int) -> None:
        self.mesh = mesh
        self.time = stepping(steps)
        self.bulk = eliminate_bulk(mesh, columns, self.time)
        gradient, self.midpoints = mesh.gradient(columns)
        # The matrix is `constant` + shift G^T diag(conductivity) G. The bulk couples all of the
        # last column.
        size = gradient.shape[1]
        zeros = sparse.csr_array((size - mesh.rows, size - mesh.rows))
        constant = sparse.eye_array(size) + sparse.block_diag([zeros, self.bulk.schur])
        clique = sparse.block_diag([zeros, np.ones_like(self.bulk.schur)])
        structure = sparse.csr_array(gradient.T @ gradient + clique)

        column, row = mesh.sensor_nodes()
        kept = column < columns
        sensed = column[kept] * mesh.rows + row[kept]
        elimination_order = dissection_order(columns, mesh.rows)
        self.pattern, self.numbers = analyse(structure, elimination_order, mesh.rows, sensed)

        # From here on, unknowns are in the factor's order.
        order = np.argsort(self.numbers)
        constant = sparse.csr_array(constant)[order][:, order]
        self.gradient = sparse.csr_array(np.sqrt(self.time.shift) * gradient[:, order])
        self.terms = _terms(self.pattern, self.gradient, constant)
        root_weights = np.outer(*mesh.root_weights())
        self.initial = root_weights.ravel()[order]
        self.sensors = -np.cumsum(~kept, dtype=np.int64)  # as `sweep` numbers those in the bulk
        self.sensors[kept] = self.numbers[sensed]
        self.sensor_weights = root_weights[column, row]

    def observe(self, alphas: Array) -> Array:
        """(B, sensors, times) for (B, D) parameters."""
        return 1 - self._combine(self._run(alphas, self._workspace()))

    def field(self, alpha: Array) -> Array:
        """(times, unknowns) for one parameter, in the mesh's order."""
        states = [self.initial]
        solutions = self._solutions(alpha).history[:, :, 0]
        for root, solution in zip(self.time.roots, solutions, strict=True):
            states.append(GROWTH * (solution - root * states[-1]))
        return 1 - (self.time.weights @ states / self.initial)[:, self.numbers]

    def sensitivities(self, alpha: Array) -> Array:
        """(D, sensors, times). The derivative of M v is M (v' - shift K' M v): the same factor."""
        work = self._solutions(alpha)
        gradients = (self.gradient @ work.history[:, :, 0].T).T
        divergence = -self.gradient.T
        # The history has served, and its memory has the shape that the forcing needs.
        work = work._replace(forcing=work.history, history=work.forcing)
        slopes = conductivity_derivatives(alpha, self.midpoints, self.mesh.cells)
        readings = []
        for group in np.split(slopes, range(LANES, len(slopes), LANES)):
            by_lane = np.pad(group, ((0, LANES - len(group)), (0, 0))).T.copy()
            for forcing, gradient in zip(work.forcing, gradients, strict=True):
                forcing[:] = divergence @ (by_lane * gradient[:, None])
            work.state[:] = work.bulk_inputs[0] = 0
            sweep(self.pattern, self.bulk, self.time, self.sensors, work)
            readings.append(work.readings[:, :, : len(group)].transpose(2, 0, 1).copy())
        return -self._combine(np.concatenate(readings))

    def _solutions(self, alpha: Array) -> Workspace:
        """A workspace after the solves for one point, with every M v_j in its `history`."""
        history = lane_zeros(len(self.time.roots), len(self.initial))
        work = self._workspace()._replace(history=history)
        self._run(alpha[None], work)
        return work

    def _run(self, alphas: Array, work: Workspace) -> Array:
        return _solve_groups(
            self.pattern,
            self.terms,
            self.bulk,
            self.time,
            self.sensors,
            self.initial,
            self.midpoints,
            self.mesh.cells,
            alphas,
            work,
        )

    def _combine(self, readings: Array) -> Array:
        # One small product for each point: a large one would round differently by batch size.
        return readings @ self.time.weights.T / self.sensor_weights[:, None]

    def _workspace(self) -> Workspace:
        size = len(self.initial)
        vectors = len(self.time.roots) + 1
        rows = self.mesh.rows
        edges = self.midpoints.shape[1]
        entries = int(self.pattern.entries[-1])
        factor = Factor(
            lanes=lane_zeros(entries),
            common=np.zeros(entries),
            flags=np.zeros(len(self.pattern.columns) - 1, np.uint32),
            row_at=np.zeros(size, np.uint32),
        )
        return Workspace(
            coefficients=lane_zeros(edges + 1),
            flags=np.zeros(edges + 1, np.uint32),
            factor=factor,
            state=lane_zeros(size),
            rhs=lane_zeros(size),
            solution=lane_zeros(size),
            bulk_inputs=lane_zeros(vectors, rows),
            modal=lane_zeros(rows),
            product=lane_zeros(rows),
            readings=lane_zeros(len(self.sensors), vectors),
            forcing=lane_zeros(0, size),
            history=lane_zeros(0, size),
        )


solver = lru_cache(maxsize=_CUTS)(Solver)


@kernel
def _solve_groups(
    pattern: Pattern,
    terms: Terms,
    bulk: Bulk,
    time: Stepping,
    sensors: Indices,
    initial: Array,
    midpoints: Array,
    cells: int,
    alphas: Array,
    work: Workspace,
) -> Array:
    """The readings (B, sensors, j). Spare lanes of the last group repeat its last parameter."""
    readings = np.empty((len(alphas), *work.readings.shape[:2]))
    group = np.empty((alphas.shape[1], LANES))
    edges = midpoints.shape[1]
    for first in range(0, len(alphas), LANES):
        for parameter, lane in np.ndindex(group.shape):
            group[parameter, lane] = alphas[min(first + lane, len(alphas) - 1), parameter]
        for edge in range(edges):
            value = conductivity(group, midpoints[0, edge], midpoints[1, edge], cells)
            _set_coefficient(work, edge, value)
        _set_coefficient(work, edges, splat(1.0))
        factorise(pattern, terms, work.coefficients, work.flags, work.factor)
        for node in range(len(initial)):
            store(work.state, node, splat(initial[node]))
        for mode in range(len(bulk.initial)):
            store(work.bulk_inputs, mode, splat(bulk.initial[mode]))
        sweep(pattern, bulk, time, sensors, work)
        for lane in range(min(LANES, len(alphas) - first)):
            for sensor, vector in np.ndindex(readings.shape[1:]):
                readings[first + lane, sensor, vector] = work.readings[sensor, vector, lane]
    return readings


@helper
def _set_coefficient(work: Workspace, number: int, value: Lanes) -> None:
    changed = differ(value, load(work.coefficients, number))  # always so in a new workspace
    store(work.coefficients, number, value)
    varies = differ(value, splat(work.coefficients[number, 0]))
    work.flags[number] = CHANGED * changed + VARIES * varies


def _terms(pattern: Pattern, gradient: sparse.csr_array, constant: sparse.csr_array) -> Terms:
    """The lower triangle of constant + G^T diag(c) G, with c's last element standing for 1."""
    fixed = sparse.tril(constant).tocoo()
    # An entry of G is one end of an edge, and gives a term on the diagonal. An edge with two ends
    # gives one more below the diagonal.
    ends = gradient.tocoo()
    second = np.flatnonzero(ends.row[1:] == ends.row[:-1]) + 1
    first = second - 1
    lower, higher = np.sort([ends.col[first], ends.col[second]], axis=0)
    row = np.concatenate([fixed.row, ends.col, higher]).astype(np.int64)
    column = np.concatenate([fixed.col, ends.col, lower]).astype(np.int64)
    source = np.concatenate([np.full(fixed.nnz, gradient.shape[0]), ends.row, ends.row[second]])
    weight = np.concatenate([fixed.data, ends.data**2, ends.data[first] * ends.data[second]])
    entry = locate(pattern, row, column)
    order = np.argsort(entry, kind="stable")
    return Terms(
        start=table(np.searchsorted(entry[order], pattern.entries)),
        entry=table(entry[order]),
        source=table(source[order]),
        weight=weight[order],
    )

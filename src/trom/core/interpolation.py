"""Compiled evaluation of a train between its nodes, in coordinates of the unit cube."""

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import fast_routine, kernel
from trom._support.products import four_products
from trom._support.short_loops import short_loops
from trom.core.contraction import ROWS, WIDTH, apply, blend, matrix_at

_LOW_ORDER = 3

_inlined = kernel(_nrt=False, fastmath={"contract", "reassoc"}, forceinline=True)


def core_table(cores: list[Array], order: int) -> Indices:
    """A row (address, r, n, r', stencil size) for each C-ordered core, which the caller must keep alive.

    Kernels take this in place of the cores: one compiled version then serves every D, with no copy.
    """
    return np.array([(core.ctypes.data, *core.shape, min(order, core.shape[1])) for core in cores], np.int64)


@kernel
def scratch_for(table: Indices) -> Array:
    """Working memory for `interpolate`: two sets of D + 1 vectors, the stencil, and two blended blocks of rows."""
    rank, order = int(table[:, 1].max()), int(table[:, 4].max())
    length = (max(rank * min(order, _LOW_ORDER), order) // WIDTH + 1) * WIDTH
    size = (2 * len(table) + 4 + 2 * ROWS) * length
    memory = np.zeros(size + WIDTH)
    skip = -(memory.ctypes.data // 8) % WIDTH  # so that no chunk straddles two cache lines
    return memory[skip : skip + size].reshape(-1, length)


@_inlined
def _stencil(unit: float, nodes: int, size: int, weights: Array, slopes: Array) -> int:
    """Lagrange weights and their derivatives; returns the first node.

    The stencil belongs to the cell, not to the nearest node, so the interpolant is continuous at every order.
    """
    position = unit * (nodes - 1)
    cell = min(int(position), nodes - 2)
    first = max(min(cell - (size - 1) // 2, nodes - size), 0)
    for node in range(size):
        weight, slope, divisor = 1.0, 0.0, 1.0
        for other in range(size):
            if other != node:
                slope = slope * (position - first - other) + weight
                weight *= position - first - other
                divisor *= node - other
        weights[node], slopes[node] = weight * (1 / divisor), slope * (1 / divisor) * (nodes - 1)
    return first


@fast_routine
def interpolate(table: Indices, unit: Array, derivatives: bool, scratch: Array, out: Array) -> None:
    """Put the reduced vector c into out[0] and, if asked, dc/du_k into out[k + 1].

    Vectors travel from the last core to the first, so no two matrices are ever multiplied, and only the
    slices under the stencil are read.
    """
    short_loops()
    order = 0
    for axis in range(len(table)):
        order = max(order, table[axis, 4])
    # The paper's orders keep their own order of summation, as rounding decides some of its counts of iterations.
    if order <= _LOW_ORDER:
        _by_long_products(table, unit, derivatives, scratch, out)
    else:
        interpolate_blended(table, unit, derivatives, scratch, out)


@fast_routine
def _by_long_products(table: Indices, unit: Array, derivatives: bool, scratch: Array, out: Array) -> None:
    """The stencil's slices are adjacent in each row, so one product with the spread vector serves them all."""
    short_loops()
    dim = len(table)
    vectors, spread, weights, slopes = scratch[: dim + 1], scratch[dim + 1 :], scratch[-1], scratch[-2]
    vectors[0, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        rank, nodes, inner, size = table[axis, 1], table[axis, 2], table[axis, 3], table[axis, 4]
        core = matrix_at(table[axis, 0], (rank, nodes * inner))
        first = _sized_stencil(unit[axis], nodes, size, weights, slopes)
        _spread(weights, size, vectors[0], inner, spread[0])
        last = dim + 1 if derivatives else axis + 1
        for number in range(axis + 1, last):
            is_new = number == axis + 1
            _spread(slopes if is_new else weights, size, vectors[0 if is_new else number], inner, spread[number])
        result = vectors if axis else out
        for row in range(0, rank, 4):
            for number in range(axis, last):
                slot = number if number > axis else 0
                four_products(core, row, first * inner, spread[slot], size * inner, result[slot])


@_inlined
def _spread(weights: Array, size: int, vector: Array, length: int, out: Array) -> None:
    """The Kronecker product of the weights and the vector."""
    for node in range(size):
        part = out[node * length :]
        for at in range(length):
            part[at] = weights[node] * vector[at]


@fast_routine
def interpolate_blended(table: Indices, unit: Array, derivatives: bool, scratch: Array, out: Array) -> None:
    """The faster way: the stencil is applied to the core once, and not once for each derivative."""
    short_loops()
    dim = len(table)
    source, target, rest = 0, dim + 1, 2 * dim + 2
    weights, slopes, rows, sloped_rows = scratch[rest], scratch[rest + 1], scratch[rest + 2], scratch[rest + 2 + ROWS]
    scratch[source, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        rank, nodes, inner, size = table[axis, 1], table[axis, 2], table[axis, 3], table[axis, 4]
        first, step = _sized_stencil(unit[axis], nodes, size, weights, slopes) * inner, nodes * inner
        for row in range(0, rank, ROWS):
            i, j, k = min(row + 1, rank - 1), min(row + 2, rank - 1), min(row + 3, rank - 1)
            starts = first + row * step, first + i * step, first + j * step, first + k * step
            blend(table[axis, 0], starts, inner, size, weights, rows)
            apply(rows, scratch[source], inner, scratch[target], row)
            if derivatives:
                blend(table[axis, 0], starts, inner, size, slopes, sloped_rows)
                apply(sloped_rows, scratch[source], inner, scratch[target + axis + 1], row)
                for number in range(axis + 2, dim + 1):
                    apply(rows, scratch[source + number], inner, scratch[target + number], row)
        source, target = target, source
    for number in range(dim + 1 if derivatives else 1):
        for at in range(table[0, 1]):
            out[number, at] = scratch[source + number, at]


@fast_routine
def _sized_stencil(unit: float, nodes: int, size: int, weights: Array, slopes: Array) -> int:
    """The usual sizes as literals, which unrolls the loops and needs no division."""
    if size == 2:
        return _stencil(unit, nodes, 2, weights, slopes)
    if size == 3:
        return _stencil(unit, nodes, 3, weights, slopes)
    if size == 4:
        return _stencil(unit, nodes, 4, weights, slopes)
    if size == 6:
        return _stencil(unit, nodes, 6, weights, slopes)
    if size == 8:
        return _stencil(unit, nodes, 8, weights, slopes)
    return _stencil(unit, nodes, size, weights, slopes)


@kernel
def interpolate_many(table: Indices, units: Array, derivatives: bool) -> Array:
    """(B, 1, r), or with derivatives (B, D + 1, r), for (B, D) points."""
    out = np.empty((len(units), len(table) + 1 if derivatives else 1, table[0, 1]))
    scratch = scratch_for(table)
    for number in range(len(units)):
        interpolate(table, units[number], derivatives, scratch, out[number])
    return out

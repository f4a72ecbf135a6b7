"""Compiled evaluation of a train between its nodes, in coordinates of the unit cube."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trom.arrays import Array, Indices
from trom.jit import fast_routine, kernel


def core_table(cores: list[Array], order: int) -> Indices:
    """A row (address, r, n, r', stencil size) for each C-ordered core, which the caller must keep alive.

    Kernels take this in place of the cores: one compiled version then serves every D, with no copy.
    """
    return np.array([(core.ctypes.data, *core.shape, min(order, core.shape[1])) for core in cores], np.int64)


@intrinsic
def _core_at(_: Any, address: Any, shape: Any) -> Any:
    """The array at an address. numba's own `carray` needs the reference counts that these kernels do without."""
    core = types.Array(types.float64, 3, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, size = context.make_array(core)(context, builder), context.get_constant(types.intp, 8)
        _, nodes, inner = extents = cgutils.unpack_tuple(builder, arguments[1])
        strides = [builder.mul(builder.mul(nodes, inner), size), builder.mul(inner, size), size]
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(array, data=data, shape=extents, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return core(address, shape), emit


@kernel
def scratch_for(table: Indices) -> Array:
    """Working memory for `interpolate`."""
    return np.empty((3, len(table) + 2, max(table[:, 1].max(), table[:, 4].max())))


@fast_routine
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
        weights[node], slopes[node] = weight / divisor, slope / divisor * (nodes - 1)
    return first


@fast_routine
def interpolate(table: Indices, unit: Array, derivatives: bool, scratch: Array, out: Array) -> None:
    """Put the reduced vector c into out[0] and, if asked, dc/du_k into out[k + 1].

    Vectors travel from the last core to the first, so no two matrices are ever multiplied, and only the
    slices under the stencil are read.
    """
    dim = len(table)
    weights, slopes, mixed = scratch[2, 0], scratch[2, 1], scratch[2, 2]
    scratch[dim % 2, 0, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        rank, nodes, inner, size = table[axis, 1], table[axis, 2], table[axis, 3], table[axis, 4]
        core = _core_at(table[axis, 0], (rank, nodes, inner))
        before, after = scratch[(axis + 1) % 2], scratch[axis % 2] if axis else out
        first = _stencil(unit[axis], nodes, size, weights, slopes)
        for row in range(rank):
            value = slope = 0.0
            for node in range(size):
                product = dot(core[row, first + node], before[0])
                value += weights[node] * product
                slope += slopes[node] * product
            after[0, row] = value
            if derivatives:
                after[axis + 1, row] = slope
                if axis + 1 < dim:
                    _mix(core[row], first, size, weights, mixed)
                for later in range(axis + 2, dim + 1):
                    after[later, row] = dot(mixed[:inner], before[later])


@fast_routine
def dot(left: Array, right: Array) -> float:
    total = 0.0
    for at in range(len(left)):
        total += left[at] * right[at]
    return total


@fast_routine
def _mix(slices: Array, first: int, size: int, weights: Array, mixed: Array) -> None:
    for at in range(slices.shape[1]):
        mixed[at] = weights[0] * slices[first, at]
    for node in range(1, size):
        for at in range(slices.shape[1]):
            mixed[at] += weights[node] * slices[first + node, at]


@kernel
def interpolate_many(table: Indices, units: Array, derivatives: bool) -> Array:
    """(B, 1, r), or with derivatives (B, D + 1, r), for (B, D) points."""
    out = np.empty((len(units), len(table) + 1 if derivatives else 1, table[0, 1]))
    scratch = scratch_for(table)
    for number in range(len(units)):
        interpolate(table, units[number], derivatives, scratch, out[number])
    return out

"""Compiled evaluation of a train between its nodes, in coordinates of the unit cube."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from trom._support.arrays import Array, Indices
from trom._support.jit import fast_routine, kernel
from trom._support.products import four_products

_inlined = kernel(_nrt=False, fastmath={"contract", "reassoc"}, forceinline=True)


def core_table(cores: list[Array], order: int) -> Indices:
    """A row (address, r, n, r', stencil size) for each C-ordered core, which the caller must keep alive.

    Kernels take this in place of the cores: one compiled version then serves every D, with no copy.
    """
    return np.array([(core.ctypes.data, *core.shape, min(order, core.shape[1])) for core in cores], np.int64)


@intrinsic
def _core_at(_: Any, address: Any, shape: Any) -> Any:
    """The matrix at an address. numba's own `carray` needs the reference counts that these kernels do without."""
    core = types.Array(types.float64, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, size = context.make_array(core)(context, builder), context.get_constant(types.intp, 8)
        extents = cgutils.unpack_tuple(builder, arguments[1])
        strides = [builder.mul(extents[1], size), size]
        data = builder.inttoptr(arguments[0], array.data.type)
        context.populate_array(array, data=data, shape=extents, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    return core(address, shape), emit


@kernel
def scratch_for(table: Indices) -> Array:
    """Working memory for `interpolate`."""
    return np.empty((3, len(table) + 1, table[:, 1].max() * table[:, 4].max()))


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
        weights[node], slopes[node] = weight / divisor, slope / divisor * (nodes - 1)
    return first


@fast_routine
def interpolate(table: Indices, unit: Array, derivatives: bool, scratch: Array, out: Array) -> None:
    """Put the reduced vector c into out[0] and, if asked, dc/du_k into out[k + 1].

    Vectors travel from the last core to the first, so no two matrices are ever multiplied, and only the
    slices under the stencil are read.
    """
    dim = len(table)
    weights, slopes, spread = scratch[1, 0], scratch[1, 1], scratch[2]
    scratch[0, 0, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        rank, nodes, inner, size = table[axis, 1], table[axis, 2], table[axis, 3], table[axis, 4]
        core, vectors = _core_at(table[axis, 0], (rank, nodes * inner)), scratch[0]
        if size == 3:  # The default order, as a literal, unrolls the loops and needs no division.
            first = _stencil(unit[axis], nodes, 3, weights, slopes) * inner
        else:
            first = _stencil(unit[axis], nodes, size, weights, slopes) * inner
        # The stencil's slices are adjacent in each row, so one long product serves them all.
        _spread(weights, size, vectors[0], inner, spread[0])
        last = dim + 1 if derivatives else axis + 1
        for number in range(axis + 1, last):
            is_new = number == axis + 1
            _spread(slopes if is_new else weights, size, vectors[0 if is_new else number], inner, spread[number])
        result = vectors if axis else out
        for row in range(0, rank, 4):
            for number in range(axis, last):
                slot = number if number > axis else 0
                four_products(core, row, first, spread[slot], size * inner, result[slot])


@_inlined
def _spread(weights: Array, size: int, vector: Array, length: int, out: Array) -> None:
    """The Kronecker product of the weights and the vector."""
    for node in range(size):
        part = out[node * length :]
        for at in range(length):
            part[at] = weights[node] * vector[at]


@kernel
def interpolate_many(table: Indices, units: Array, derivatives: bool) -> Array:
    """(B, 1, r), or with derivatives (B, D + 1, r), for (B, D) points."""
    out = np.empty((len(units), len(table) + 1 if derivatives else 1, table[0, 1]))
    scratch = scratch_for(table)
    for number in range(len(units)):
        interpolate(table, units[number], derivatives, scratch, out[number])
    return out

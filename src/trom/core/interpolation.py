"""The surrogate between its nodes (section 2.2.1), and its Jacobian (section 3.3).

The Lagrange weights chi_d of equation (8) turn core d + 1 into the matrix
B_d = G_{d+1} x_2 chi_d. Their product is the core vector of equation (10),

    c = B_1 B_2 ... B_D,

and the derivative by parameter d has the weights chi'_d in place of chi_d, equation (16).

The products run from right to left, so each is a matrix times a vector. The paper also forms
prefix products, which multiply matrices and cost r^3. Points lie in the unit cube.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import fast_helper, fast_routine, kernel
from trom._support.loops import copy
from trom._support.simd import ROWS, WIDTH, aligned_zeros, block_product, weighted_rows

CoreTable = NDArray[np.void]

_CORE = np.dtype(
    [
        ("address", np.int64),
        ("rows", np.int64),  # the left rank
        ("nodes", np.int64),
        ("columns", np.int64),  # the right rank
        ("order", np.int64),  # p, the number of nodes in a stencil
    ]
)


def core_table(cores: list[Array], order: int) -> CoreTable:
    """The C-ordered cores as kernels take them. The caller must keep the cores alive.

    A tuple of arrays would need a compilation for every D, and one joint array a copy of them all.
    """
    rows = [(core.ctypes.data, *core.shape, min(order, core.shape[1])) for core in cores]
    return np.array(rows, _CORE)


class Scratch(NamedTuple):
    """The working memory of `interpolate`."""

    weights: Array  # the entries of chi_d that are not zero
    slopes: Array  # those of chi'_d
    blocks: Array  # some rows of B_d, and of its derivative
    suffixes: Array  # (2, D + 1, r): B^{>d} of equation (17) and its derivatives, before and after


@kernel
def new_scratch(table: CoreTable) -> Scratch:
    rank = 1
    order = 1
    for core in table:
        rank = max(rank, core["rows"])
        order = max(order, core["order"])
    length = (rank // WIDTH + 1) * WIDTH  # the vector instructions work on whole chunks
    suffixes = aligned_zeros(2 * (len(table) + 1) * length).reshape(2, -1, length)
    blocks = aligned_zeros(2 * ROWS * length).reshape(2, -1)
    return Scratch(np.empty(order), np.empty(order), blocks, suffixes)


@fast_routine
def interpolate(
    table: CoreTable, point: Array, derivatives: bool, scratch: Scratch, out: Array
) -> None:
    """Put the core vector c into out[0] and, if asked, its derivative by axis d into out[d + 1]."""
    dim = len(table)
    block = scratch.blocks[0]
    slope_block = scratch.blocks[1]
    suffix = scratch.suffixes[0]
    product = scratch.suffixes[1]
    suffix[0, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        core = table[axis]
        address = core["address"]
        columns = core["columns"]
        weights = scratch.weights[: core["order"]]
        slopes = scratch.slopes[: core["order"]]
        first_node = lagrange_weights(point[axis], core["nodes"], weights, slopes)
        for row in range(0, core["rows"], ROWS):  # a few at a time, which stay in the cache
            starts = _row_starts(core, row, first_node)
            if derivatives:
                weighted_rows(address, starts, columns, (weights, slopes), (block, slope_block))
                block_product(slope_block, suffix[0], columns, product[axis + 1, row:])
                for later in range(axis + 1, dim):
                    block_product(block, suffix[later + 1], columns, product[later + 1, row:])
            else:
                weighted_rows(address, starts, columns, (weights,), (block,))
            block_product(block, suffix[0], columns, product[0, row:])
        suffix, product = product, suffix
    for number in range(dim + 1 if derivatives else 1):
        copy(suffix[number, : out.shape[1]], out[number])


@fast_helper
def _row_starts(core: np.void, row: int, first_node: int) -> tuple[int, int, int, int]:
    """Where the stencils of four rows begin. Past the core's end they repeat its last row."""
    stride = core["nodes"] * core["columns"]
    offset = first_node * core["columns"]
    last = core["rows"] - 1
    return (
        offset + stride * row,
        offset + stride * min(row + 1, last),
        offset + stride * min(row + 2, last),
        offset + stride * min(row + 3, last),
    )


@fast_helper
def lagrange_weights(position: float, nodes: int, weights: Array, slopes: Array) -> int:
    """Fill in equation (8) and its derivative at 0 <= position <= 1. Returns the first node.

    The paper takes the p closest nodes. Here the stencil belongs to the cell, since the closest
    nodes change in mid-cell at odd orders, where the interpolant would jump.
    """
    order = len(weights)
    cells = nodes - 1
    cell = min(int(position * cells), cells - 1)
    first_node = max(min(cell - (order - 1) // 2, nodes - order), 0)
    if order == 1:  # it jumps anyway, and the last node begins no cell
        first_node = int(position * cells + 0.5)
    offset = position * cells - first_node
    for node in range(order):
        numerator = 1.0
        derivative = 0.0
        denominator = 1.0
        for other in range(order):
            if other != node:
                derivative = derivative * (offset - other) + numerator
                numerator *= offset - other
                denominator *= node - other
        weights[node] = numerator * (1 / denominator)
        slopes[node] = derivative * (1 / denominator) * cells
    return first_node


@kernel
def interpolate_many(table: CoreTable, points: Array, derivatives: bool) -> Array:
    """For (B, D) points, the core vectors (B, 1, r), or with their derivatives (B, D + 1, r)."""
    count = len(table) + 1 if derivatives else 1
    out = np.empty((len(points), count, table[0]["rows"]))
    scratch = new_scratch(table)
    for number in range(len(points)):
        interpolate(table, points[number], derivatives, scratch, out[number])
    return out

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
from numba import uint64
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import array_at, fast_helper, fast_routine, kernel
from trom._support.loops import multiply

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
_BLOCK_ROWS = 4  # of a core, which stay in the cache while all derivatives pass through them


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
    suffixes: Array  # B^{>d} of equation (17), and its derivative along each later axis
    factors: Array  # their Kronecker products with the weights or the slopes


@kernel
def new_scratch(table: CoreTable) -> Scratch:
    rank = 1
    order = 1
    for core in table:
        rank = max(rank, core["rows"])
        order = max(order, core["order"])
    count = len(table) + 1
    suffixes = np.empty((count, rank))
    return Scratch(np.empty(order), np.empty(order), suffixes, np.empty((count, order * rank)))


@fast_routine
def interpolate(
    table: CoreTable, point: Array, derivatives: bool, scratch: Scratch, out: Array
) -> None:
    """Put the core vector c into out[0] and, if asked, its derivative by axis d into out[d + 1].

    B_d is never formed. In each row of a core, the slices under the stencil lie side by side. So
    B_d v is the product of that part of the core with the Kronecker product of chi_d and v.
    """
    dim = len(table)
    suffixes = scratch.suffixes
    factors = scratch.factors
    suffixes[0, 0] = 1.0
    for axis in range(dim - 1, -1, -1):
        info = table[axis]
        columns = info["columns"]
        core = array_at(info["address"], (info["rows"], info["nodes"] * columns))
        weights = scratch.weights[: info["order"]]
        slopes = scratch.slopes[: info["order"]]
        first_node = lagrange_weights(point[axis], info["nodes"], weights, slopes)

        _kronecker(weights, suffixes[0, :columns], factors[0])
        if derivatives:
            _kronecker(slopes, suffixes[0, :columns], factors[axis + 1])
            for later in range(axis + 1, dim):
                _kronecker(weights, suffixes[later + 1, :columns], factors[later + 1])

        products = suffixes if axis > 0 else out
        offset = first_node * columns
        length = len(weights) * columns
        for row in range(0, len(core), _BLOCK_ROWS):
            rows = core[row : row + _BLOCK_ROWS]
            multiply(rows, factors[0, :length], products[0, row:], offset)
            if derivatives:
                for number in range(axis + 1, dim + 1):
                    multiply(rows, factors[number, :length], products[number, row:], offset)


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


@fast_helper
def _kronecker(left: Array, right: Array, out: Array) -> None:
    for i in range(uint64(len(left))):
        start = i * uint64(len(right))
        for j in range(uint64(len(right))):
            out[start + j] = left[i] * right[j]


@kernel
def interpolate_many(table: CoreTable, points: Array, derivatives: bool) -> Array:
    """For (B, D) points, the core vectors (B, 1, r), or with their derivatives (B, D + 1, r)."""
    count = len(table) + 1 if derivatives else 1
    out = np.empty((len(points), count, table[0]["rows"]))
    scratch = new_scratch(table)
    for number in range(len(points)):
        interpolate(table, points[number], derivatives, scratch, out[number])
    return out

"""Vector operations for kernels. Unlike numpy's, they allocate nothing and suit short vectors.

numba wraps a negative index round, and that test would keep a loop from being vectorised. So
indices are unsigned.
"""

from numba import uint64

from trom._support.arrays import Array
from trom._support.jit import fast_helper, generic, helper


@fast_helper
def dot(left: Array, right: Array) -> float:
    """The inner product of `left` and as many entries of `right`."""
    total = 0.0
    for i in range(uint64(len(left))):
        total += left[i] * right[i]
    return total


@fast_helper
def multiply(matrix: Array, vector: Array, out: Array) -> None:
    """out = matrix @ vector.

    Rows go in fours, as one alone is often too short to pay for the start of a vector loop.
    """
    last = len(matrix) - 1
    for row in range(0, len(matrix), 4):
        i = uint64(row)
        j = uint64(min(row + 1, last))
        k = uint64(min(row + 2, last))
        m = uint64(min(row + 3, last))
        sum_i = sum_j = sum_k = sum_m = 0.0
        for column in range(uint64(len(vector))):
            sum_i += matrix[i, column] * vector[column]
            sum_j += matrix[j, column] * vector[column]
            sum_k += matrix[k, column] * vector[column]
            sum_m += matrix[m, column] * vector[column]
        out[i] = sum_i
        out[j] = sum_j
        out[k] = sum_k
        out[m] = sum_m


@fast_helper
def add_multiple(factor: float, vector: Array, out: Array) -> None:
    """out += factor * vector."""
    for i in range(uint64(len(out))):
        out[i] += factor * vector[i]


@helper
def scale(vector: Array, factors: Array) -> None:
    """vector *= factors. Empty `factors` stand for ones."""
    for i in range(uint64(len(factors))):
        vector[i] *= factors[i]


@generic
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]

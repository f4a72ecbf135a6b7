"""The linear algebra behind error bars and checks of the residuals, compiled for a block of fits."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom._support.jit import fast_routine, kernel
from trom._support.products import dot

_NULL = 1e-7  # a column with less than this share outside the span of the others is lost in the Jacobian's own error
SUSPECTS = 3  # the largest residuals that are tested as outliers, since each may hide the others


class Statistics(NamedTuple):
    """Of B fits, in the unit cube and for whitened noise of size 1."""

    covariance: Array  # (B, D, D): (J^T J)^-1
    blind: Mask  # (B, D): the parameter takes part in a direction that changes nothing
    shift: Array  # (B, D): |J^+| e, the most that errors of the sizes e can move the estimate
    suspects: Array  # (B, SUSPECTS + 1): the largest residuals less 3 e, then the largest over sqrt(1 - leverage)
    worst: Indices  # (B,): where that last one is
    pattern: Array  # (B,): the correlation of each residual with the next of its series


def statistics(linearised: Array, errors: Array, weights: Array, free: Mask, sizes: Array, stride: int) -> Statistics:
    """`linearised` is (B, D + 1, N_obs), the residual and the Jacobian's columns, and is overwritten.

    `errors` (B, N_obs) are the surrogate's, `weights` are 0 where a value is missing, and `sizes` are the data's norms.
    """
    count, dim = len(linearised), len(free)
    found = Statistics(
        np.zeros((count, dim, dim)), np.zeros((count, dim), bool), np.zeros((count, dim)),
        np.zeros((count, SUSPECTS + 1)), np.zeros(count, np.int64), np.zeros(count),
    )  # fmt: skip
    _fill(linearised, errors, weights, free, sizes, stride, np.empty((dim + 1, dim)), np.empty(errors.shape[1]), *found)
    return found


@kernel(_nrt=False, fastmath={"contract", "reassoc"})
def _fill(
    linearised: Array, errors: Array, weights: Array, free: Mask, sizes: Array, stride: int, mix: Array, work: Array,
    covariance: Array, blind: Mask, shift: Array, suspects: Array, worst: Indices, pattern: Array,
) -> None:  # fmt: skip
    for row in range(len(linearised)):
        residual, columns = linearised[row, 0], linearised[row, 1:]
        _orthonormalise(columns, free, 1e-13 * sizes[row], mix, mix[-1], blind[row])
        for axis in range(len(free)):
            for at in range(len(work)):
                work[at] = 0.0
            for other in range(axis, len(free)):
                amount, column = mix[other, axis], columns[other]
                for at in range(len(work)):
                    work[at] += amount * column[at]
                for second in range(len(free)):
                    covariance[row, axis, second] += amount * mix[other, second]
            total = 0.0
            for at in range(len(work)):
                total += abs(work[at]) * errors[row, at]
            shift[row, axis] = total
        # What a bound or a penalty keeps the fit from removing says nothing against the data.
        for axis in range(len(free)):
            amount = dot(columns[axis], residual)
            for at in range(len(work)):
                residual[at] -= amount * columns[axis, at]
        pattern[row] = _serial_correlation(residual, weights[row], stride)
        worst[row] = _largest_residuals(residual, columns, errors[row], work, suspects[row])


@fast_routine
def _orthonormalise(columns: Array, free: Mask, rounding: float, mix: Array, lengths: Array, blind: Mask) -> None:
    """Modified Gram-Schmidt in place, so that Q = mix @ J. A column that adds nothing becomes 0, as does its `mix`."""
    for axis in range(len(free)):
        column = columns[axis]
        length = np.sqrt(dot(column, column))
        for other in range(len(free)):
            mix[axis, other] = other == axis
        for other in range(axis):
            amount, earlier = dot(column, columns[other]), columns[other]
            for at in range(len(column)):
                column[at] -= amount * earlier[at]
            for entry in range(other + 1):
                mix[axis, entry] -= amount * mix[other, entry]
        rest = np.sqrt(dot(column, column))
        factor = 1 / rest if free[axis] and rest > _NULL * length + rounding else 0.0
        if free[axis] and not factor:
            blind[axis] = True
            for other in range(axis if length > rounding else 0):
                blind[other] |= abs(mix[axis, other]) * lengths[other] > 1e-3 * length
        lengths[axis] = length
        for at in range(len(column)):
            column[at] *= factor
        for entry in range(axis + 1):
            mix[axis, entry] *= factor


@fast_routine
def _largest_residuals(residual: Array, columns: Array, errors: Array, work: Array, largest: Array) -> int:
    for at in range(len(work)):
        work[at] = 1.0
    for axis in range(len(columns)):
        for at in range(len(work)):
            work[at] -= columns[axis, at] ** 2
    worst = 0
    for at in range(len(work)):
        size = max(abs(residual[at]) - 3 * errors[at], 0.0)
        if size**2 > largest[SUSPECTS] ** 2 * max(work[at], 1e-2):
            worst, largest[SUSPECTS] = at, size / np.sqrt(max(work[at], 1e-2))
        for place in range(SUSPECTS):
            largest[place], size = max(largest[place], size), min(largest[place], size)
    return worst


@fast_routine
def _serial_correlation(residual: Array, weights: Array, stride: int) -> float:
    """Gaps are stepped over."""
    product = 0.0
    for first in range(stride):
        last = 0.0
        for at in range(first, len(residual), stride):
            product += last * residual[at]
            last = residual[at] if weights[at] else last
    return product / (dot(residual, residual) + 1e-300)

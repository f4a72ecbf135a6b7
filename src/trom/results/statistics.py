"""The linear algebra behind error bars and tests of the residuals, compiled for a block of fits.

Each Jacobian J is orthonormalised, Q = J T with a triangle T. Then (J^T J)^-1 = T T^T, the
pseudo-inverse is J^+ = T Q^T, and the leverage of an observation is its row's squared norm in Q.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom._support.jit import fast_helper, kernel
from trom._support.loops import add_multiple, dot

SUSPECTS = 3  # so many of the largest residuals are tested as outliers, as each may hide the others

_RANK_TOLERANCE = 1e-7  # a smaller share of a column is lost in the Jacobian's own error
_ROUNDING = 1e-13  # of the data's norm; a shorter column is rounding error
_INVOLVED = 1e-3  # the share by which a column must take part in a null direction to count
_LEAST_VARIANCE = 1e-2  # of a residual, 1 - leverage; below it the fit follows the value anyway
_ERROR_ROOM = 3  # times the surrogate's rms error, which an outlier must exceed


class Statistics(NamedTuple):
    """Of B fits, in the unit cube and for whitened noise of size 1."""

    covariance: Array  # (B, D, D): (J^T J)^-1
    rank_deficient: Mask  # (B, D): the parameter takes part in a direction that changes nothing
    shift: Array  # (B, D): |J^+| e, the most that errors of the sizes e can move the estimate
    largest: Array  # (B, SUSPECTS): the sizes of the largest residuals, less 3 e
    studentised: Array  # (B,): the largest such size over sqrt(1 - leverage)
    worst: Indices  # (B,): where that one is
    serial_correlation: Array  # (B,): of each residual with the next of its series


def statistics(
    linearised: Array,
    errors: Array,
    weights: Array,
    free: Mask,
    sizes: Array,
    stride: int,
    negligible: Array,
) -> Statistics:
    """Overwrites `linearised`, (B, D + 1, N_obs): the residual and the Jacobian's columns.

    `errors` (B, N_obs) are the surrogate's, `weights` are 0 where a value is missing, and `sizes`
    are the data's norms. `stride` leads from an observation to the next of its series. A parameter
    whose column is no longer than `negligible`, (B,), counts as having no effect.
    """
    count = len(linearised)
    dim = len(free)
    found = Statistics(
        covariance=np.zeros((count, dim, dim)),
        rank_deficient=np.zeros((count, dim), bool),
        shift=np.zeros((count, dim)),
        largest=np.zeros((count, SUSPECTS)),
        studentised=np.zeros(count),
        worst=np.zeros(count, np.int64),
        serial_correlation=np.zeros(count),
    )
    _fill(linearised, errors, weights, free, sizes, stride, negligible, found)
    return found


@kernel(fastmath={"contract", "reassoc"})
def _fill(
    linearised: Array,
    errors: Array,
    weights: Array,
    free: Mask,
    sizes: Array,
    stride: int,
    negligible: Array,
    found: Statistics,
) -> None:
    dim = len(free)
    triangle = np.empty((dim, dim))
    lengths = np.empty(dim)
    work = np.empty(errors.shape[1])
    for row in range(len(linearised)):
        residual = linearised[row, 0]
        columns = linearised[row, 1:]
        rounding = _ROUNDING * sizes[row]
        deficient = found.rank_deficient[row]
        _orthonormalise(columns, free, rounding, negligible[row], triangle, lengths, deficient)
        for axis in range(dim):
            found.shift[row, axis] = _shift(columns, triangle, axis, errors[row], work)
            for other in range(axis, dim):
                for second in range(dim):
                    product = triangle[other, axis] * triangle[other, second]
                    found.covariance[row, axis, second] += product
        # What a bound or a penalty keeps the fit from removing says nothing against the data.
        for axis in range(dim):
            add_multiple(-dot(columns[axis], residual), columns[axis], residual)
        found.serial_correlation[row] = _serial_correlation(residual, weights[row], stride)
        worst, size = _largest_residuals(residual, columns, errors[row], work, found.largest[row])
        found.worst[row] = worst
        found.studentised[row] = size


@fast_helper
def _orthonormalise(
    columns: Array,
    free: Mask,
    rounding: float,
    negligible: float,
    triangle: Array,
    lengths: Array,
    rank_deficient: Mask,
) -> None:
    """Modified Gram-Schmidt in place. Row k of `triangle` combines J's columns into Q's k-th.

    A column that adds nothing becomes 0, and so does its row.
    """
    for axis in range(len(free)):
        column = columns[axis]
        length = np.sqrt(dot(column, column))
        lengths[axis] = length
        for other in range(len(free)):
            triangle[axis, other] = other == axis
        for other in range(axis):
            overlap = dot(column, columns[other])
            add_multiple(-overlap, columns[other], column)
            for entry in range(other + 1):
                triangle[axis, entry] -= overlap * triangle[other, entry]

        rest = np.sqrt(dot(column, column))
        has_effect = length > max(rounding, negligible)
        is_independent = has_effect and rest > _RANK_TOLERANCE * length + rounding
        if free[axis] and not is_independent:
            rank_deficient[axis] = True
            for other in range(axis):
                part = abs(triangle[axis, other]) * lengths[other]
                rank_deficient[other] |= has_effect and part > _INVOLVED * length

        factor = 1 / rest if free[axis] and is_independent else 0.0
        for at in range(len(column)):
            column[at] *= factor
        for entry in range(axis + 1):
            triangle[axis, entry] *= factor


@fast_helper
def _shift(columns: Array, triangle: Array, axis: int, errors: Array, row: Array) -> float:
    """One entry of |J^+| e. That row of J^+ is formed in `row`."""
    for at in range(len(row)):
        row[at] = 0.0
    for other in range(axis, len(columns)):
        add_multiple(triangle[other, axis], columns[other], row)
    total = 0.0
    for at in range(len(row)):
        total += abs(row[at]) * errors[at]
    return total


@fast_helper
def _largest_residuals(
    residual: Array, columns: Array, errors: Array, variances: Array, largest: Array
) -> tuple[int, float]:
    """Fill `largest` in falling order. Returns the largest studentised one's place and size."""
    for at in range(len(variances)):
        variances[at] = 1.0
    for axis in range(len(columns)):
        for at in range(len(variances)):
            variances[at] -= columns[axis, at] ** 2
    worst = 0
    studentised = 0.0
    for at in range(len(variances)):
        size = max(abs(residual[at]) - _ERROR_ROOM * errors[at], 0.0)
        variance = max(variances[at], _LEAST_VARIANCE)
        if size**2 > studentised**2 * variance:
            worst = at
            studentised = size / np.sqrt(variance)
        for place in range(SUSPECTS):
            smaller = min(largest[place], size)
            largest[place] = max(largest[place], size)
            size = smaller
    return worst, studentised


@fast_helper
def _serial_correlation(residual: Array, weights: Array, stride: int) -> float:
    """Gaps are stepped over."""
    product = 0.0
    for first in range(stride):
        last = 0.0
        for at in range(first, len(residual), stride):
            product += last * residual[at]
            if weights[at]:
                last = residual[at]
    return product / (dot(residual, residual) + 1e-300)

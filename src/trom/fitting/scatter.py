"""Sums of squared residuals with their distributions, for tests against the stated noise."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.fitting.losses import FLOOR


class Scatter(NamedTuple):
    """(B,) sums of squares, each distributed as mean + width * (X - dof) with X ~ chi^2(dof)."""

    squares: Array
    mean: Array
    width: Array
    dof: Array


def scatter_of_counts(misfits: Array, y: Array, free_share: Array) -> Scatter:
    """The sum of (y - m)^2 / (m + 1), and the chi-square that has its first three cumulants.

    Neither Pearson's sum nor the deviance follows a chi-square law where counts are low. The 1
    keeps a single count in an almost empty bin from deciding the test. `free_share` is the number
    of degrees of freedom over that of the counts.
    """
    means = np.maximum(misfits + y, 0)  # and 0 where missing
    weights = 1 / (means + 1)
    shares = means * weights
    # Of (y - m)^2, the cumulants are m, 2 m^2 + m and 8 m^3 + 22 m^2 + m.
    first = free_share * shares.sum(axis=1)
    second = free_share * np.vecdot(shares, 2 * shares + weights) + FLOOR
    third = free_share * np.vecdot(shares, shares * (8 * shares + 22 * weights) + weights**2)
    matched_dof = np.ceil(8 * second**3 / (third + FLOOR) ** 2)
    squares = np.vecdot(misfits**2, weights)
    return Scatter(squares, first, np.sqrt(second / (2 * matched_dof)), matched_dof)

"""Norms and rank decisions that hold at any scale of the data."""

import numpy as np
from scipy.linalg import blas

from trom._support.arrays import Array
from trom.errors import OptionError


def norm(values: Array) -> float:
    """The Frobenius norm. BLAS rescales as it sums, so 1e200 does not overflow as in numpy."""
    return float(blas.dnrm2(values.ravel())) if values.size else 0.0


def row_norms(rows: Array) -> Array:
    """The 2-norm of each row, likewise."""
    scale = np.abs(rows).max(initial=0.0) or 1.0
    return scale * np.linalg.norm(rows / scale, axis=-1)


def truncation_rank(singular_values: Array, budget: float) -> int:
    """The fewest singular values, at least 1, that leave a 2-norm of the rest within `budget`."""
    tails = np.hypot.accumulate(singular_values[::-1])
    return max(1, int(np.count_nonzero(tails > budget)))


def check_tolerance(tol: float) -> None:
    if not (isinstance(tol, int | float | np.floating) and 0 <= tol < 1):
        raise OptionError(
            f"tol is a relative error, so it must be a number from 0 to below 1, not {tol!r}"
        )


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition, without the cost of forming Q."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))

"""The data in reduced coordinates (section 3.1).

G_1 has orthonormal columns. So with y_red = G_1^T y, equation (14),

    |G_1 c - y|^2 = |c - y_red|^2 + |y - G_1 y_red|^2,

and the last term does not depend on the parameters. A fit then handles r_2 numbers, not N_obs.

Weights W on the observations keep that form. With the QR factorisation W G_1 = Q R, the first term
becomes |R c - Q^T W y|^2. The paper has W = I, and so Q = G_1 and R = I.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.cache import cached
from trom._support.jit import fast_routine
from trom._support.loops import add_multiple, copy, dot, multiply
from trom.core.surrogate import Surrogate


def whiten(values: Array, whitener: Array | None) -> Array:
    """Apply W along the last axis. W is a matrix, a diagonal given as a vector, or None for I."""
    if whitener is None:
        return values
    return values * whitener if whitener.ndim == 1 else values @ whitener.T


class Reduction:
    """The factors of W G_1 = Q R: `directions` is Q^T and `triangle` is R.

    `transform` is R^T as kernels take it, which is empty for the identity.
    """

    def __init__(self, basis: Array, whitener: Array | None) -> None:
        self._basis = basis
        self._whitener = whitener
        if whitener is None:
            self.directions = self.whitened_basis
            self.triangle = np.eye(basis.shape[1])
            self.transform = np.empty((0, 0))
        else:
            q, self.triangle = np.linalg.qr(self.whitened_basis.T)
            self.directions = np.ascontiguousarray(q.T)
            self.transform = np.ascontiguousarray(self.triangle.T)

    @cached_property
    def whitened_basis(self) -> Array:
        """(W G_1)^T, for fits in observation space."""
        return np.ascontiguousarray(whiten(self._basis.T, self._whitener))


def reduction_of(surrogate: Surrogate, whitener: Array | None = None) -> Reduction:
    key = None if whitener is None else whitener.tobytes()
    return cached(surrogate, Reduction, key, lambda: Reduction(surrogate.basis, whitener))


class ReducedData(NamedTuple):
    """One data set, whose sum of squares is |reduction.triangle @ c - y_red|^2 + outside."""

    reduction: Reduction
    y_red: Array
    outside: float


def reduce_data(surrogate: Surrogate, y: Array, whitener: Array | None = None) -> ReducedData:
    """For (N_obs,) data to which the `whitener` has been applied."""
    reduction = reduction_of(surrogate, whitener)
    y_red = np.empty(len(reduction.directions))
    outside = project(reduction.directions, y, y_red, np.empty(len(y)))
    return ReducedData(reduction, y_red, outside)


@fast_routine
def project(directions: Array, y: Array, y_red: Array, remainder: Array) -> float:
    """Fill in y_red, and return the squared norm of the `remainder` of y.

    The remainder is formed, because the difference of the two norms would cancel.
    """
    multiply(directions, y, y_red)
    copy(y, remainder)
    for row in range(len(directions)):
        add_multiple(-y_red[row], directions[row], remainder)
    return dot(remainder, remainder)

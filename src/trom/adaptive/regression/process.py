"""The regression itself, for a given kernel."""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas, lapack

from trom._support.arrays import Array
from trom.adaptive.regression.kernel import Kernel

MOST_CHECKED = 4000
_SIGNS = 12  # random combinations that stand for all leave-one-out fits


class Process:
    """f(u) = K(u, points) @ weights, through (B, D) points of the unit cube and their centred (B, r) values.

    For the last samples, `checked`, `misses` is each value less its prediction from all others, and `doubts` the
    variance that the process gives that prediction, of which `noise` is the nugget's.
    """

    def __init__(self, kernel: Kernel, unit: Array, values: Array) -> None:
        self.unit, self.features = unit, kernel.features(unit)
        variance = kernel.variances(unit).mean()
        while (factor := _cholesky(kernel, unit, self.features, kernel.nugget * variance)) is None:
            kernel = replace(kernel, log_nugget=np.log(10 * kernel.nugget))
        self.kernel, self.noise = kernel, kernel.nugget * variance
        self.weights: Array = lapack.dpotrs(factor, values)[0]
        self._factor, self.checked = factor, slice(-MOST_CHECKED, None)
        root = lapack.dtrtri(factor[self.checked, self.checked])[0]  # root @ root.T is the last block of the inverse
        self.doubts: Array = 1 / np.einsum("ij,ij->i", root, root)
        self.misses: Array = self.weights[self.checked] * self.doubts[:, None]

    def __call__(self, unit: Array) -> Array:
        """(M, D) -> (M, r)."""
        return self._combine(unit, self.weights)

    def doubts_at(self, unit: Array) -> Array:
        """The variance of the prediction at (M, D) points, noise included."""
        between = np.vstack([block for _, block in self.kernel.blocks(unit, self.features)])
        explained = blas.dtrsm(1.0, self._factor, between.T, trans_a=True)
        return np.maximum(self.kernel.variances(unit) - (explained**2).sum(axis=0), 0) + self.noise

    def local_errors(self, unit: Array, rng: np.random.Generator) -> Array:
        """The jackknife at (M, D) points: the root sum of squares of what leaving out each sample would change.

        All samples must have been checked.
        """
        changes = np.linalg.norm(self.misses, axis=1)[:, None] * rng.choice([-1.0, 1.0], (len(self.unit), _SIGNS))
        return np.sqrt((self._combine(unit, lapack.dpotrs(self._factor, changes)[0]) ** 2).mean(axis=1))

    def _combine(self, unit: Array, weights: Array) -> Array:
        return np.vstack([block @ weights for _, block in self.kernel.blocks(unit, self.features)])


def _cholesky(kernel: Kernel, unit: Array, features: list[list[Array]], noise: float) -> Array | None:
    """The upper factor of the covariance, made in place; None if rounding spoils it."""
    covariance = np.zeros((len(unit), len(unit)))
    for rows, block in kernel.blocks(unit, features, lower=True):
        covariance[rows, : rows.stop] = block
    covariance.flat[:: len(unit) + 1] += noise
    factor, failed = lapack.dpotrf(covariance.T, overwrite_a=True)
    return None if failed else factor

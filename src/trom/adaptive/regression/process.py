"""The Gaussian process itself, for a given kernel."""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas, lapack

from trom._support.arrays import Array
from trom.adaptive.regression.kernel import Kernel

# The samples that get a leave-one-out test. It takes a dense inverse of this size.
MOST_TESTED = 4000
# Random combinations that stand for all leave-one-out fits. They give the jackknife to about 20%.
_JACKKNIFE_PROBES = 12


class Process:
    """f(u) = K(u, unit) @ weights, through (B, D) points and their centred (B, r) values.

    The last samples, `tested`, are each predicted from all the others. `loo_residuals` holds the
    values less those predictions, and `loo_variance` the variance that the process expects of
    them. `noise_variance` is the nugget's part of that. All variances are in the kernel's units.
    """

    def __init__(self, kernel: Kernel, unit: Array, values: Array) -> None:
        self.unit = unit
        self._features = kernel.features(unit)
        mean_variance = kernel.variances(unit).mean()
        factor = self._cholesky(kernel, kernel.nugget * mean_variance)
        while factor is None:
            kernel = replace(kernel, log_nugget=np.log(10 * kernel.nugget))
            factor = self._cholesky(kernel, kernel.nugget * mean_variance)
        self._factor = factor
        self.kernel = kernel
        self.noise_variance = kernel.nugget * mean_variance
        self.weights = self._solve(values)

        # The variances are 1 / diag(K^-1), and the last block of K^-1 is root @ root.T.
        self.tested = slice(-MOST_TESTED, None)
        root, _ = lapack.dtrtri(factor[self.tested, self.tested])
        self.loo_variance: Array = 1 / np.einsum("ij,ij->i", root, root)
        self.loo_residuals: Array = self.weights[self.tested] * self.loo_variance[:, None]

    def __call__(self, unit: Array) -> Array:
        """The prediction: (M, D) -> (M, r)."""
        return self._predict(unit, self.weights)

    def variance(self, unit: Array) -> Array:
        """(M,): the variance of the prediction at (M, D) points, noise included."""
        covariance = np.vstack([block for _, block in self.kernel.blocks(unit, self._features)])
        whitened = blas.dtrsm(1.0, self._factor, covariance.T, trans_a=True)
        unexplained = self.kernel.variances(unit) - (whitened**2).sum(axis=0)
        return np.maximum(unexplained, 0) + self.noise_variance

    def jackknife_errors(self, unit: Array, rng: np.random.Generator) -> Array:
        """(M,): the root sum of squares of what leaving out each sample would change at `unit`.

        All samples must have been tested.
        """
        signs = rng.choice([-1.0, 1.0], (len(self.unit), _JACKKNIFE_PROBES))
        perturbations = np.linalg.norm(self.loo_residuals, axis=1)[:, None] * signs
        changes = self._predict(unit, self._solve(perturbations))
        return np.sqrt((changes**2).mean(axis=1))

    def _solve(self, values: Array) -> Array:
        solution, _ = lapack.dpotrs(self._factor, values)
        return solution

    def _predict(self, unit: Array, weights: Array) -> Array:
        return np.vstack([block @ weights for _, block in self.kernel.blocks(unit, self._features)])

    def _cholesky(self, kernel: Kernel, noise_variance: float) -> Array | None:
        """The upper factor of the covariance, made in place; None if rounding spoils it."""
        count = len(self.unit)
        covariance = np.zeros((count, count))
        for rows, block in kernel.blocks(self.unit, self._features, lower=True):
            covariance[rows, : rows.stop] = block
        covariance[np.diag_indices(count)] += noise_variance
        factor, failed = lapack.dpotrf(covariance.T, overwrite_a=True)
        return None if failed else factor

"""The paper's reduction of the observations: a few orthonormal vectors that span all fibres."""

import numpy as np

from trom._support.arrays import Array
from trom.tt.truncation import row_norms


class FibreBasis:
    """`vectors` (n_0, m) holds every fibre that it has seen to `tol` times their typical norm."""

    def __init__(self, training: Array, tol: float) -> None:
        self.vectors = np.linalg.svd(training, full_matrices=False)[2][:1].T
        self.tol = tol

    def enrich(self, fibres: Array, typical_norm: float) -> bool:
        """Validate on (B, n_0) fibres, and add leading directions of what is missed. True if all held."""
        missed = fibres - fibres @ self.vectors @ self.vectors.T
        allowed = np.maximum(self.tol * typical_norm, 1e-14 * row_norms(fibres))
        failing = row_norms(missed) > allowed
        if not failing.any() or self.vectors.shape[1] == len(self.vectors):
            return True
        left, values, directions = np.linalg.svd(missed[failing], full_matrices=False)
        tails = np.hypot.accumulate((left * values)[:, ::-1], axis=1)
        count = np.count_nonzero((tails > allowed[failing, None]).any(axis=0))
        known = self.vectors.shape[1]
        extended = np.linalg.qr(np.hstack([self.vectors, directions[: max(count, 1)].T]))[0]
        self.vectors = np.hstack([self.vectors, extended[:, known:]])
        return False

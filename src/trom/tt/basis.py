"""The reduction of the observations before the cross (section 2.1.3, equation (5))."""

import numpy as np

from trom._support.arrays import Array
from trom.tt.truncation import row_norms

_ROUNDING = 1e-14  # no projection is more exact than this


class FibreBasis:
    """Orthonormal `vectors` (n_0, m), the paper's P^T, that span the fibres seen so far.

    No fibre loses more than `tol` times the typical norm of a fibre.
    """

    def __init__(self, training: Array, tol: float) -> None:
        self.vectors = np.linalg.svd(training, full_matrices=False).Vh[:1].T
        self.tol = tol

    def enrich(self, fibres: Array, typical_norm: float) -> bool:
        """Add the directions that (B, n_0) fibres need. True if they needed none."""
        length, known = self.vectors.shape
        residuals = fibres - fibres @ self.vectors @ self.vectors.T
        allowed = np.maximum(self.tol * typical_norm, _ROUNDING * row_norms(fibres))
        failing = row_norms(residuals) > allowed
        if not failing.any() or known == length:
            return True
        left, values, directions = np.linalg.svd(residuals[failing], full_matrices=False)
        # tails[b, j] is the residual of fibre b if the last j + 1 directions are left out.
        tails = np.hypot.accumulate((left * values)[:, ::-1], axis=1)
        needed = np.count_nonzero((tails > allowed[failing, None]).any(axis=0))
        extended = np.linalg.qr(np.hstack([self.vectors, directions[: max(needed, 1)].T])).Q
        self.vectors = np.hstack([self.vectors, extended[:, known:]])
        return False

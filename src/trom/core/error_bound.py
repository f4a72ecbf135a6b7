"""The quantities of the error analysis (section 4): equations (24) to (27), and (32).

Suprema and infima are taken over sample points, so they are estimates, and so is the bound made
from them: each supremum can only be too small, and mu too large. No fit computes the
section's other equations. The workflow's studies `propositions` and `convergence` test its rates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, BatchFunction, real_array
from trom.core.differences import difference_jacobian
from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain, fibre_blocks
from trom.tt.truncation import row_norms, triangular_factor

_HESSIAN_STEP = 1e-3  # longer than the Jacobian's own, whose error it would magnify


@dataclass(frozen=True)
class ErrorBound:
    """Sampled estimates of the constants of Lemma 4.1 on a set K."""

    eps_0: float  # (24): sup |surrogate - model|
    eps_1: float  # (24): sup of the spectral norm of the difference of their Jacobians
    R: float  # (25): sup |model - y|
    L: float  # (25): sup of the spectral norm of the model's Jacobian
    mu: float  # (26): inf of the least eigenvalue of the Hessian of the model's objective

    @property
    def bound(self) -> float:
        """Equation (27), on the distance between the two minimisers if K holds both."""
        if not self.mu > 0:  # the objective is not convex
            return np.inf
        return (self.R * self.eps_1 + (self.L + self.eps_1) * self.eps_0) / self.mu


def estimate_bound(
    surrogate: Surrogate,
    model: BatchFunction,
    y: Array,
    points: Array,
    lam: float = 0.0,
    jacobian: Callable[[Array], Array] | None = None,
) -> ErrorBound:
    """The constants from (B, D) `points` of K. The model's `jacobian` defaults to differences."""
    box = surrogate.box
    jacobian_at = jacobian or partial(difference_jacobian, model, box)
    free = np.ix_(~box.fixed, ~box.fixed)

    def gradients(batch: Array) -> Array:
        pairs = zip(batch, model(batch) - y, strict=True)
        return np.array([residual @ jacobian_at(point) for point, residual in pairs])

    def least_curvature(point: Array) -> float:
        hessian = difference_jacobian(gradients, box, point, _HESSIAN_STEP)[free]
        return float(np.linalg.eigvalsh(hessian + hessian.T).min()) / 2

    values = model(points)
    jacobians = np.array([jacobian_at(point) for point in points])
    return ErrorBound(
        eps_0=float(row_norms(surrogate(points) - values).max()),
        eps_1=_max_spectral_norm(surrogate.jacobian(points) - jacobians),
        R=float(row_norms(values - y).max()),
        L=_max_spectral_norm(jacobians),
        mu=lam + min(map(least_curvature, points)),
    )


def max_fibre_norm(tensor: TensorTrain | ArrayLike) -> float:
    """Equation (32), the largest 2-norm of T[:, n_1, .., n_D]. It visits every fibre."""
    if not isinstance(tensor, TensorTrain):
        dense = np.atleast_1d(real_array(tensor, "the tensor"))
        return float(row_norms(dense.reshape(len(dense), -1).T).max())
    first, *rest = tensor.cores
    if not rest:
        return tensor.norm()
    # The triangular factor gives the same norms as the first core, from shorter fibres.
    blocks = fibre_blocks(triangular_factor(first[0]), rest)
    return max(float(row_norms(block).max()) for block in blocks)


def _max_spectral_norm(matrices: Array) -> float:
    return float(np.linalg.norm(matrices, 2, axis=(1, 2)).max())

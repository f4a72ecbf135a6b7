"""The quantities of the paper's error analysis (its section 4).

Suprema and infima are taken over sample points, so they are estimates, and so is the bound made from them:
each supremum can only be too small, and mu too large.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom._support.checks import check_level
from trom.api.labelled import in_model_order
from trom.core.differences import difference_jacobian
from trom.core.surrogate import Surrogate
from trom.errors import DataError, ShapeError
from trom.fitting.observations import one_data_set
from trom.runners.model_runner import Model, ModelRunner
from trom.tt.train import TensorTrain, fibre_blocks
from trom.tt.truncation import row_norms, triangular_factor

_HESSIAN_STEP = 1e-3  # longer than the Jacobian's own, whose error it would magnify


def max_fibre_norm(tensor: TensorTrain | ArrayLike) -> float:
    """The largest 2-norm of T[:, n_1, .., n_D]. Exact: it visits every fibre of a train or a dense array."""
    blocks: Iterable[Array]
    if isinstance(tensor, TensorTrain):
        first, *rest = tensor.cores
        blocks = fibre_blocks(triangular_factor(first[0]), rest) if rest else [first[:, :, 0]]
    else:
        dense = np.atleast_1d(real_array(tensor, "the tensor"))
        blocks = [dense.reshape(len(dense), -1).T]
    return max(float(row_norms(block).max()) for block in blocks)


@dataclass(frozen=True)
class ErrorBound:
    """Sampled estimates of the constants of Lemma 4.1 on a set K."""

    eps_0: float  # sup |surrogate - model|
    eps_1: float  # sup of the spectral norm of the difference of their Jacobians
    R: float  # sup |model - y|
    L: float  # sup of the spectral norm of the model's Jacobian
    mu: float  # inf of the least eigenvalue of the Hessian of the model's objective

    @property
    def bound(self) -> float:
        """On the distance between the two minimisers, if K holds both; infinite where convexity fails."""
        return (self.R * self.eps_1 + (self.L + self.eps_1) * self.eps_0) / self.mu if self.mu > 0 else np.inf


def error_bound(surrogate: Surrogate, model: Model, y: ArrayLike, points: ArrayLike, lam: float = 0.0) -> ErrorBound:
    """Estimate the constants from (B, D) `points` of a convex set K, at 2 D + 1 Jacobians of the model each."""
    box, evaluate = surrogate.box, ModelRunner(model, surrogate.box)
    data, lam = one_data_set(in_model_order(y, surrogate, "y"), surrogate)[0][0], check_level(lam, "lam")
    if not np.isfinite(data).all():
        raise DataError("the bound needs every observation, but y has values that are missing or infinite")
    sample, free = np.atleast_2d(box.check(points, "points")), np.flatnonzero(~box.fixed)
    if not len(sample):
        raise ShapeError("points is empty; give at least one point of the set K")
    jacobian = getattr(model, "jacobian", lambda x: difference_jacobian(evaluate, box, x))

    def gradients(batch: Array) -> Array:
        return np.array([(value - data) @ jacobian(x) for x, value in zip(batch, evaluate(batch), strict=True)])

    values, jacobians = evaluate(sample), np.array([jacobian(x) for x in sample])
    hessians = np.array([difference_jacobian(gradients, box, x, _HESSIAN_STEP)[np.ix_(free, free)] for x in sample])
    return ErrorBound(
        eps_0=float(row_norms(surrogate(sample) - values).max()),
        eps_1=float(np.linalg.norm(surrogate.jacobian(sample) - jacobians, 2, axis=(1, 2)).max()),
        R=float(row_norms(values - data).max()),
        L=float(np.linalg.norm(jacobians, 2, axis=(1, 2)).max()),
        mu=lam + float(np.linalg.eigvalsh(hessians + hessians.transpose(0, 2, 1)).min()) / 2,
    )

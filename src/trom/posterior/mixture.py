"""A mixture of Student's t densities, which approximates the posterior and serves as the proposal.

Several components follow a curved ridge or separate modes, and the heavy tails reach what the
approximation has missed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import fast_helper, kernel

DEGREES_OF_FREEDOM = 10.0  # fewer would waste proposals on a Gaussian, and more would miss tails

_SPLIT_OFFSET = 0.7  # in standard deviations; near 0.8, the mean of half a Gaussian
_NEGLIGIBLE_SHARE = 1e-4  # of a point in a component; skipping those saves most of the work


class Components(NamedTuple):
    weights: Array  # (K,)
    means: Array  # (K, D)
    covariances: Array  # (K, D, D)

    def joined(self, others: "Components", share: float) -> "Components":
        """With the others, which get this share of the weight."""
        return Components(
            np.concatenate([(1 - share) * self.weights, share * others.weights]),
            np.concatenate([self.means, others.means]),
            np.concatenate([self.covariances, others.covariances]),
        )


class Mixture(NamedTuple):
    """Components in the form that kernels take."""

    weights: Array
    means: Array
    roots: Array  # lower Cholesky factors
    inverse_roots: Array
    log_peaks: Array  # the logarithm of each weighted density at its mean, but for a constant


def mixture_of(components: Components) -> Mixture:
    weights, means, covariances = components
    jitter = 1e-12 * covariances * np.eye(means.shape[1])
    roots: Any = np.linalg.cholesky(covariances + jitter)
    log_peaks = np.log(weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(
        weights=weights / weights.sum(),
        means=np.ascontiguousarray(means),
        roots=roots,
        inverse_roots=np.linalg.inv(roots),
        log_peaks=log_peaks - log_peaks.max(),
    )


@fast_helper
def log_density(mixture: Mixture, point: Array, shares: Array, distances: Array) -> float:
    """But for a constant. Fills each component's share, and its squared Mahalanobis distance."""
    dim = len(point)
    power = -0.5 * (DEGREES_OF_FREEDOM + dim)
    total = 1e-300
    for k in range(len(shares)):
        distance = 0.0
        for row in range(dim):
            entry = 0.0
            for column in range(row + 1):
                offset = point[column] - mixture.means[k, column]
                entry += mixture.inverse_roots[k, row, column] * offset
            distance += entry * entry
        distances[k] = distance
        log_decay = power * math.log(1 + distance / DEGREES_OF_FREEDOM)
        shares[k] = math.exp(mixture.log_peaks[k] + log_decay)
        total += shares[k]
    for k in range(len(shares)):
        shares[k] /= total
    return math.log(total)


def fitted(points: Array, start: Components | None, count: int, rounds: int = 3) -> Components:
    """Up to `count` components for (N, D) points, by expectation-maximisation from `start`."""
    components = start
    if components is None or count == 1:
        covariance = np.atleast_2d(np.cov(points.T)) + 1e-30 * np.eye(points.shape[1])
        components = Components(np.ones(1), points.mean(axis=0)[None], covariance[None])
    if len(components.weights) < count:
        components = _split(components, count - len(components.weights))
        rounds *= 2
    if len(components.weights) > 1:
        for _ in range(rounds):
            components = _improved(components, np.ascontiguousarray(points))
    return components


def _improved(components: Components, points: Array) -> Components:
    """One round of expectation-maximisation. A component with too few points is dropped."""
    dim = points.shape[1]
    counts, sums, squares = _moments(mixture_of(components), points)
    kept = counts > min(2 * dim, counts.max() / 2)
    counts = counts[kept]
    shifts = sums[kept] / counts[:, None]
    scatter = squares[kept] - counts[:, None, None] * shifts[:, :, None] * shifts[:, None]
    # A few points' worth of the old shape keeps a small component from collapsing.
    covariances = (scatter + dim * components.covariances[kept]) / (counts[:, None, None] + dim)
    return Components(counts / counts.sum(), components.means[kept] + shifts, covariances)


def _split(components: Components, count: int) -> Components:
    """Halve the `count` heaviest along their longest axes."""
    weights, means, covariances = (array.copy() for array in components)
    chosen = np.argsort(-weights)[:count]
    variances, directions = np.linalg.eigh(covariances[chosen])
    steps = _SPLIT_OFFSET * np.sqrt(variances[:, -1:]) * directions[:, :, -1]
    weights[chosen] /= 2
    covariances[chosen] -= steps[:, :, None] * steps[:, None]
    new_means = means[chosen] + steps
    means[chosen] -= steps
    return Components(
        np.concatenate([weights, weights[chosen]]),
        np.concatenate([means, new_means]),
        np.concatenate([covariances, covariances[chosen]]),
    )


@kernel(fastmath={"contract", "reassoc"})
def _moments(mixture: Mixture, points: Array) -> tuple[Array, Array, Array]:
    """Each component's share of the points, with their first and second moments about its mean."""
    count, dim = mixture.means.shape
    counts = np.zeros(count)
    sums = np.zeros((count, dim))
    squares = np.zeros((count, dim, dim))
    shares = np.empty(count)
    distances = np.empty(count)
    offset = np.empty(dim)
    for number in range(len(points)):
        log_density(mixture, points[number], shares, distances)
        for k in range(count):
            if not shares[k] > _NEGLIGIBLE_SHARE:
                continue
            counts[k] += shares[k]
            for row in range(dim):
                offset[row] = points[number, row] - mixture.means[k, row]
            for row in range(dim):
                sums[k, row] += shares[k] * offset[row]
                for column in range(dim):
                    squares[k, row, column] += shares[k] * offset[row] * offset[column]
    return counts, sums, squares

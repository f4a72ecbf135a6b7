"""A mixture of Student's t densities: the sampler's picture of the posterior, from which it proposes.

Several components follow a curved ridge or separate modes, and the heavy tails reach what the picture has missed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import fast_routine, kernel
from trom._support.short_loops import short_loops

FREEDOM = 10.0  # the degrees of freedom of each component


class Components(NamedTuple):
    weights: Array  # (K,)
    means: Array  # (K, D)
    covariances: Array  # (K, D, D)

    def joined(self, others: "Components", share: float) -> "Components":
        weights = np.r_[(1 - share) * self.weights, share * others.weights]
        return Components(weights, *(np.concatenate(pair) for pair in zip(self[1:], others[1:], strict=True)))


class Mixture(NamedTuple):
    """Components in the form that kernels take."""

    weights: Array
    means: Array
    roots: Array  # lower Cholesky factors
    inverse_roots: Array
    levels: Array  # the logarithm of each weighted density at its mean


def mixture_of(components: Components) -> Mixture:
    weights, means, covariances = components
    roots: Any = np.linalg.cholesky(covariances + 1e-12 * covariances * np.eye(means.shape[1]))
    levels = np.log(weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    return Mixture(
        weights / weights.sum(), np.ascontiguousarray(means), roots, np.linalg.inv(roots), levels - levels.max()
    )


@fast_routine
def log_density(mixture: Mixture, point: Array, shares: Array, distances: Array) -> float:
    """But for a constant. Fills each component's share of it, and its squared Mahalanobis distance."""
    short_loops()
    dim, total = len(point), 1e-300
    for k in range(len(shares)):
        distance = 0.0
        for row in range(dim):
            entry = 0.0
            for column in range(row + 1):
                entry += mixture.inverse_roots[k, row, column] * (point[column] - mixture.means[k, column])
            distance += entry * entry
        distances[k] = distance
        shares[k] = math.exp(mixture.levels[k] - 0.5 * (FREEDOM + dim) * math.log(1 + distance / FREEDOM))
        total += shares[k]
    for k in range(len(shares)):
        shares[k] /= total
    return math.log(total)


def fitted(points: Array, start: Components | None, count: int, rounds: int = 3) -> Components:
    """Up to `count` components for (N, D) points, by expectation-maximisation from `start`, split as needed."""
    dim = points.shape[1]
    if start is None or count == 1:
        covariance = np.atleast_2d(np.cov(points.T)) + 1e-30 * np.eye(dim)
        start = Components(np.ones(1), points.mean(axis=0)[None], covariance[None])
    components = start
    if len(start.weights) < count:
        components, rounds = _split(start, count - len(start.weights)), 2 * rounds
    for _ in range(rounds if len(components.weights) > 1 else 0):
        counts, shifts, squares = _moments(mixture_of(components), np.ascontiguousarray(points))
        kept = counts > min(2 * dim, counts.max() / 2)
        counts, shifts, squares = counts[kept, None], shifts[kept] / counts[kept, None], squares[kept]
        scatter = squares - counts[:, :, None] * shifts[:, :, None] * shifts[:, None]
        # A few points' worth of the old shape keeps a small component from collapsing.
        covariances = (scatter + dim * components.covariances[kept]) / (counts[:, :, None] + dim)
        components = Components(counts[:, 0] / counts.sum(), components.means[kept] + shifts, covariances)
    return components


def _split(components: Components, count: int) -> Components:
    """Halve the heaviest along their longest axes."""
    weights, means, covariances = (array.copy() for array in components)
    chosen = np.argsort(-weights)[:count]
    variances, directions = np.linalg.eigh(covariances[chosen])
    steps = 0.7 * np.sqrt(variances[:, -1:]) * directions[:, :, -1]
    weights[chosen] /= 2
    covariances[chosen] -= steps[:, :, None] * steps[:, None]
    halves = Components(weights[chosen], means[chosen] + steps, covariances[chosen])
    means[chosen] -= steps
    return Components(*(np.concatenate(pair) for pair in zip((weights, means, covariances), halves, strict=True)))


@kernel(fastmath={"contract", "reassoc"})
def _moments(mixture: Mixture, points: Array) -> tuple[Array, Array, Array]:
    """Each component's share of the points, with their first and second moments about its mean."""
    count, dim = mixture.means.shape
    counts, shifts, squares = np.zeros(count), np.zeros((count, dim)), np.zeros((count, dim, dim))
    shares, distances, offset = np.empty(count), np.empty(count), np.empty(dim)
    for number in range(len(points)):
        log_density(mixture, points[number], shares, distances)
        for k in range(count):
            if shares[k] > 1e-4:
                counts[k] += shares[k]
                for row in range(dim):
                    offset[row] = points[number, row] - mixture.means[k, row]
                for row in range(dim):
                    shifts[k, row] += shares[k] * offset[row]
                    for column in range(dim):
                        squares[k, row, column] += shares[k] * offset[row] * offset[column]
    return counts, shifts, squares

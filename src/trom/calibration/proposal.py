"""A density that is fitted to particles, and from which their moves are proposed.

It is a mixture of Student's t, in coordinates in which a thin curved ridge is straight.
"""

from itertools import combinations_with_replacement

import numpy as np

from trom._support.arrays import Array, Indices
from trom.posterior.mixture import DEGREES_OF_FREEDOM, Components, fitted, mixture_of

_GUIDES = 3  # the widest directions, on which the bends of the others may depend
_WORTH_BENDING = 0.25  # the most of a direction's variance that its bend may leave


class Shear:
    """Along each principal axis, subtracts a polynomial of the wider ones. It keeps volumes."""

    def __init__(self, points: Array | None = None) -> None:
        self._bends: dict[int, Array] = {}
        if points is None:
            return
        self._centre = points.mean(axis=0)
        _, _, self._axes = np.linalg.svd(points - self._centre, full_matrices=False)
        straight = (points - self._centre) @ self._axes.T
        self._scales = straight.std(axis=0) + 1e-300
        for axis in range(1, points.shape[1]):
            terms = self._terms(straight, axis)
            normal = terms.T @ terms + 1e-10 * len(terms) * np.eye(terms.shape[1])
            bend = np.linalg.solve(normal, terms.T @ straight[:, axis])
            rest = straight[:, axis] - terms @ bend
            if 0 < rest.var() < _WORTH_BENDING * straight[:, axis].var():
                self._bends[axis] = bend
                self._scales[axis] = rest.std()
                straight[:, axis] = rest

    def __bool__(self) -> bool:
        return bool(self._bends)

    def straighten(self, points: Array) -> Array:
        if not self._bends:
            return points
        straight = (points - self._centre) @ self._axes.T
        for axis, bend in self._bends.items():
            straight[:, axis] -= self._terms(straight, axis) @ bend
        return straight

    def bend(self, straight: Array) -> Array:
        if not self._bends:
            return straight
        bent = straight.copy()
        for axis, bend in self._bends.items():
            bent[:, axis] += self._terms(straight, axis) @ bend
        return self._centre + bent @ self._axes

    def _terms(self, straight: Array, axis: int) -> Array:
        """Linear in all wider axes, cubic in the guides, and quintic in the widest."""
        # Beyond any particle the bend is held, so that its powers cannot overflow.
        wider = np.clip(straight[:, :axis] / self._scales[:axis], -30, 30).T.copy()
        terms = [np.ones(len(straight)), *wider]
        for first, second in combinations_with_replacement(range(min(axis, _GUIDES)), 2):
            product = wider[first] * wider[second]
            terms += [product, *(product * wider[second:_GUIDES])]
        square = wider[0] * wider[0]
        return np.array([*terms, square * square, square * square * wider[0]]).T


class Proposal:
    """`components` are in the straight coordinates of the `shear`."""

    def __init__(self, components: Components, shear: Shear | None = None) -> None:
        self.components = components
        self.shear = Shear() if shear is None else shear
        self._mixture = mixture_of(components)
        inverse = self._mixture.inverse_roots
        self._whitener = inverse.reshape(-1, inverse.shape[-1]).T
        self._whitened_means = np.einsum("kij,kj->ki", inverse, components.means)
        volumes = np.log(np.diagonal(self._mixture.roots, axis1=1, axis2=2)).sum(axis=1)
        self._log_peak = np.max(np.log(self._mixture.weights) - volumes)

    def widened(self, factor: float) -> "Proposal":
        covariances = factor * self.components.covariances
        return Proposal(self.components._replace(covariances=covariances), self.shear)

    def distances(self, points: Array) -> Array:
        """(S,) squared Mahalanobis distances from the nearest component."""
        return self._distances(self.shear.straighten(points)).min(axis=1)

    def energy(self, points: Array) -> Array:
        """Minus the logarithm of the density, but for a constant that depends on D alone."""
        densities = self._densities(self._distances(self.shear.straighten(points)))
        return -np.log(densities.sum(axis=1)) - self._log_peak

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self._mixture.weights), count, p=self._mixture.weights)
        scales = np.sqrt(DEGREES_OF_FREEDOM / rng.chisquare(DEGREES_OF_FREEDOM, count))
        noise = scales[:, None] * self._noise(chosen, rng)
        return self.shear.bend(self._mixture.means[chosen] + noise)

    def step(self, points: Array, size: float, rng: np.random.Generator) -> Array:
        """A preconditioned Crank-Nicolson move, which leaves this density invariant."""
        count, dim = points.shape
        straight = self.shear.straighten(points)
        distances = self._distances(straight)
        shares = np.cumsum(self._densities(distances), axis=1)
        chosen = np.argmax(shares >= rng.random((count, 1)) * shares[:, -1:], axis=1)
        spread = DEGREES_OF_FREEDOM + distances[np.arange(count), chosen]
        scales = np.sqrt(spread / rng.chisquare(DEGREES_OF_FREEDOM + dim, count))
        means = self._mixture.means[chosen]
        noise = scales[:, None] * self._noise(chosen, rng)
        return self.shear.bend(means + np.sqrt(1 - size**2) * (straight - means) + size * noise)

    def _distances(self, straight: Array) -> Array:
        offsets = (straight @ self._whitener).reshape(len(straight), *self._whitened_means.shape)
        offsets -= self._whitened_means
        return np.einsum("ski,ski->sk", offsets, offsets)

    def _densities(self, distances: Array) -> Array:
        power = (DEGREES_OF_FREEDOM + self._whitener.shape[0]) / 2
        decays = power * np.log1p(distances / DEGREES_OF_FREEDOM)
        return np.exp(self._mixture.log_peaks - decays) + 1e-300

    def _noise(self, chosen: Indices, rng: np.random.Generator) -> Array:
        normal = rng.standard_normal((len(chosen), self._whitener.shape[0]))
        return np.einsum("sij,sj->si", self._mixture.roots[chosen], normal)


def proposal_for(points: Array, count: int, earlier: Proposal | None = None) -> Proposal:
    """With up to `count` components, as far as the points allow."""
    dim = points.shape[1]
    count = min(count, max(len(points) // (dim * (dim + 3)), 2))
    shear = Shear(points)
    straight = shear.straighten(points)
    if earlier is not None and not shear and not earlier.shear:
        return Proposal(fitted(straight, earlier.components, count))
    components = fitted(straight, None, 1)
    for doubling in range(int(np.ceil(np.log2(count)))):
        components = fitted(straight, components, min(2 << doubling, count), rounds=2)
    return Proposal(components, shear)


def gaussian(mean: Array, covariance: Array) -> Proposal:
    return Proposal(Components(np.ones(1), mean[None], covariance[None]))

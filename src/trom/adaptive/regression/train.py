"""From the regression to a train of low rank, with no calls of the model.

The regression is a sum of *terms*, one for each sample and each product of the kernel, and a term
is a product of functions of one parameter each. This is TT-SVD on that sum, with the columns of
each unfolding replaced by its values at some random points, the *probes*.
"""

import math

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.expansion import FINE_NODES, Expansion
from trom.adaptive.regression.kernel import Kernel
from trom.tt.train import TensorTrain
from trom.tt.truncation import truncation_rank

_PROBE_COUNTS = (256, 512, 1024)  # tried in turn, as the cost grows with them
_PROBES_PER_RANK = 2.5  # with fewer, a sketch underrates the singular values that it drops


def expand(
    kernel: Kernel, unit: Array, weights: Array, allowed: float, rng: np.random.Generator
) -> Expansion:
    """K(u, unit) @ weights, to an rms error of about `allowed`."""
    dim = unit.shape[1]
    per_truncation = allowed / math.sqrt(2 * dim)  # each axis has two, and they add in squares
    for count in _PROBE_COUNTS:
        probes = np.sin(np.pi / 2 * rng.random((count, dim))) ** 2  # errors gather near the faces
        most_rank = count / _PROBES_PER_RANK if count < _PROBE_COUNTS[-1] else math.inf
        expansion = _Sketch(kernel, unit, probes, per_truncation).expand(weights, most_rank, rng)
        if expansion:
            return expansion
    raise AssertionError("the last sketch accepts any rank")


class _Sketch:
    """The terms at one set of probes. Each truncation may cause an error of `allowed`."""

    def __init__(self, kernel: Kernel, unit: Array, probes: Array, allowed: float) -> None:
        self._kernel = kernel
        self._count, self._dim = probes.shape
        self._sample_features = kernel.features(unit)
        self._probe_features = kernel.features(probes)
        self._allowed = allowed

    def expand(
        self, weights: Array, most_rank: float, rng: np.random.Generator
    ) -> Expansion | None:
        """None if a rank exceeds `most_rank`."""
        # (rank, terms): what the cores so far leave to multiply each term's later factors.
        left = np.hstack([math.exp(weight) * weights.T for weight in self._kernel.log_weights])
        later_factors = self._factor(0)
        for axis in range(1, self._dim):
            later_factors *= self._factor(axis)
        # (terms, probes): the terms of a random combination of the outputs at each probe.
        mixed_terms = later_factors * (left.T @ rng.standard_normal((len(left), self._count)))

        cores = [np.eye(len(left))[None]]
        bases = []
        for axis in range(self._dim):
            factor = self._factor(axis)
            later_factors /= factor
            other_factors = np.divide(mixed_terms, factor, out=factor)  # in place, as it is large
            basis, coordinates = self._axis_basis(axis, other_factors)
            bases.append(basis)
            if axis == self._dim - 1:
                cores.append((left @ coordinates.T)[:, :, None])
                break

            unfolding = np.stack([(left * row) @ later_factors for row in coordinates], axis=1)
            vectors = self._leading_vectors(unfolding.reshape(-1, self._count))
            if vectors.shape[1] > most_rank:
                return None
            core = vectors.reshape(len(left), len(coordinates), -1)
            cores.append(core)
            projections = (core[:, j].T @ (left * row) for j, row in enumerate(coordinates))
            left = np.asarray(sum(projections))
        return Expansion(TensorTrain(cores), bases)

    def _factor(self, axis: int) -> Array:
        """(terms, probes): each term's factor for this axis."""
        pairs = zip(self._sample_features[axis], self._probe_features[axis], strict=True)
        return np.vstack([at_samples.T @ at_probes for at_samples, at_probes in pairs])

    def _axis_basis(self, axis: int, other_factors: Array) -> tuple[Array, Array]:
        """The few functions of this axis that matter on lines through the probes.

        Returns their values at FINE_NODES, and each term's coordinates in them.
        """
        root_count = math.sqrt(len(FINE_NODES))
        fine_features = np.vstack(self._kernel.on_axis(axis, FINE_NODES)).T
        span, triangle = np.linalg.qr(fine_features / root_count)
        features = self._sample_features[axis]
        ends = np.cumsum([len(product) for product in features])[:-1]
        pairs = zip(np.split(triangle, ends, axis=1), features, strict=True)
        coordinates = np.hstack([columns @ product for columns, product in pairs])
        kept = self._leading_vectors(coordinates @ other_factors)
        return span @ kept * root_count, kept.T @ coordinates

    def _leading_vectors(self, at_probes: Array) -> Array:
        scaled = at_probes / math.sqrt(self._count)
        vectors, singular_values, _ = np.linalg.svd(scaled, full_matrices=False)
        return vectors[:, : truncation_rank(singular_values, self._allowed)]

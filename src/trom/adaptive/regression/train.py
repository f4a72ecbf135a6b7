"""From the regression, a sum of one product for each sample, to a train of low rank. It takes no model calls."""

import math

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.expansion import FINE, Expansion
from trom.adaptive.regression.kernel import Kernel
from trom.tt.train import TensorTrain
from trom.tt.truncation import truncation_rank

_PROBES = (256, 512, 1024)
_OVERSAMPLING = 2.5


def expand(kernel: Kernel, unit: Array, weights: Array, allowed: float, rng: np.random.Generator) -> Expansion:
    """K(u, unit) @ weights to an rms error of about `allowed`.

    This is TT-SVD with each unfolding's columns replaced by its values at some random points, the probes.
    """
    for count in _PROBES:
        probes = np.sin(np.pi / 2 * rng.random((count, unit.shape[1]))) ** 2  # errors gather near the faces
        found = _sketched(
            kernel, unit, weights, allowed / math.sqrt(2 * unit.shape[1]), probes, rng, count < _PROBES[-1]
        )
        if found:
            break
    assert found is not None
    return found


def _sketched(
    kernel: Kernel, unit: Array, weights: Array, allowed: float, probes: Array, rng: np.random.Generator, strict: bool
) -> Expansion | None:
    """None if `strict` and the probes are too few for the ranks."""
    (count, dim), centres, at_probes = probes.shape, kernel.features(unit), kernel.features(probes)

    def factor(axis: int) -> Array:
        """(terms, probes), with one term for each product and sample."""
        return np.vstack([mine.T @ theirs for mine, theirs in zip(centres[axis], at_probes[axis], strict=True)])

    def leading(sketch: Array) -> Array:
        vectors, values, _ = np.linalg.svd(sketch / math.sqrt(count), full_matrices=False)
        return vectors[:, : truncation_rank(values, allowed)]

    left = np.hstack([math.exp(log_weight) * weights.T for log_weight in kernel.log_weights])  # (rank, terms)
    later = factor(0)
    for axis in range(1, dim):
        later *= factor(axis)
    mixed = later * (left.T @ rng.standard_normal((len(left), count)))

    cores, bases = [np.eye(len(left))[None]], []
    for axis in range(dim):
        own = factor(axis)
        later /= own
        # First the few functions of this axis that matter, from lines through the probes.
        span, coordinates = np.linalg.qr(np.vstack(kernel.on_axis(axis, FINE)).T / math.sqrt(len(FINE)))
        ends = np.cumsum([len(part) for part in centres[axis]])[:-1]
        terms = np.hstack([a @ b for a, b in zip(np.split(coordinates, ends, axis=1), centres[axis], strict=True)])
        kept = leading(terms @ np.divide(mixed, own, out=own))
        bases.append(span @ kept * math.sqrt(len(FINE)))
        terms = kept.T @ terms
        if axis == dim - 1:
            cores.append((left @ terms.T)[:, :, None])
            break
        vectors = leading(np.stack([(left * row) @ later for row in terms], axis=1).reshape(-1, count))
        if strict and vectors.shape[1] * _OVERSAMPLING > count:
            return None
        cores.append(vectors.reshape(len(left), len(terms), -1))
        left = np.asarray(sum(cores[-1][:, node].T @ (left * row) for node, row in enumerate(terms)))
    return Expansion(TensorTrain(cores), bases)

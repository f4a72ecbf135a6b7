"""Where searches begin: the best of some thousand fixed landmarks in each part of the box.

The surrogate's values at the landmarks are kept, so scoring them is one matrix product, whatever the size of the grid.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import kernel
from trom.core.interpolation import interpolate_many
from trom.core.reduction import Reduction, prepared, remembered
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.fitting.noise import Observations

Distances = Callable[[Array], Array]

_PER_PART = 16  # landmarks in each part of the box, which offers the best of them
_PER_RANK, _FEWEST, _MOST = 32, 512, 8192  # landmarks; a high rank is the mark of a rugged landscape
_SCORES = 1 << 16  # formed at a time, to stay in the cache
_SQUARES = 1 << 23  # numbers in the table for rows with their own weights


class Starts(NamedTuple):
    """Row b tries points[order[b]] in turn, but for those within `spacing` of an earlier start in the unit cube."""

    points: Array  # (K, D) parameters
    order: Indices  # (B, C); empty for the one start points[b], or points[0] if that is the only one
    spacing: float


NO_ORDER = np.empty((0, 0), np.int64)


def spread_evenly(region: Region, count: int) -> Array:
    """(count, D) points of the unit cube, by the additive recurrence of the generalised golden ratio."""
    dim, ratio = max(int(region.free.sum()), 1), 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (dim + 1))
    strides = ratio ** -np.cumsum(region.free, dtype=float)
    return region.floor + (0.5 + np.arange(count)[:, None] * strides) % 1 * (region.ceiling - region.floor)


class Landmarks:
    """Points in the order of a k-d tree, so that every 1/2^n of them fills one part of the region."""

    def __init__(self, surrogate: Surrogate, region: Region, count: int) -> None:
        units, free = spread_evenly(region, count), np.flatnonzero(region.free)
        for level in range(count.bit_length() - 2 if len(free) else 0):
            parts = units.reshape(1 << level, -1, region.box.dim)
            order = np.argsort(parts[:, :, free[level % len(free)]], axis=1)
            units = np.take_along_axis(parts, order[:, :, None], axis=1).reshape(count, -1)
        self.units, self.points = units, region.points(units)
        self.vectors = interpolate_many(surrogate.table, units, False)[:, 0]


class Scores:
    """|w (f - y)|^2 = |w f|^2 - 2 (w^2 y) . f + const, with f and y less the landmarks' mean, lest an offset cancel."""

    def __init__(self, landmarks: Landmarks, reduction: Reduction) -> None:
        mean, self._basis = landmarks.vectors.mean(axis=0), reduction.whitened_basis
        self._centred, self._mean = landmarks.vectors - mean, mean @ self._basis
        reduced = self._centred @ reduction.triangle.T
        self._norms, self._pulls = np.vecdot(reduced, reduced), np.ascontiguousarray(-2 * self._centred.T)

    def best(self, observations: Observations, penalties: Array | float, parts: int) -> Indices:
        """(B, parts): the best landmark of each part, and the best of those first."""
        values, _, weights = observations
        offsets, squares = values - self._mean, weights**2
        reduced = (offsets * squares if len(weights) else offsets) @ self._basis.T
        norms = (self._weighted_norms(squares) if len(weights) else self._norms[None]) + penalties
        champions, scores = np.empty((len(values), parts), np.int64), np.empty((len(values), parts))
        step = max(1, _SCORES // len(self._norms))
        for at in range(0, len(values), step):
            rows = slice(at, at + step)
            _best_of_parts(
                reduced[rows] @ self._pulls, norms[rows if len(weights) else ...], champions[rows], scores[rows]
            )
        return np.take_along_axis(champions, np.argsort(scores, axis=1), axis=1)

    def _weighted_norms(self, squares: Array) -> Array:
        step = _SQUARES // len(self._norms)
        if squares.shape[1] <= step:
            return squares @ self._squares
        parts = (slice(at, at + step) for at in range(0, squares.shape[1], step))
        return sum((squares[:, part] @ (self._centred @ self._basis[:, part]).T ** 2 for part in parts), np.zeros(1))

    @cached_property
    def _squares(self) -> Array:
        return (self._basis.T @ self._centred.T) ** 2


@kernel(_nrt=False)
def _best_of_parts(products: Array, norms: Array, champions: Indices, scores: Array) -> None:
    size = products.shape[1] // scores.shape[1]
    for row in range(len(products)):
        product, norm = products[row], norms[row % len(norms)]
        for part in range(scores.shape[1]):
            least, where = np.inf, part * size
            for at in range(part * size, (part + 1) * size):
                score = product[at] + norm[at]
                where = at if score < least else where
                least = min(score, least)
            champions[row, part], scores[row, part] = where, least


def best_landmarks(
    surrogate: Surrogate, region: Region, observations: Observations, wanted: int, lam: float, distances: Distances
) -> Starts:
    """Enough starts for `wanted` searches. `distances` gives the squares that the penalty weighs by `lam`."""
    count = max(min(max(_power_of_two(_PER_RANK * surrogate.ranks[1]), _FEWEST), _MOST), _power_of_two(8 * wanted))
    parts = max(count // _PER_PART, _power_of_two(2 * wanted))
    kept, key = prepared(surrogate), (region.axes.tobytes(), count)
    landmarks = remembered(kept, Landmarks, key, lambda: Landmarks(surrogate, region, count))
    reduction = kept.reduction(observations.whitener)
    scores = remembered(reduction, Scores, key, lambda: Scores(landmarks, reduction))
    order = scores.best(observations, lam * distances(landmarks.points) if lam else 0.0, parts)
    return Starts(landmarks.points, order, 0.5 * parts ** (-1 / max(region.free.sum(), 1)))


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()

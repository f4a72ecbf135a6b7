"""Where searches begin: in each part of the box, the best of some fixed candidate starts.

The surrogate's values at the candidates are kept. So scoring them is one matrix product, whatever
the size of the grid.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.cache import cached
from trom._support.jit import routine
from trom.core.interpolation import interpolate_many
from trom.core.reduction import Reduction, reduction_of
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.fitting.noise import Observations
from trom.fitting.problem import InverseProblem

# A high rank is the mark of a rugged landscape, which needs more candidates. Within these limits
# scoring them costs about as much as the descents that follow.
_PER_RANK = 32
_FEWEST = 512
_MOST = 8192
_PER_PART = 16  # candidates in each part of the box, which offers the best of them

_SCORES = 1 << 16  # formed at a time, to stay in the cache
_SQUARES = 1 << 23  # numbers, 64 MB, in the table for rows with their own weights


class Starts(NamedTuple):
    """Data set b tries points[order[b]] in turn, but for those close to an earlier start."""

    points: Array  # (K, D) parameters
    order: Indices  # (B, C)
    spacing: float  # what counts as close, as a share of the region's width


def given_starts(points: Array, count: int) -> Starts:
    """For `count` data sets, one start each. There is one point for all, or one for each."""
    order = np.arange(count) if len(points) > 1 else np.zeros(count, np.int64)
    return Starts(points, order.reshape(count, 1), 0.0)


def with_first(starts: Starts, first: Array) -> Starts:
    """With `first`, one point for all data sets or one for each, tried before the others."""
    own = len(starts.points) + given_starts(first, len(starts.order)).order
    return Starts(np.vstack([starts.points, first]), np.hstack([own, starts.order]), starts.spacing)


def best_starts(
    problem: InverseProblem, observations: Observations, wanted: int, lam: float
) -> Starts:
    """Enough starts for `wanted` descents, the most promising first."""
    surrogate = problem.surrogate
    assert surrogate is not None
    region = problem.region
    by_rank = min(max(_power_of_two(_PER_RANK * surrogate.ranks[1]), _FEWEST), _MOST)
    count = max(by_rank, _power_of_two(8 * wanted))
    parts = max(count // _PER_PART, _power_of_two(2 * wanted))

    key = (region.axes.tobytes(), count)
    candidates = cached(surrogate, Candidates, key, lambda: Candidates(surrogate, region, count))
    reduction = reduction_of(surrogate, observations.whitener)
    scores = cached(reduction, Scores, key, lambda: Scores(candidates, reduction))
    penalties = lam * problem.distances(candidates.points) if lam else 0.0
    if len(problem.noise.group_names) > 1:
        observations = _balanced(observations, problem.noise.groups)
    order = scores.best(observations, penalties, parts)
    part_width = parts ** (-1 / max(region.free.sum(), 1))
    return Starts(candidates.points, order, 0.5 * part_width)


def _balanced(observations: Observations, groups: Indices) -> Observations:
    """With all groups weighed alike, since one of large values would choose every start."""
    weights = observations.all_weights()
    members = groups[:, None] == np.arange(groups.max() + 1)
    sizes = np.sqrt((weights * observations.values) ** 2 @ members)
    return observations._replace(weights=weights / np.where(sizes, sizes, np.inf)[:, groups])


def _power_of_two(least: int) -> int:
    return 1 << (least - 1).bit_length()


def spread_evenly(region: Region, count: int) -> Array:
    """(count, D) points of the unit cube, by the recurrence of the generalised golden ratio."""
    dim = max(int(region.free.sum()), 1)
    ratio = 2.0
    for _ in range(60):  # converges to the root of ratio^(dim + 1) = ratio + 1
        ratio = (1 + ratio) ** (1 / (dim + 1))
    strides = ratio ** -np.cumsum(region.free, dtype=float)
    shares = (0.5 + np.arange(count)[:, None] * strides) % 1
    return region.lower + shares * (region.upper - region.lower)


class Candidates:
    """Points in the order of a k-d tree, so that every 1/2^n of them fills a part of the region."""

    def __init__(self, surrogate: Surrogate, region: Region, count: int) -> None:
        units = spread_evenly(region, count)
        free = np.flatnonzero(region.free)
        levels = count.bit_length() - 2 if len(free) else 0
        for level in range(levels):
            parts = units.reshape(1 << level, -1, region.box.dim)
            order = np.argsort(parts[:, :, free[level % len(free)]], axis=1)
            units = np.take_along_axis(parts, order[:, :, None], axis=1).reshape(count, -1)
        self.points = region.points(units)
        self.core_vectors = interpolate_many(surrogate.table, units, False)[:, 0]


class Scores:
    """The candidates' misfits but for a constant: |w (f - y)|^2 = |w f|^2 - 2 (w^2 y) . f + const.

    The candidates' mean is taken from f and y, so that a large offset does not cancel.
    """

    def __init__(self, candidates: Candidates, reduction: Reduction) -> None:
        mean = candidates.core_vectors.mean(axis=0)
        self._basis = reduction.whitened_basis
        self._mean = mean @ self._basis
        self._centred = candidates.core_vectors - mean
        reduced = self._centred @ reduction.triangle.T
        self._squared_norms = np.vecdot(reduced, reduced)
        self._linear_terms = np.ascontiguousarray(-2 * self._centred.T)

    def best(self, observations: Observations, penalties: Array | float, parts: int) -> Indices:
        """(B, parts): the best candidate of each part, and the best of those first."""
        offsets = observations.values - self._mean
        has_weights = len(observations.weights) > 0
        if has_weights:
            squared_weights = observations.weights**2
            reduced = (offsets * squared_weights) @ self._basis.T
            constants = self._weighted_norms(squared_weights) + penalties
        else:
            reduced = offsets @ self._basis.T
            constants = self._squared_norms[None] + penalties

        indices = np.empty((len(offsets), parts), np.int64)
        scores = np.empty((len(offsets), parts))
        step = max(1, _SCORES // len(self._centred))
        for first in range(0, len(offsets), step):
            rows = slice(first, first + step)
            products = reduced[rows] @ self._linear_terms
            own_constants = constants[rows] if has_weights else constants
            _best_of_parts(products, own_constants, indices[rows], scores[rows])
        return np.take_along_axis(indices, np.argsort(scores, axis=1), axis=1)

    def _weighted_norms(self, squared_weights: Array) -> Array:
        """(B, candidates): |w f|^2."""
        length = squared_weights.shape[1]
        step = _SQUARES // len(self._centred)
        if length <= step:
            return squared_weights @ self._squared_outputs
        norms = np.zeros((len(squared_weights), len(self._centred)))
        for first in range(0, length, step):
            part = slice(first, first + step)
            outputs = self._centred @ self._basis[:, part]
            norms += squared_weights[:, part] @ outputs.T**2
        return norms

    @cached_property
    def _squared_outputs(self) -> Array:
        return (self._basis.T @ self._centred.T) ** 2


@routine
def _best_of_parts(products: Array, constants: Array, indices: Indices, scores: Array) -> None:
    """The least of products + constants in each of equal parts of each row, and where it is."""
    size = products.shape[1] // scores.shape[1]
    for row in range(len(products)):
        product = products[row]
        constant = constants[row % len(constants)]
        for part in range(scores.shape[1]):
            least = np.inf
            where = part * size
            for i in range(part * size, (part + 1) * size):
                score = product[i] + constant[i]
                where = i if score < least else where
                least = min(score, least)
            indices[row, part] = where
            scores[row, part] = least

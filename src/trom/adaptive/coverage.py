"""The part of the box about which given runs say nothing, judged by their positions alone.

A regression's own variance cannot tell: its kernel is tuned on the runs, and so may take the model
for as simple as they make it look. docs/algorithms/building.md describes the method.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from trom._support.arrays import Array, Indices, Mask

# A slab of the box without runs counts if random runs would leave it empty less often than this,
_SLAB_CHANCE = 1e-4
# and if it is this wide. Four even levels of a parameter pass, since holding one out tests them.
_WIDE_AT_AN_END = 0.15
_WIDE_INSIDE = 0.4
_LEAST_COVER = 0.5  # of a parameter's range; with less, even few runs leave slabs that count
_NEAR = 0.05  # in the unit cube; no point so near to a run or its level is far from it

_DISTINCT = 0.03  # runs that are nearer to each other do not test each other
_MOST_SPREAD_RUNS = 256  # they show any hole of a hundredth of the box, and are quick to solve with
_RUNS_PER_PARAMETER = 5  # random runs, as well as which a design must cover the box
_RANDOM_DESIGNS = 50
_RANDOM_MARGIN = 1.5  # on the worst of those, which makes a false alarm rarer than 1 in 200

# Take a ball that reaches as far as a point typically is from a run. Runs crowd each other within
# this share of its volume, which makes a fifth of random runs crowded, or fewer, in any dimension.
_CROWDED = 0.5


class Slab(NamedTuple):
    """The points whose coordinate `axis` lies between `lower` and `upper`."""

    axis: int
    lower: float
    upper: float

    def holds(self, unit: Array) -> Mask:
        lower = self.lower + _NEAR if self.lower > 0 else -math.inf
        upper = self.upper - _NEAR if self.upper < 1 else math.inf
        return (lower < unit[:, self.axis]) & (unit[:, self.axis] < upper)


class Coverage:
    """Where the distinct (B, D) runs `unit` leave the cube unsampled.

    That is in the `slabs` without a run, and wherever the variance of the `reference` process
    exceeds a limit. Runs that `failed` count for the slabs. The `probes` evenly fill the part of
    the cube in which the model works.
    """

    def __init__(self, unit: Array, failed: Array, probes: Array) -> None:
        self._spread = _spread_subset(unit)
        self.reference = Reference(unit[self._spread])
        self.spans = np.ptp(np.vstack([unit, failed]), axis=0)
        self.slabs = []
        for axis, column in enumerate(np.vstack([unit, failed]).T):
            self.slabs += _empty_slabs(axis, column, len(self._spread))
        self._variance_limit = self._find_limit(probes)

    def is_unsampled(self, unit: Array) -> Mask:
        unsampled = np.zeros(len(unit), bool)
        for slab in self.slabs:
            unsampled |= slab.holds(unit)
        if math.isfinite(self._variance_limit):
            far = self.reference.distances(unit).min(axis=1) > _NEAR
            unsampled |= far & (self.reference.variance(unit) > self._variance_limit)
        return unsampled

    def expected_errors(self, values: Array, unit: Array, predictions: Array) -> Array:
        """(M,): the errors that the reference expects of others' `predictions` at these points.

        `values` are the model's at all runs.
        """
        own_predictions, own_errors = self.reference.fit(values[self._spread], unit)
        return np.hypot(np.linalg.norm(predictions - own_predictions, axis=1), own_errors)

    def _find_limit(self, probes: Array) -> float:
        """Infinite, unless the mean variance over the cube is more than random runs explain.

        Leaving a run out must be about as hard as predicting a random point, or it is no test.
        And there must be no fewer useful runs than in a small random design.
        """
        count, dim = self.reference.unit.shape
        nearest_runs = self.reference.distances(probes).argmin(axis=1)
        scatter = 2 + 100 / count  # of the ratio of the two variances, over random designs
        limit_by_test = scatter * self.reference.loo_variance[nearest_runs].mean()

        rng = np.random.default_rng(0)
        shape = (_RANDOM_DESIGNS, min(count, _RUNS_PER_PARAMETER * (dim + 1)), dim)
        worst = max(Reference(design).variance(probes).mean() for design in rng.random(shape))
        limit = min(limit_by_test, _RANDOM_MARGIN * worst)
        return limit if self.reference.variance(probes).mean() > limit else math.inf


class Reference:
    """A Gaussian process that nothing tunes: Matérn 5/2, as long as the cube's diagonal."""

    def __init__(self, unit: Array) -> None:
        self.unit = unit
        identity = np.eye(len(unit))
        factor = np.linalg.cholesky(self._covariance(unit) + 1e-10 * identity)
        self._whitener = linalg.solve_triangular(factor, identity, lower=True)
        self.loo_variance = 1 / (self._whitener**2).sum(axis=0)

    def distances(self, unit: Array) -> Array:
        """(M, B): from (M, D) points to the runs."""
        from scipy.spatial.distance import cdist  # slow to import

        return np.asarray(cdist(unit, self.unit))

    def variance(self, unit: Array) -> Array:
        whitened = self._covariance(unit) @ self._whitener.T
        return np.maximum(1 - (whitened**2).sum(axis=1), 0)

    def fit(self, values: Array, unit: Array) -> tuple[Array, Array]:
        """From (B, r) values at the runs, the (M, r) predictions and their (M,) rms errors."""
        mean = values.mean(axis=0)
        whitened = self._whitener @ (values - mean)
        predictions = mean + self._covariance(unit) @ self._whitener.T @ whitened
        amplitude = np.linalg.norm(whitened) / math.sqrt(len(values))  # by maximum likelihood
        return predictions, amplitude * np.sqrt(self.variance(unit))

    def _covariance(self, unit: Array) -> Array:
        scaled = math.sqrt(5 / unit.shape[1]) * self.distances(unit)
        return (1 + scaled + scaled**2 / 3) * np.exp(-scaled)


def uncrowded(unit: Array, probes: Array) -> Mask:
    """A subset of the runs, none much nearer to another than the `probes` are to a run."""
    from scipy.spatial import KDTree  # slow to import

    tree = KDTree(unit)
    distances, _ = tree.query(probes)
    radius = _CROWDED ** (1 / unit.shape[1]) * distances.mean()
    kept = np.ones(len(unit), bool)
    for row, point in enumerate(unit):
        if kept[row]:
            kept[tree.query_ball_point(point, radius)] = False
            kept[row] = True
    return kept


def _spread_subset(unit: Array) -> Indices:
    """Each run in turn that is farthest from those before it, while any is distinct from them."""
    chosen = [0]
    distances = np.linalg.norm(unit - unit[0], axis=1)
    while len(chosen) < _MOST_SPREAD_RUNS and distances.max() > _DISTINCT:
        farthest = int(distances.argmax())
        chosen.append(farthest)
        distances = np.minimum(distances, np.linalg.norm(unit - unit[farthest], axis=1))
    return np.array(chosen)


def _empty_slabs(axis: int, column: Array, count: int) -> list[Slab]:
    """The wide gaps in one coordinate of the runs, of which `count` are distinct."""
    edges = np.hstack([0, np.sort(column), 1])
    widths = np.diff(edges)
    at_end = np.isin(np.arange(len(widths)), [0, len(column)])
    is_wide = widths > np.where(at_end, _WIDE_AT_AN_END, _WIDE_INSIDE)
    is_unlikely = (1 - widths) ** count < _SLAB_CHANCE
    if np.ptp(column) < _LEAST_COVER:
        is_unlikely |= at_end
    gaps = np.flatnonzero(is_wide & is_unlikely)
    return [Slab(axis, edges[gap], edges[gap + 1]) for gap in gaps]

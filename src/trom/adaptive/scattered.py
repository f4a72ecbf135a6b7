"""The samples of a default build, and the choice of the next ones.

Throughout `trom.adaptive`, `unit` is an array of points in the unit cube of those parameters
that are not fixed.
"""

import math
from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices
from trom.adaptive.failures import likely_to_fail, succeeded
from trom.adaptive.journal import Journal
from trom.core.box import Box
from trom.runners.model_runner import ModelRunner

# The share of an axis that is kept free at its ends, where formulas often divide by zero.
_MARGIN = 1e-6
# How far points move towards the faces, where a regression lacks neighbours. 0 leaves them
# uniform, and 1 gives Chebyshev's density, which starves the middle in many dimensions.
_PULL_TO_FACES = 0.6
# Candidates for each sample. So no part of the box gets more than four times the mean density.
_CANDIDATES = 4
# The share of the usual density where the model seems to fail: enough to find the region's edge.
_DENSITY_AMONG_FAILURES = 0.1


def free_dim(box: Box) -> int:
    """The number of parameters that are not fixed."""
    return int(np.count_nonzero(~box.fixed))


def least_samples(box: Box) -> int:
    """What a linear function and one test need."""
    return free_dim(box) + 2


def in_box(box: Box, unit: Array) -> Array:
    """The (B, D) parameters at points of the free parameters' unit cube."""
    whole = np.zeros((len(unit), box.dim))
    whole[:, ~box.fixed] = unit
    return box.from_unit(whole)


def in_cube(box: Box, points: Array) -> Array:
    """The inverse of `in_box`."""
    return box.to_unit(points)[:, ~box.fixed]


class Scattered:
    """The model's `values` at the points `unit`, and the points at which it `failed`."""

    def __init__(self, runner: ModelRunner, box: Box, seed: int, journal: Journal) -> None:
        self.runner = runner
        self.box = box
        self.dim = free_dim(box)
        self.unit = np.empty((0, self.dim))
        self.failed = np.empty((0, self.dim))
        self.values = np.empty((0, 0))
        self._seed = seed
        self._journal = journal
        self._taken = np.zeros(0, np.int64)  # positions in the Sobol sequence

    @property
    def calls(self) -> int:
        return len(self.unit) + len(self.failed)

    def add(self, unit: Array) -> Array:
        """Call the model, and return its values, with NaN where it failed."""
        values = self.runner(in_box(self.box, unit))
        ran = succeeded(values)
        self.unit = np.vstack([self.unit, unit[ran]])
        self.failed = np.vstack([self.failed, unit[~ran]])
        if ran.any():
            earlier = self.values.reshape(-1, values.shape[1])
            self.values = np.vstack([earlier, values[ran]])
        return values

    def extend(self, count: int, local_errors: Callable[[Array], Array] | None = None) -> None:
        """Sample at `count` more points of a Sobol sequence, most where `local_errors` is large.

        A point's priority is its error divided by its position in the sequence. So each part of
        the box gets a first stretch of the sequence, which is evenly spread whatever its length.
        """
        length = _CANDIDATES * (len(self._taken) + count)
        positions = np.setdiff1d(np.arange(length), self._taken)
        candidates = self._sequence(length, positions)
        errors = local_errors(candidates) if local_errors else np.ones(len(candidates))
        if len(self.failed):
            failing = likely_to_fail(candidates, self.unit, self.failed)
            typical = np.median(errors if failing.all() else errors[~failing])
            errors[failing] = _DENSITY_AMONG_FAILURES * typical
        priorities = errors / (positions + 1)
        chosen = np.sort(np.argsort(-priorities, kind="stable")[:count])
        if self.calls:  # the first batch is no choice, and the store is checked only on its call
            label = f"{count} more points after {len(self.unit)} values in {self.calls} calls"
            chosen = np.array(self._journal.follow(label, chosen.tolist()))
        self._taken = np.append(self._taken, positions[chosen])
        self.add(candidates[chosen])

    def _sequence(self, length: int, positions: Indices) -> Array:
        """The points at these `positions`, all below `length`, moved towards the faces."""
        from scipy.stats import qmc  # slow to import

        sobol = qmc.Sobol(self.dim, seed=self._seed)
        unit = sobol.random_base2(math.ceil(math.log2(length)))[positions]
        chebyshev = np.sin(np.pi / 2 * unit) ** 2
        unit += _PULL_TO_FACES * (chebyshev - unit)
        return np.clip(unit, _MARGIN, 1 - _MARGIN)

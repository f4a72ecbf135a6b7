"""The samples of a default build, and the choice of the next ones."""

import math
from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.failures import nearest, succeeded
from trom.core.box import Box
from trom.runners.model_runner import ModelRunner

_MARGIN = 1e-6  # of an axis, between its ends and any sample
_PULL = 0.6  # towards the faces, where a regression lacks neighbours; 1 would give Chebyshev's density
_CANDIDATES = 4  # for each point that is wanted in all


def least_samples(box: Box) -> int:
    """What a linear function and one test need."""
    return int(np.count_nonzero(~box.fixed)) + 2


def in_box(box: Box, unit: Array) -> Array:
    """The parameters at (B, D') points of the unit cube of those that are not fixed."""
    whole = np.zeros((len(unit), box.dim))
    whole[:, ~box.fixed] = unit
    return box.from_unit(whole)


class Scattered:
    """`values` at the points `unit`, and the points that `failed`, in the cube of the parameters that are not fixed."""

    def __init__(self, sampler: ModelRunner, box: Box, seed: int) -> None:
        self.sampler, self.box, self._seed = sampler, box, seed
        self.unit = self.failed = np.empty((0, np.count_nonzero(~box.fixed)))
        self.values = np.empty((0, 0))
        self._taken = np.zeros(0, np.int64)  # places in the Sobol sequence

    @property
    def calls(self) -> int:
        return len(self.unit) + len(self.failed)

    def add(self, unit: Array) -> Array:
        """Call the model, and return its values, with NaN where it failed."""
        values = self.sampler(in_box(self.box, unit))
        ran = succeeded(values)
        self.unit, self.failed = np.vstack([self.unit, unit[ran]]), np.vstack([self.failed, unit[~ran]])
        if ran.any():
            self.values = np.vstack([self.values.reshape(-1, values.shape[1]), values[ran]])
        return values

    def extend(self, count: int, local_errors: Callable[[Array], Array] | None = None) -> None:
        """Sample at `count` more points of a Sobol sequence, going further into it where the errors are large.

        Each part of the box thus gets a first stretch of the sequence, which is evenly spread whatever its length.
        """
        from scipy.stats import qmc  # slow to import

        length = _CANDIDATES * (len(self._taken) + count)
        places = np.setdiff1d(np.arange(length), self._taken)
        unit = qmc.Sobol(self.unit.shape[1], seed=self._seed).random_base2(math.ceil(math.log2(length)))[places]
        unit += _PULL * (np.sin(np.pi / 2 * unit) ** 2 - unit)
        unit = np.clip(unit, _MARGIN, 1 - _MARGIN)
        need = local_errors(unit) if local_errors else np.ones(len(unit))
        if len(self.failed):
            hopeless = nearest(np.vstack([self.unit, self.failed]), unit) >= len(self.unit)
            need[hopeless] = 0.1 * np.median(need[~hopeless] if not hopeless.all() else need)
        chosen = np.sort(np.argsort(-need / (places + 1), kind="stable")[:count])
        self._taken = np.append(self._taken, places[chosen])
        self.add(unit[chosen])

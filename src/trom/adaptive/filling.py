"""Values for the points of a grid at which the model fails: TT-SVD and the cross need them all."""

import numpy as np
from threadpoolctl import threadpool_limits

from trom._support.arrays import Array
from trom.adaptive.failures import succeeded, too_many_failures
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import in_cube
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.runners.model_runner import ModelRunner

# The samples that the regression learns from. Its cost grows as their cube, and it only guesses.
_MOST_SAMPLES = 2000


class Filling:
    """A function (B, D) -> (B, N_obs): the model, or where that fails, a regression on it."""

    def __init__(self, runner: ModelRunner, box: Box) -> None:
        self._runner = runner
        self._box = box
        self._rng = np.random.default_rng(0)
        self._ran: list[Array] = []  # each batch's points that gave values
        self._training_unit: list[Array] = []
        self._training_values: list[Array] = []
        self._regression: Regression | None = None

    def __call__(self, points: Array) -> Array:
        values = self._sample(points)
        failed = ~succeeded(values)
        if failed.any():
            with threadpool_limits(1):
                regression = self._current_regression()
                scaled = regression(in_cube(self._box, points[failed]))
                values[failed] = regression.scales.undo(scaled)
        return values

    def where_it_runs(self, points: Array) -> tuple[Array, Array]:
        """Those of the points at which the model works, and its values there."""
        values = self._sample(points)
        ran = succeeded(values)
        return points[ran], values[ran]

    def region(self) -> FailedRegion | None:
        if not self._runner.failures:
            return None
        failed = np.array([failure.point for failure in self._runner.failures])
        return FailedRegion.between(self._box, failed, np.vstack(self._ran))

    def _sample(self, points: Array) -> Array:
        values = self._runner(points)
        rows = np.flatnonzero(succeeded(values))
        self._ran.append(points[rows])
        room = _MOST_SAMPLES - len(self._training_unit)
        kept = self._rng.permutation(rows)[:room]
        if len(kept):
            self._training_unit.extend(in_cube(self._box, points[kept]))
            self._training_values.extend(values[kept])
        return values

    def _current_regression(self) -> Regression:
        """It is fitted anew whenever the samples have doubled."""
        count = len(self._training_unit)
        if count < 2 or self._box.fixed.all():
            raise too_many_failures(self._runner)
        if self._regression is None or count >= 2 * len(self._regression.unit):
            unit = np.array(self._training_unit)
            values = np.array(self._training_values)
            self._regression = Regression(unit, values, self._rng, previous=self._regression)
        return self._regression

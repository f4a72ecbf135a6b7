"""Values for the points of a grid at which the model fails, since TT-SVD and the cross need them all."""

import numpy as np
from threadpoolctl import threadpool_limits

from trom._support.arrays import Array
from trom.adaptive.failures import succeeded, too_many_failures
from trom.adaptive.regression.fit import Regression
from trom.core.box import Box
from trom.core.failed_region import FailedRegion
from trom.runners.model_runner import ModelRunner

_MOST_SAMPLES = 2000  # that the regression learns from


class Filling:
    """A sampler that skips failures, with a regression on its other samples in their place."""

    def __init__(self, sampler: ModelRunner, box: Box) -> None:
        self._sampler, self._box, self._rng = sampler, box, np.random.default_rng(0)
        self._ran: list[Array] = []
        self._known: list[tuple[Array, Array]] = []  # points of the unit cube and their values
        self._regression: Regression | None = None

    def __call__(self, points: Array) -> Array:
        values = self._sample(points)
        if (failed := ~succeeded(values)).any():
            with threadpool_limits(1):
                regression = self._learn()
                values[failed] = regression.scales.undo(regression(self._unit(points[failed])))
        return values

    def where_it_runs(self, points: Array) -> tuple[Array, Array]:
        """Those of the points at which the model works, and its values there."""
        ran = succeeded(values := self._sample(points))
        return points[ran], values[ran]

    def region(self) -> FailedRegion | None:
        if not self._sampler.failures:
            return None
        failed = np.array([failure.point for failure in self._sampler.failures])
        return FailedRegion.between(self._box, failed, np.vstack(self._ran))

    def _sample(self, points: Array) -> Array:
        values = self._sampler(points)
        rows = np.flatnonzero(succeeded(values))
        self._ran.append(points[rows])
        if len(rows := self._rng.permutation(rows)[: _MOST_SAMPLES - len(self._known)]):
            self._known += zip(self._unit(points[rows]), values[rows], strict=True)
        return values

    def _learn(self) -> Regression:
        """Anew whenever the samples have doubled."""
        if len(self._known) < 2 or self._box.fixed.all():
            raise too_many_failures(self._sampler)
        if self._regression is None or len(self._known) >= 2 * len(self._regression.unit):
            unit, values = map(np.array, zip(*self._known, strict=True))
            self._regression = Regression(unit, values, unit[:0], self._rng, self._regression)
        return self._regression

    def _unit(self, points: Array) -> Array:
        return self._box.to_unit(points)[:, ~self._box.fixed]

"""The default build: a regression on growing batches, and the Chebyshev cross where that measures better."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from trom._support.arrays import Array
from trom.adaptive.chebyshev import ChebyshevCross
from trom.adaptive.failures import too_many_failures
from trom.adaptive.finish import from_cross, from_regression
from trom.adaptive.regression.fit import MOST_POINTS, Regression
from trom.adaptive.regression.process import MOST_CHECKED
from trom.adaptive.scattered import Scattered, in_box, least_samples
from trom.core.failed_region import FailedRegion
from trom.core.surrogate import Surrogate

_AIM = 0.6  # of tol, as a sample tends to underrate an error that sits in corners
_FLOOR = 3e-7  # near this error, rounding in the covariance ends the regression's progress
# The cross takes over if it gets within _NEAR times the regression's error on _HEAD_START times its calls.
_NEAR, _HEAD_START = 2.0, 1.2
_SMOOTH_RATE = 1.2  # where the error falls more slowly than calls^-1.2, polynomials converge slowly too
_LOW_RANK = 0.2  # the share of its grid that a cross may sample and count as one of low rank
_MOST_GROWTH = 4.7
_CONVINCING = 250  # samples that it takes to believe that an observation is constant, or noise


class _Interrupted(Exception):
    """The cross needs a value that cannot be had: the model failed there, or the budget is spent."""


class AdaptiveBuild:
    """Samples until the weighted error is within `tol` or the `budget` is spent. `report` gets each round's error."""

    def __init__(
        self, samples: Scattered, tol: float, budget: int, seed: int, report: Callable[[float], object]
    ) -> None:
        self._samples, self._tol, self._budget, self._report = samples, tol, budget, report
        self._aim, self._rng = max(_AIM * tol, 1e-12), np.random.default_rng(seed)
        self._history: list[tuple[int, float]] = []
        self._rate = 1.0  # the regression's error falls as calls^-rate
        self._cross: tuple[ChebyshevCross, Regression] | None = None

    def run(self, order: int | None) -> Surrogate:
        samples, regression = self._samples, None
        self._first_batches()
        while True:
            with threadpool_limits(1):  # the choice of samples, and so resuming, must not depend on the threads
                regression = self._regress(regression)
                if self._ended(regression):
                    break
                trial = None if self._cross or len(samples.failed) else self._promising_cross(regression)
            if trial:
                if self._run_cross(regression, trial):
                    break
                continue  # the regression takes in the cross's samples
            if regression.error < _FLOOR and len(samples.unit) > MOST_CHECKED:
                break
            adaptive = len(regression.unit) <= MOST_CHECKED and regression.error > 0
            samples.extend(self._next_batch(regression), partial(self._local_errors, regression) if adaptive else None)

        with threadpool_limits(1):
            if self._cross and self._cross[0].error < regression.error:
                surrogate = from_cross(*self._cross, samples.values, samples.box, self._tol, order)
            else:
                surrogate = from_regression(regression, samples.values, samples.box, self._tol, order)
        surrogate.model_calls, surrogate.history = samples.calls, np.array(self._history)
        if len(samples.failed):
            failed, ran = in_box(samples.box, samples.failed), in_box(samples.box, samples.unit)
            surrogate.failed_region = FailedRegion.between(samples.box, failed, ran)
        return surrogate

    def _first_batches(self) -> None:
        samples = self._samples
        first = max(64, 12 * samples.unit.shape[1])
        samples.extend(self._budget if self._budget < 2 * first else first)
        if len(samples.unit) < first / 2 and samples.calls < self._budget:
            samples.extend(min(4 * first, self._budget - samples.calls))
        if len(samples.unit) < least_samples(samples.box):
            raise too_many_failures(samples.sampler)

    def _regress(self, before: Regression | None) -> Regression:
        samples = self._samples
        known, draft = (samples.unit, samples.values, samples.failed, self._rng), samples.calls < self._budget
        regression = Regression(*known, before, draft)
        if draft and regression.error <= max(2 * self._aim, _FLOOR):  # it may be the last, so it must be the best
            regression = Regression(*known, regression)
        if before and before.error and regression.error and len(samples.unit) > len(before.unit):
            rate = math.log(before.error / regression.error) / math.log(len(samples.unit) / len(before.unit))
            self._rate = min(max(rate, 0.3), 5)
        self._note(regression.error)
        return regression

    def _note(self, error: float) -> None:
        self._history.append((self._samples.calls, error))
        self._report(error)

    def _ended(self, regression: Regression) -> bool:
        unproven = regression.noise.any() or not regression.scales.varies.any()
        convinced = len(regression.unit) >= _CONVINCING or not unproven
        return self._samples.calls >= self._budget or (regression.error <= self._aim and convinced)

    def _next_batch(self, regression: Regression) -> int:
        """Equal factors of growth up to the calls that the aim is expected to take."""
        calls = self._samples.calls
        growth = (
            1.15 * min(regression.error / self._aim, 1e20) ** (1 / self._rate) if regression.error > self._aim else 4
        )
        growth = max(growth, 1.4)
        growth = self._budget / calls if 1.2 * growth * calls > self._budget else growth
        rounds = math.ceil(math.log(growth) / math.log(_MOST_GROWTH))
        return min(max(round(calls * growth ** (1 / rounds)), calls + 1), self._budget) - calls

    def _local_errors(self, regression: Regression, unit: Array) -> Array:
        with threadpool_limits(1):
            return regression.process.local_errors(unit, self._rng)

    def _promising_cross(self, regression: Regression) -> ChebyshevCross | None:
        """Rehearse the cross on the regression, which is free, to see how many calls it takes to come near it."""
        if not self._aim < regression.error < 0.01:
            return None
        calls, left = self._samples.calls, self._budget - self._samples.calls
        if regression.error < _FLOOR:
            allowed = left / 1.5
        elif calls * _MOST_GROWTH > MOST_POINTS and left > 1.5 * MOST_POINTS:
            allowed = left / 6
        elif self._rate > _SMOOTH_RATE:
            allowed = min(_HEAD_START * calls, left / 4)
        else:
            return None
        unit, aim = self._rng.random((200, regression.unit.shape[1])), _NEAR * regression.error

        def model(unit: Array) -> Array:
            return regression(0.08 + 0.84 * unit)  # at the faces, where the cross samples most, it is far off

        trial = ChebyshevCross(model, (unit, model(unit), np.full(len(unit), 1 / len(unit))), aim)
        errors = trial.rounds(int(min(allowed, MOST_POINTS)), self._rng)
        if min(errors, default=math.inf) > aim:
            return None
        # On a whole grid the cross gains only by its faster rate, which takes many more calls to show.
        low_rank = trial.calls < _LOW_RANK * math.prod(trial.shape)
        return trial if low_rank or left > 10 * calls or regression.error < _FLOOR else None

    def _run_cross(self, regression: Regression, trial: ChebyshevCross) -> bool:
        """Whether that ends the build. The cross is given up if it falls behind what the regression would reach."""
        samples, start = self._samples, self._samples.calls

        def sample(unit: Array) -> Array:
            if samples.calls + len(unit) > self._budget or np.isnan(values := samples.add(unit)).any():
                raise _Interrupted
            return regression.scales(values)

        tested = regression.unit[regression.checked], regression.scales(samples.values[regression.checked])
        cross = ChebyshevCross(sample, (*tested, regression.volumes), self._aim)
        cross.shape, cross.prefixes = trial.shape, trial.prefixes
        self._cross, ahead = (cross, regression), False
        with suppress(_Interrupted):
            for error in cross.rounds(self._budget - start, self._rng):
                self._note(error)
                expected = max(regression.error * (start / samples.calls) ** self._rate, min(regression.error, _FLOOR))
                ahead = error < expected
                if not ahead and cross.calls > 2 * max(trial.calls, start):
                    break
        spent = samples.calls > 0.6 * self._budget
        return ahead and (spent or cross.error <= max(self._aim, _FLOOR / 10))

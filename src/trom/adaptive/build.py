"""The default build: a regression on growing batches, or the Chebyshev cross if that does better.

docs/algorithms/building.md describes the method.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from trom._support.arrays import Array
from trom.adaptive.chebyshev import ChebyshevCross, HeldOut, Plan
from trom.adaptive.failures import too_many_failures
from trom.adaptive.finish import from_cross, from_regression
from trom.adaptive.journal import Journal
from trom.adaptive.regression.fit import MOST_POINTS, Regression
from trom.adaptive.regression.process import MOST_TESTED
from trom.adaptive.scattered import Scattered, in_box, least_samples
from trom.core.failed_region import FailedRegion
from trom.core.surrogate import Surrogate

# When to stop.
_TARGET_SHARE = 0.6  # of tol, as a sample tends to underrate an error that sits in corners
_LEAST_TARGET = 1e-12  # rounding allows no less
_REGRESSION_LIMIT = 3e-7  # near this error, rounding in the covariance ends the progress
_CONVINCING_SAMPLES = 250  # it takes as many to believe that an observation is constant, or noise

# The size of the batches. Each costs a regression, and on a cluster a wait, so they are few.
_FIRST_BATCH = 64
_FIRST_BATCH_PER_PARAMETER = 12
_LEAST_GROWTH = 1.4
_MOST_GROWTH = 4.7  # from 64 samples, three more batches reach the default budget
_GROWTH_MARGIN = 1.15  # on the forecast, since a near miss costs a whole further batch
_RATE_BOUNDS = (0.3, 5)  # a rate beyond these comes from scatter in the error's estimate

# When the cross takes over. Its rehearsal must come within _REHEARSAL_ERROR times the
# regression's error, on _REHEARSAL_CALLS times the regression's calls.
_REHEARSAL_ERROR = 2.0
_REHEARSAL_CALLS = 1.2
_REHEARSAL_TESTS = 200
_FAITHFUL_ERROR = 0.01  # a worse regression is no stand-in for the model
_SMOOTH_RATE = 1.2  # where the error falls more slowly, polynomials converge slowly too
_LOW_RANK_SHARE = 0.2  # of its grid, that a cross may sample and count as one of low rank

# Rounding changes a regression's error by less than this factor. More means other values.
_SAME_ERROR = 10


class _CrossCannotGoOn(Exception):
    """It needs a value that cannot be had: the model failed there, or the budget is spent."""


class _Rehearsal(NamedTuple):
    """How the cross came near the regression's error."""

    plan: Plan
    calls: int


class _CrossRun(NamedTuple):
    cross: ChebyshevCross
    regression: Regression  # the one before it, whose scales and test points it uses


class AdaptiveBuild:
    """Samples until the weighted error is within `tol`, or the `budget` of calls is spent.

    `report` gets each round's error. The build's own arithmetic runs on one thread, so that the
    result does not depend on the number of cores. The model's calls are not limited. Whatever
    depends on a tuned kernel and steers the build passes through the `journal`.
    """

    def __init__(
        self,
        samples: Scattered,
        tol: float,
        budget: int,
        seed: int,
        journal: Journal,
        report: Callable[[float], object],
    ) -> None:
        self._samples = samples
        self._tol = tol
        self._target = max(_TARGET_SHARE * tol, _LEAST_TARGET)
        self._budget = budget
        self._rng = np.random.default_rng(seed)
        self._journal = journal
        self._report = report
        self._history: list[tuple[int, float]] = []  # (calls, error) of each round
        self._rate = 1.0  # the regression's error falls as calls^-rate
        self._cross_run: _CrossRun | None = None

    def run(self, order: int | None) -> Surrogate:
        self._sample_first_batch()
        regression = None
        while True:
            with threadpool_limits(1):
                regression = self._regress(regression)
                if self._is_finished(regression):
                    break
                rehearsal = self._journalled_rehearsal(regression)
            if rehearsal:
                if self._run_cross(regression, rehearsal):
                    break
                # Otherwise the next regression takes in the cross's samples.
            elif regression.error < _REGRESSION_LIMIT and len(self._samples.unit) > MOST_TESTED:
                break
            else:
                self._sample_next_batch(regression)
        with threadpool_limits(1):
            return self._surrogate(regression, order)

    def _surrogate(self, regression: Regression, order: int | None) -> Surrogate:
        samples = self._samples
        box = samples.box
        run = self._cross_run
        if run and run.cross.error < regression.error:
            surrogate = from_cross(run.cross, run.regression, samples.values, box, self._tol, order)
        else:
            surrogate = from_regression(regression, samples.values, box, self._tol, order)
        surrogate.model_calls = samples.calls
        surrogate.history = np.array(self._history)
        if len(samples.failed):
            failed = in_box(box, samples.failed)
            surrogate.failed_region = FailedRegion.between(box, failed, in_box(box, samples.unit))
        return surrogate

    @property
    def _calls_left(self) -> int:
        return self._budget - self._samples.calls

    def _record(self, error: float) -> None:
        self._history.append((self._samples.calls, error))
        self._report(error)

    def _sample_first_batch(self) -> None:
        samples = self._samples
        count = max(_FIRST_BATCH, _FIRST_BATCH_PER_PARAMETER * samples.dim)
        samples.extend(self._budget if self._budget < 2 * count else count)
        mostly_failed = len(samples.unit) < count / 2
        if mostly_failed and self._calls_left > 0:
            samples.extend(min(4 * count, self._calls_left))
        if len(samples.unit) < least_samples(samples.box):
            raise too_many_failures(samples.runner)

    def _regress(self, previous: Regression | None) -> Regression:
        """Fit all samples so far, and update the rate at which the error falls."""
        samples = self._samples

        def fit(start: Regression | None, draft: bool) -> Regression:
            unit = samples.unit
            result = Regression(unit, samples.values, self._rng, samples.failed, start, draft)
            result.error = self._journalled_error(result)
            return result

        draft = self._calls_left > 0
        regression = fit(previous, draft)
        may_be_last = regression.error <= max(2 * self._target, _REGRESSION_LIMIT)
        if draft and may_be_last:
            regression = fit(regression, draft=False)

        if previous and previous.error and regression.error:
            growth = len(regression.unit) / len(previous.unit)
            if growth > 1:
                rate = math.log(previous.error / regression.error) / math.log(growth)
                self._rate = float(np.clip(rate, *_RATE_BOUNDS))
        self._record(regression.error)
        return regression

    def _journalled_error(self, regression: Regression) -> float:
        def is_plausible(recorded: float) -> bool:
            errors = [max(error, _REGRESSION_LIMIT) for error in (recorded, regression.error)]
            return max(errors) < _SAME_ERROR * min(errors)

        label = f"error of {len(regression.unit)} values"
        return float(self._journal.follow(label, regression.error, is_plausible))

    def _is_finished(self, regression: Regression) -> bool:
        if self._calls_left <= 0:
            return True
        may_hide_a_signal = regression.is_noise.any() or not regression.scales.varies.any()
        if may_hide_a_signal and len(regression.unit) < _CONVINCING_SAMPLES:
            return False
        return regression.error <= self._target

    def _sample_next_batch(self, regression: Regression) -> None:
        def local_errors(unit: Array) -> Array:
            with threadpool_limits(1):
                return regression.process.jackknife_errors(unit, self._rng)

        has_jackknife = len(regression.unit) <= MOST_TESTED and regression.error > 0
        count = self._next_batch_size(regression.error)
        self._samples.extend(count, local_errors if has_jackknife else None)

    def _next_batch_size(self, error: float) -> int:
        """The first of equal factors of growth, up to the calls that the target should take."""
        calls = self._samples.calls
        if error > self._target:
            shortfall = min(error / self._target, 1e20)  # the power must not overflow
            growth = max(_GROWTH_MARGIN * shortfall ** (1 / self._rate), _LEAST_GROWTH)
        else:
            growth = 4  # from the first batch to _CONVINCING_SAMPLES
        if 1.2 * growth * calls > self._budget:  # the rest would be too small for a batch
            growth = self._budget / calls
        batches = math.ceil(math.log(growth) / math.log(_MOST_GROWTH))
        count = round(calls * growth ** (1 / batches)) - calls
        return min(max(count, 1), self._calls_left)

    def _journalled_rehearsal(self, regression: Regression) -> _Rehearsal | None:
        cross = self._rehearse_cross(regression)
        # The rehearsal's course also sets how many random numbers it draws.
        entry: dict[str, Any] = {"generator": self._rng.bit_generator.state}
        if cross:
            entry |= {"shape": cross.shape, "prefixes": cross.plan.prefixes, "calls": cross.calls}
        entry = self._journal.follow("rehearsal", entry)
        self._rng.bit_generator.state = entry["generator"]
        if "shape" not in entry:
            return None
        return _Rehearsal(Plan(tuple(entry["shape"]), entry["prefixes"]), entry["calls"])

    def _rehearse_cross(self, regression: Regression) -> ChebyshevCross | None:
        """Run the cross on the regression, which costs no calls. Return it if it did well."""
        allowed_calls = self._rehearsal_budget(regression.error)
        if allowed_calls is None:
            return None

        def stand_in(unit: Array) -> Array:
            # At the faces, where the cross samples most, the regression is far off.
            return regression(0.08 + 0.84 * unit)

        unit = self._rng.random((_REHEARSAL_TESTS, self._samples.dim))
        held_out = HeldOut(unit, stand_in(unit), np.full(len(unit), 1 / len(unit)))
        target = _REHEARSAL_ERROR * regression.error
        rehearsal = ChebyshevCross(stand_in, held_out, target)
        errors = rehearsal.rounds(int(min(allowed_calls, MOST_POINTS)), self._rng)
        if min(errors, default=math.inf) > target:
            return None

        # On a whole grid the cross gains only by its faster rate, which takes many calls to show.
        has_low_rank = rehearsal.calls < _LOW_RANK_SHARE * math.prod(rehearsal.shape)
        has_many_calls = self._calls_left > 10 * self._samples.calls
        if has_low_rank or has_many_calls or regression.error < _REGRESSION_LIMIT:
            return rehearsal
        return None

    def _rehearsal_budget(self, error: float) -> float | None:
        """The calls in which the cross must come near this error; None if it has no chance.

        The real cross has to go well beyond that error, so its rehearsal gets only a share of
        the calls that are left.
        """
        if self._cross_run or len(self._samples.failed):
            return None
        if not self._target < error < _FAITHFUL_ERROR:
            return None
        calls = self._samples.calls
        if error < _REGRESSION_LIMIT:
            return self._calls_left / 1.5
        outgrows_one_process = calls * _MOST_GROWTH > MOST_POINTS
        if outgrows_one_process and self._calls_left > 1.5 * MOST_POINTS:
            return self._calls_left / 6
        if self._rate > _SMOOTH_RATE:
            return min(_REHEARSAL_CALLS * calls, self._calls_left / 4)
        return None

    def _run_cross(self, regression: Regression, rehearsal: _Rehearsal) -> bool:
        """Run the cross on the model, and return whether that ends the build.

        It is given up if it falls behind what the regression would have reached.
        """
        samples = self._samples
        calls_before = samples.calls

        def scaled_model(unit: Array) -> Array:
            if len(unit) > self._calls_left:
                raise _CrossCannotGoOn
            values = samples.add(unit)
            if np.isnan(values).any():
                raise _CrossCannotGoOn
            return regression.scales(values)

        tested_values = regression.scales(samples.values[regression.tested])
        held_out = HeldOut(regression.unit[regression.tested], tested_values, regression.volumes)
        cross = ChebyshevCross(scaled_model, held_out, self._target, rehearsal.plan)
        self._cross_run = _CrossRun(cross, regression)

        is_ahead = False
        trial_calls = 2 * max(rehearsal.calls, calls_before)  # it starts behind, and may catch up
        with suppress(_CrossCannotGoOn):
            for error in cross.rounds(self._calls_left, self._rng):
                self._record(error)
                forecast = regression.error * (calls_before / samples.calls) ** self._rate
                is_ahead = error < max(forecast, min(regression.error, _REGRESSION_LIMIT))
                if not is_ahead and cross.calls > trial_calls:
                    break

        # Going back to the regression pays only with calls to spare, and an error in its reach.
        is_mostly_spent = samples.calls > 0.6 * self._budget
        is_accurate = cross.error <= max(self._target, _REGRESSION_LIMIT / 10)
        return is_ahead and (is_mostly_spent or is_accurate)

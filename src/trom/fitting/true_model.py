"""The true model as a fit calls it: in batches, within a budget, and with NaN where it fails."""

import math

import numpy as np

from trom._support.arrays import Array, real_array
from trom.core.box import Box
from trom.core.differences import difference_jacobians
from trom.errors import ModelError, ShapeError
from trom.fitting.observations import check_shape
from trom.runners.model_runner import ModelRunner


class OutOfCalls(Exception):
    """The next batch would pass the limit."""


class NoStart(ModelError):
    """The model failed at every start of one data set."""


class TrueModel:
    """`shape` is that of one data set.

    `calls` counts all calls. The present data set must end at the count `last_call`, and a batch
    that would pass `limit` is refused. `close` ends the workers until the next call.
    """

    def __init__(
        self,
        runner: ModelRunner,
        shape: tuple[int, ...],
        differences: bool,
        may_be_vectorized: bool = False,
    ) -> None:
        self.runner = runner
        self.shape = shape
        self.calls = 0
        self.last_call = math.inf
        self.limit = math.inf
        self.own_jacobian = None if differences else getattr(runner.model, "jacobian", None)
        self.has_worked = False
        self.last_failure = ""  # its place and cause
        self._may_be_vectorized = may_be_vectorized and not runner.vectorized

    def allow(self, calls: float) -> None:
        """Set the budget of the next data set."""
        self.last_call = self.calls + calls

    @property
    def calls_left(self) -> float:
        return self.last_call - self.calls

    def close(self) -> None:
        self.runner.close()

    def __call__(self, points: Array) -> Array:
        """(B, D) -> (B, N_obs)."""
        if self.calls + len(points) > self.limit:
            raise OutOfCalls
        self.runner.failures.clear()
        values = self.runner(points)
        length = math.prod(self.shape)
        self.calls += len(points)
        if self.runner.failures:
            point, cause = self.runner.failures[0]
            self.last_failure = f"{self.runner.box.describe(point)}: {cause}"
        if values.shape[1] != length and self._may_be_vectorized:
            values = self._as_one_batch(points, values)
        if not values.shape[1]:
            return np.full((len(points), length), np.nan)
        if not self.has_worked:
            if values.shape[1] != length:
                raise ShapeError(
                    f"the model returns {values.shape[1]} observations, but y has {length}"
                )
            if self.runner.output_form:
                check_shape(self.shape, self.runner.output_form.shape)
            self.has_worked = True
            self._may_be_vectorized = False
        return values

    def _as_one_batch(self, points: Array, values: Array) -> Array:
        """A model that gave nothing usable for single points may want (B, D) arrays."""
        single = self.runner
        batches = ModelRunner(
            single.model,
            single.box,
            vectorized=True,
            workers=single.workers,
            executor=single.executor,
            failures="skip",
        )
        try:
            found = batches(points)
            if found.shape[1] == math.prod(self.shape):
                if single.store:  # it holds only what single points gave
                    single.store.forget_failures()
                    batches.store = single.store
                self.runner, batches = batches, single  # the one that is not kept is closed
                values = found
        except ModelError:
            pass
        finally:
            batches.close()
        return values

    def failure(self) -> ModelError:
        """For starts that all gave nothing usable."""
        if not self.runner.failures:
            return NoStart(
                "the model's values are too large to square at every start; narrow the box"
            )
        return NoStart(
            f"the model failed at every start, such as {self.last_failure}. "
            "Fix the model, give another start or narrow the box."
        )

    def jacobians(self, box: Box, points: Array, values: Array, central: bool) -> Array:
        """(B, D, N_obs) at points where the model gives `values`. Differences stay in `box`."""
        if box.fixed.all():
            return np.zeros((*points.shape, values.shape[1]))
        if self.own_jacobian is None:
            return difference_jacobians(self, box, points, values, central)
        found = [real_array(self.own_jacobian(point), "the model's jacobian") for point in points]
        if found[0].size != box.dim * values.shape[1] or found[0].shape[-1] != box.dim:
            raise ShapeError(
                f"the model's jacobian has shape {found[0].shape}; "
                f"give ({values.shape[1]}, {box.dim})"
            )
        if not np.isfinite(found).all():
            raise ModelError(
                f"the model's jacobian is not finite near {box.describe(points[0])}; "
                "pass jacobian='fd'"
            )
        return np.reshape(found, (len(points), -1, box.dim)).transpose(0, 2, 1)

"""The true model as a fit calls it: in batches, within a budget, and with NaN where it fails."""

import math

import numpy as np

from trom._support.arrays import Array, real_array
from trom.core.box import Box
from trom.core.differences import difference_jacobians
from trom.errors import ModelError, ShapeError
from trom.fitting.observations import check_shape
from trom.runners.model_runner import Model, ModelRunner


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
        model: Model,
        box: Box,
        shape: tuple[int, ...],
        vectorized: bool | None,
        workers: int,
        differences: bool,
    ) -> None:
        self.model = model
        self.box = box
        self.shape = shape
        self.calls = 0
        self.last_call = math.inf
        self.limit = math.inf
        self.own_jacobian = None if differences else getattr(model, "jacobian", None)
        self._runner = ModelRunner(
            model, box, vectorized=vectorized, workers=workers, failures="skip"
        )
        self._may_be_vectorized = vectorized is None and not self._runner.vectorized
        self.has_worked = False

    def allow(self, calls: float) -> None:
        """Set the budget of the next data set."""
        self.last_call = self.calls + calls

    @property
    def calls_left(self) -> float:
        return self.last_call - self.calls

    def close(self) -> None:
        self._runner.close()

    def __call__(self, points: Array) -> Array:
        """(B, D) -> (B, N_obs)."""
        if self.calls + len(points) > self.limit:
            raise OutOfCalls
        self._runner.failures.clear()
        values = self._runner(points)
        length = math.prod(self.shape)
        self.calls += len(points)
        if values.shape[1] != length and self._may_be_vectorized:
            values = self._as_one_batch(points, values)
        if not values.shape[1]:
            return np.full((len(points), length), np.nan)
        if not self.has_worked:
            if values.shape[1] != length:
                raise ShapeError(
                    f"the model returns {values.shape[1]} observations, but y has {length}"
                )
            if self._runner.output_form:
                check_shape(self.shape, self._runner.output_form.shape)
            self.has_worked = True
            self._may_be_vectorized = False
        return values

    def _as_one_batch(self, points: Array, values: Array) -> Array:
        """A model that gave nothing usable for single points may want (B, D) arrays."""
        batches = ModelRunner(
            self.model, self.box, vectorized=True, workers=self._runner.workers, failures="skip"
        )
        try:
            found = batches(points)
            if found.shape[1] == math.prod(self.shape):
                self._runner, batches = batches, self._runner  # the one that is not kept is closed
                values = found
        except ModelError:
            pass
        finally:
            batches.close()
        return values

    def failure(self) -> ModelError:
        """For starts that all gave nothing usable."""
        if not self._runner.failures:
            return NoStart(
                "the model's values are too large to square at every start; narrow the box"
            )
        point, cause = self._runner.failures[0]
        return NoStart(
            f"the model failed at every start, such as {self.box.describe(point)}: {cause}. "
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

"""A surrogate or a model with a data set's rows: repeated for replicates, or at other times."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.readers.records import Integers
from trom.readers.resampled import Resampled
from trom.readers.stencils import Stencils
from trom.runners.layout import Layout
from trom.runners.model_runner import Model
from trom.tt.train import TensorTrain


@dataclass(eq=False)
class Resampling:
    """Row k of the data has the key `stencils.keys[positions[k]]`.

    Data sets with the same rows share one.
    """

    base: Surrogate
    base_layout: Layout
    stencils: Stencils
    positions: Integers

    @property
    def keys(self) -> Array:
        return self.stencils.keys[self.positions]

    @property
    def size(self) -> int:
        return len(self.positions) * self.base_layout.shape[1]

    @property
    def errors(self) -> Array:
        """Of the interpolation alone, (rows, columns)."""
        return self.stencils.errors[self.positions]

    @cached_property
    def layout(self) -> Layout:
        if self.base_layout.numeric:
            return replace(self.base_layout, at=self.keys.tolist())
        return replace(self.base_layout, at=[self.base_layout.at[int(key)] for key in self.keys])

    @cached_property
    def surrogate(self) -> Surrogate:
        """The rows are linear in the surrogate's own, so only the train's first core changes."""
        base = self.base
        rows = len(self.base_layout.at)
        matrix = self.stencils.matrix(self.positions, rows)
        first_core = (matrix @ base.basis.reshape(rows, -1)).reshape(1, self.size, -1)

        magnitudes = abs(matrix)
        inherited_errors = magnitudes @ self._base_errors() / magnitudes.sum(axis=1)[:, None]
        growth = np.sqrt(len(self.positions) / rows)
        rms_norm = growth * base.rms_norm
        max_norm = growth * base.max_norm
        added_error = np.linalg.norm(self.errors)
        with np.errstate(divide="ignore", invalid="ignore"):
            rms_error = np.hypot(base.rms_error, added_error / rms_norm)
            error_estimate = base.error_estimate + added_error / max_norm
        return replace(
            base,
            tensor=TensorTrain([first_core, *base.cores]),
            metadata=(base.metadata or {}) | self.layout.as_metadata(),
            observation_errors=np.hypot(inherited_errors, self.errors).ravel(),
            rms_error=float(rms_error),
            error_estimate=float(error_estimate),
            rms_norm=rms_norm,
            max_norm=max_norm,
            output_form=None,
            held_out=None,
        )

    def model(self, model: Model) -> Model:
        """At the data's times if the model takes times, and else interpolated too."""
        from scipy.sparse import eye_array

        rows, columns = self.base_layout.shape
        exact = self.at_data_times(model)
        if not exact:
            matrix = self.stencils.matrix(self.positions, rows)
            return Resampled(model, matrix, columns, self.keys)
        distinct, repeated = np.unique(self.positions, return_inverse=True)
        matrix = eye_array(len(distinct), format="csr")[repeated]
        return Resampled(exact, matrix, columns, self.keys)

    def at_data_times(self, model: Model) -> Model | None:
        """`model.at(times)`, if it has that method and the data have times of their own."""
        times = np.unique(self.keys)
        if hasattr(model, "at") and not np.isin(times, self.base_layout.keys).all():
            return model.at(times)
        return None

    def _base_errors(self) -> Array:
        """The surrogate's error in each output. Older files have just one figure for all."""
        base = self.base
        if base.observation_errors is not None:
            return base.observation_errors.reshape(self.base_layout.shape)
        each = np.nan_to_num(base.rms_error * base.rms_norm) / np.sqrt(len(base.basis))
        return np.full(self.base_layout.shape, each)

"""A surrogate or a model whose rows are those of a data set: repeated for replicates, or at other times."""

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
    """Row k of the data has the key `stencils.keys[positions[k]]`. Data sets with the same rows share one."""

    base: Surrogate
    own: Layout
    stencils: Stencils
    positions: Integers

    @cached_property
    def layout(self) -> Layout:
        keys = self.stencils.keys[self.positions]
        return replace(self.own, at=keys.tolist() if self.own.numeric else [self.own.at[int(key)] for key in keys])

    @property
    def errors(self) -> Array:
        """Of the interpolation alone, (rows, columns)."""
        return self.stencils.errors[self.positions]

    @cached_property
    def surrogate(self) -> Surrogate:
        """The rows are linear in the surrogate's own, so only the train's first core changes."""
        base, (rows, columns) = self.base, self.own.shape
        matrix = self.stencils.matrix(self.positions, rows)
        first = (matrix @ base.basis.reshape(rows, -1)).reshape(1, len(self.positions) * columns, -1)
        own_errors = base.observation_errors
        if own_errors is None:  # as in older files
            own_errors = np.full(
                rows * columns, np.nan_to_num(base.rms_error * base.rms_norm) / np.sqrt(rows * columns)
            )
        shares = abs(matrix) @ own_errors.reshape(rows, columns) / abs(matrix).sum(axis=1)[:, None]
        errors = np.hypot(shares, self.errors).ravel()
        growth = np.sqrt(len(self.positions) / rows)
        rms_norm, max_norm = growth * base.rms_norm, growth * base.max_norm
        with np.errstate(divide="ignore", invalid="ignore"):
            added = np.linalg.norm(self.errors) / np.array([rms_norm, max_norm])
        return replace(
            base,
            tensor=TensorTrain([first, *base.cores]),
            metadata=(base.metadata or {}) | self.layout.as_metadata(),
            observation_errors=errors,
            rms_error=float(np.hypot(base.rms_error, added[0])),
            error_estimate=float(base.error_estimate + added[1]),
            rms_norm=rms_norm,
            max_norm=max_norm,
            output_form=None,
            held_out=None,
        )

    def model(self, model: Model) -> Model:
        """At the data's own times if `model.at(times)` gives a model for them, and else interpolated too."""
        from scipy.sparse import eye_array

        distinct, rows = np.unique(self.positions, return_inverse=True)
        if exact := self.at_own_times(model):
            return Resampled(exact, eye_array(len(distinct), format="csr")[rows], self.own.shape[1])
        return Resampled(model, self.stencils.matrix(self.positions, len(self.own.at)), self.own.shape[1])

    def at_own_times(self, model: Model) -> Model | None:
        times = self.stencils.keys[np.unique(self.positions)]
        return model.at(times) if hasattr(model, "at") and not np.isin(times, self.own.keys).all() else None

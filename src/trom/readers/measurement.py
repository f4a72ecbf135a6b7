"""One data set, ready to fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.readers.resampling import Resampling
from trom.runners.layout import Layout
from trom.runners.model_runner import Model


class OwnRows(NamedTuple):
    """Takes the place of a `Resampling` for data that fit the surrogate's rows as they are."""

    surrogate: Surrogate
    layout: Layout

    @property
    def size(self) -> int:
        return len(self.surrogate.basis)

    def model(self, model: Model) -> Model:
        return model

    def at_data_times(self, model: Model) -> None:
        return None


class _Values(NamedTuple):
    name: str
    y: Array
    sigma: Array | None = None


class Measurement(_Values):
    """Unpacks to `name`, `y` and `sigma`.

    `y` has NaN where a value is missing, and `sigma` is None unless the data have standard
    deviations. The entries of `y` are the outputs of `surrogate`, arranged as `layout`. That is the
    given surrogate, unless the data have replicates or times that it lacks. `notes` says how the
    data were read, and `warnings` repeats those notes that bear on whether to trust the fit.

    `censored` is None, unless limits such as "<0.01" were read as values. It is then -1 where the
    true value lies below `y`, 1 where it lies above, and 0 elsewhere.
    """

    censored: NDArray[np.int8] | None = None
    notes: list[str]
    warnings: list[str]
    _reading_warnings: list[str]
    _rows: OwnRows | Resampling

    def described(
        self,
        rows: OwnRows | Resampling,
        notes: Sequence[str],
        reading_warnings: Sequence[str] = (),
        interpolation_warnings: Sequence[str] = (),
    ) -> "Measurement":
        """Set the attributes that are not part of the tuple, and return the data set."""
        self._rows = rows
        self._reading_warnings = list(reading_warnings)
        self.warnings = [*reading_warnings, *interpolation_warnings]
        self.notes = [*notes, *self.warnings]
        return self

    def warnings_with(self, model: object) -> list[str]:
        """Those that hold for a fit that is refined on `model`, which may need no interpolation."""
        if callable(model) and self._rows.at_data_times(model):
            return self._reading_warnings
        return self.warnings

    @property
    def surrogate(self) -> Surrogate:
        return self._rows.surrogate

    @property
    def layout(self) -> Layout:
        return self._rows.layout

    def model(self, model: Model) -> Model:
        """The true model, made to give the entries of `y`."""
        return self._rows.model(model)

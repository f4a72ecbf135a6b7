"""One data set, ready to fit."""

from collections.abc import Sequence
from typing import NamedTuple

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.readers.resampling import Resampling
from trom.runners.layout import Layout
from trom.runners.model_runner import Model


class OwnRows(NamedTuple):
    """For data that fit the surrogate's rows as they are."""

    surrogate: Surrogate
    layout: Layout

    def model(self, model: Model) -> Model:
        return model


class _Values(NamedTuple):
    name: str
    y: Array
    sigma: Array | None = None


class Measurement(_Values):
    """Unpacks to `name`, `y` with NaN where a value is missing, and `sigma` if the data have standard deviations.

    The entries of `y` are the outputs of `surrogate`, arranged as `layout`. That is the given surrogate, unless the
    data have replicates or times that it lacks. `notes` says how the data were read, and `warnings` repeats those
    notes that bear on whether to trust the fit.
    """

    notes: list[str]
    warnings: list[str]
    _of_reading: list[str]
    _rows: OwnRows | Resampling

    def attached(
        self, rows: OwnRows | Resampling, notes: Sequence[str], warnings: Sequence[str] = (), coarse: Sequence[str] = ()
    ) -> "Measurement":
        """`coarse` are warnings about the interpolation in time."""
        self._rows, self._of_reading = rows, list(warnings)
        self.notes, self.warnings = [*notes, *warnings, *coarse], [*warnings, *coarse]
        return self

    def warnings_with(self, model: object) -> list[str]:
        """Those that hold for a fit that is refined on `model`, which may need no interpolation."""
        is_exact = callable(model) and isinstance(self._rows, Resampling) and self._rows.at_own_times(model)
        return self._of_reading if is_exact else self.warnings

    @property
    def surrogate(self) -> Surrogate:
        return self._rows.surrogate

    @property
    def layout(self) -> Layout:
        return self._rows.layout

    def model(self, model: Model) -> Model:
        """The true model, made to give the entries of `y`."""
        return self._rows.model(model)

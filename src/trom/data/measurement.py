"""One data set, ready to fit."""

from typing import NamedTuple

from trom._support.arrays import Array
from trom.data.layout import Layout, layout_of
from trom.sampling.sampler import Model
from trom.surrogate.surrogate import Surrogate


class _Values(NamedTuple):
    name: str
    y: Array
    sigma: Array | None = None


class Measurement(_Values):
    """Unpacks to `name`, `y` with NaN where a value is missing, and `sigma` if the data have standard deviations.

    The entries of `y` are the outputs of `surrogate`, arranged as `layout`. `notes` says how the data were read.
    """

    surrogate: Surrogate
    notes: list[str]

    def attached(self, surrogate: Surrogate) -> "Measurement":
        self.surrogate, self.notes = surrogate, []
        return self

    @property
    def layout(self) -> Layout:
        return layout_of(self.surrogate)

    def model(self, model: Model) -> Model:
        """The true model, made to give the entries of `y`."""
        return model

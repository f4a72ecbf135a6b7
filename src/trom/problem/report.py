"""Fitting measured data, and what the command line and the workflow print about it."""

from typing import Any, NamedTuple

from trom.data.read import Measurement
from trom.inverse.fit import Fit
from trom.inverse.invert import invert
from trom.sampling.sampler import Model
from trom.surrogate.surrogate import Surrogate

_STARTS = 16  # a user's grid may be too coarse for its best point to lie in the best basin


class Result(NamedTuple):
    data: Measurement
    fit: Fit

    def as_dict(self) -> dict[str, Any]:
        return {"data": self.data.name, **self.fit.as_dict()}

    def __str__(self) -> str:
        return f"Data\n  {self.data.name}\n{self.fit}"


def fit_data(
    surrogate: Surrogate, data: Measurement, *, sigma: float | None, model: Model | None, **options: Any
) -> Result:
    """`sigma` takes the place of the file's own. With a `model`, the last steps run on it."""
    errors = data.sigma if sigma is None else sigma
    return Result(data, invert(surrogate, data.y, sigma=errors, refine=model, starts=_STARTS, **options))

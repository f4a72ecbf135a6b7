"""Some of a posterior's draws as outputs of the model, and as new data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.fitting.likelihood import Likelihood
from trom.fitting.observations import Table

_CURVES = 400  # enough for the 2.5% quantiles of a picture
_FEWEST_CURVES = 40
_MOST_NUMBERS = 1 << 22  # 32 MB


class Prediction(NamedTuple):
    """In the units of the data. What is missing in `y` is missing in the `replicates`."""

    model: Callable[[Array], Array]  # (S, D) parameters -> (S, N_obs) outputs
    table: Table
    y: Array  # (N_obs,)
    curves: Array  # (S, N_obs): the model's outputs
    replicates: Array  # (S, N_obs): each with a draw of the noise
    levels: dict[str, float]  # the posterior mean of each noise level that was not stated


def prediction_of(
    model: Callable[[Array], Array],
    likelihood: Likelihood,
    table: Table,
    draws: Array,
    rng: np.random.Generator,
) -> Prediction:
    """`model` maps (S, D) parameters to (S, N_obs) outputs."""
    y = likelihood.y[0]
    points = draws.reshape(-1, draws.shape[-1])
    count = min(_CURVES, max(_FEWEST_CURVES, _MOST_NUMBERS // len(y)))
    curves = model(points[:: max(1, len(points) // count)])
    deviations, levels = likelihood.draw_levels(curves, rng)
    replicates = likelihood.simulate(curves, rng, deviations)
    return Prediction(model, table, y, curves, replicates, levels)

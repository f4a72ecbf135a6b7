"""The best grid point for some data, by either route."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_level
from trom.api.labelled import in_model_order
from trom.core.objective_train import Objective, Objectives, Squares
from trom.core.reduction import remembered
from trom.core.surrogate import Surrogate
from trom.errors import OptionError
from trom.fitting.grid_start import distances_on_grid, grid_starts
from trom.fitting.noise import Observations
from trom.fitting.observations import one_data_set
from trom.fitting.setup import Setup
from trom.tt.train import TensorTrain


def grid_search(
    surrogate: Surrogate,
    y: ArrayLike,
    lam: float = 0.0,
    reference: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    penalty: str | None = None,
    method: str = "auto",
) -> Array:
    """The grid point (D,) with the least objective of `invert`.

    "auto" is exact up to 1e7 grid points, and a beam with a local search above that.
    "tt" is the paper's search of `objective_train`, which squares the ranks and may miss the minimum.
    """
    if check_choice(method, "method", ("auto", "tt")) == "tt":
        entry = paper_objective(surrogate, y, lam, reference, weights, penalty).smallest_entry()
        return surrogate.grid.points(entry)
    setup, observations = _problem(surrogate, y, reference, weights, penalty, "grid_search")
    return grid_starts(setup, surrogate, observations, check_level(lam, "lam"))[0]


def objective_train(
    surrogate: Surrogate,
    y: ArrayLike,
    lam: float = 0.0,
    reference: ArrayLike | None = None,
    *,
    weights: ArrayLike | None = None,
    penalty: str | None = None,
) -> TensorTrain:
    """The objective of `invert` at all grid points, as a train of order D."""
    return paper_objective(surrogate, y, lam, reference, weights, penalty).train()


def paper_objective(
    surrogate: Surrogate,
    y: ArrayLike,
    lam: float,
    reference: ArrayLike | None,
    weights: ArrayLike | None = None,
    penalty: str | None = None,
) -> Objective:
    setup, observations = _problem(surrogate, y, reference, weights, penalty, "the TT objective")
    lam, distances = check_level(lam, "lam"), distances_on_grid(setup, surrogate)
    reduction, data, outside = setup.prepared.reduce(observations)
    train = reduction.triangle, surrogate.cores
    squares = remembered(reduction, Squares, None, lambda: Squares(*train))
    key = np.concatenate(distances).tobytes()
    return remembered(reduction, Objectives, key, lambda: Objectives(*train, squares, distances)).at(data, outside, lam)


def _problem(
    surrogate: object, y: ArrayLike, reference: ArrayLike | None, weights: Any, penalty: str | None, user: str
) -> tuple[Setup, Observations]:
    if not isinstance(surrogate, Surrogate):
        raise OptionError(f"{user} needs a surrogate from trom.build or trom.load, not {type(surrogate).__name__}")
    values, factors, shape = one_data_set(in_model_order(y, surrogate, "y"), surrogate, weights)
    setup = Setup(surrogate, shape, reference=reference, penalty=penalty)
    return setup, setup.noise.observe(values, factors)

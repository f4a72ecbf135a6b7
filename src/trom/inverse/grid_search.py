"""The best grid point for some data, by either route."""

from typing import Any

from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_level
from trom.errors import OptionError
from trom.inverse.labelled import in_model_order
from trom.inverse.noise import Observations
from trom.inverse.observations import one_data_set
from trom.inverse.paper.grid_start import grid_starts, penalties_on_grid
from trom.inverse.paper.objective_train import TTObjective, smallest_entry
from trom.inverse.reduction import remembered
from trom.inverse.setup import Setup
from trom.surrogate.surrogate import Surrogate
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
        train = objective_train(surrogate, y, lam, reference, weights=weights, penalty=penalty)
        return surrogate.grid.points(smallest_entry(train))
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
    setup, observations = _problem(surrogate, y, reference, weights, penalty, "the TT objective")
    reduction, data, outside = setup.prepared.reduce(observations)
    objective = remembered(reduction, TTObjective, None, lambda: TTObjective(reduction.triangle, surrogate.cores))
    return objective.train(data, outside, penalties_on_grid(setup, surrogate, check_level(lam, "lam")))


def _problem(
    surrogate: object, y: ArrayLike, reference: ArrayLike | None, weights: Any, penalty: str | None, user: str
) -> tuple[Setup, Observations]:
    if not isinstance(surrogate, Surrogate):
        raise OptionError(f"{user} needs a surrogate from trom.build or trom.load, not {type(surrogate).__name__}")
    values, factors, shape = one_data_set(in_model_order(y, surrogate, "y"), surrogate, weights)
    setup = Setup(surrogate, shape, reference=reference, penalty=penalty)
    return setup, setup.noise.observe(values, factors)

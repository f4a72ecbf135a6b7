"""The best grid point for some data, by either route."""

from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_level
from trom.inverse.objectives import SurrogateObjective
from trom.inverse.observations import check_data, check_weights, weigh
from trom.inverse.options import check_surrogate, make_options
from trom.inverse.tt_objective import smallest_entry
from trom.inverse.view import view_of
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
    options = make_options(check_surrogate(surrogate, "grid_search").box, reference, penalty)
    return SurrogateObjective(surrogate, *_weighted(surrogate, y, weights), options).grid_starts(
        check_level(lam, "lam")
    )[0]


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
    box = check_surrogate(surrogate, "the TT objective").box
    weighted, factors = _weighted(surrogate, y, weights)
    view = view_of(surrogate, factors)
    data, outside = view.reduce(weighted)
    penalties = make_options(box, reference, penalty).penalties(box, view.axes, check_level(lam, "lam"))
    return view.tt_objective.train(data[0], outside[0], penalties)


def _weighted(surrogate: Surrogate, y: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array | None]:
    data = check_data(y, len(surrogate.basis), batch=False)
    weighted, factors = weigh(data, check_weights(weights, None, data.shape))
    return weighted[None], factors

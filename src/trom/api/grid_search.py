"""The best grid point for some data, by either route."""

from typing import Any

from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_level
from trom.api.labelled import in_model_order
from trom.core.initial_guess import axis_distances, grid_objective, searched_tensor
from trom.core.reduction import ReducedData
from trom.core.surrogate import Surrogate
from trom.core.tt_search import smallest_entry
from trom.errors import OptionError
from trom.fitting.noise import Observations
from trom.fitting.observations import one_data_set
from trom.fitting.options import Options
from trom.fitting.problem import InverseProblem, pose
from trom.fitting.solvers import grid_starts, reduced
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
    "tt" is the paper's search of `objective_train`. Beyond two parameters it may miss the
    minimum.
    """
    check_choice(method, "method", ("auto", "tt"))
    options = Options(lam=check_level(lam, "lam"), reference=reference, penalty=penalty)
    if method == "tt":
        tensor = searched_tensor(surrogate, *_terms(surrogate, y, weights, options))
        return surrogate.grid.points(smallest_entry(tensor))
    problem, data_set = _pose(surrogate, y, weights, options, "grid_search")
    return grid_starts(problem, data_set, float(lam))[0]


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
    options = Options(lam=check_level(lam, "lam"), reference=reference, penalty=penalty)
    return grid_objective(surrogate, *_terms(surrogate, y, weights, options)).train()


def _terms(
    surrogate: Surrogate, y: ArrayLike, weights: Any, options: Options
) -> tuple[ReducedData, float, list[Array]]:
    """The data, lambda, and the distances that it multiplies."""
    problem, data_set = _pose(surrogate, y, weights, options, "the TT objective")
    distances = axis_distances(surrogate, problem.reference, problem.relative)
    return reduced(surrogate, data_set), problem.lam or 0.0, distances


def _pose(
    surrogate: object, y: ArrayLike, weights: Any, options: Options, user: str
) -> tuple[InverseProblem, Observations]:
    if not isinstance(surrogate, Surrogate):
        raise OptionError(
            f"{user} needs a surrogate from trom.build or trom.load, not {type(surrogate).__name__}"
        )
    data = one_data_set(in_model_order(y, surrogate, "y"), surrogate, Options(weights=weights))
    problem = pose(surrogate, data.shape, options)
    return problem, problem.noise.observe(data.read(0, 1))

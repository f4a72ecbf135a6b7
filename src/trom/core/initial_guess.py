"""The initial guess of section 3.4: the grid point with the least objective, equation (20).

The paper forms the objective as a tensor train and searches that (`tt_search`).
`grid_search` finds the point without squaring the ranks. What does not depend on the data is kept.
"""

import numpy as np

from trom._support.arrays import Array
from trom._support.cache import cached
from trom.core.grid_search import GridSearch
from trom.core.objective_train import Objective, Objectives, Squares
from trom.core.reduction import ReducedData, reduce_data
from trom.core.surrogate import Surrogate
from trom.core.tt_search import smallest_entry
from trom.tt.train import TensorTrain

DENSE_LIMIT = 1 << 24  # grid points; the paper's search holds four arrays of them, 128 MB each


def initial_guess(
    surrogate: Surrogate, y: Array, lam: float, reference: Array, method: str = "tt"
) -> Array:
    """(D,) by the paper's search, "tt", or by that of `grid_search`, "auto"."""
    data = reduce_data(surrogate, y)
    distances = axis_distances(surrogate, reference)
    if method == "tt":
        entry = smallest_entry(searched_tensor(surrogate, data, lam, distances))
        return surrogate.grid.points(entry)
    return grid_minima(surrogate, data, lam, distances)[0]


def searched_tensor(
    surrogate: Surrogate, data: ReducedData, lam: float, distances: list[Array]
) -> TensorTrain | Array:
    """The paper's J = R + L. The search squares its ranks once more, so an array is cheaper."""
    if surrogate.grid.size > DENSE_LIMIT:
        objective = grid_objective(surrogate, data, lam, distances)
        return TensorTrain([objective.head, *objective.tail])
    penalties = [lam * terms for terms in distances]
    return (_grid_search(surrogate, data).entries(data.y_red, penalties) + data.outside) / 2


def axis_distances(surrogate: Surrogate, reference: Array, relative: bool = False) -> list[Array]:
    """The terms of |alpha - reference|^2 at the nodes of each axis. See `Penalty` on `relative`."""
    if relative:
        axes = [np.linspace(0, 1, size) for size in surrogate.grid.shape]
        reference = surrogate.box.to_unit(reference)
    else:
        axes = surrogate.grid.axes
    return [(nodes - centre) ** 2 for nodes, centre in zip(axes, reference, strict=True)]


def grid_objective(
    surrogate: Surrogate, data: ReducedData, lam: float, distances: list[Array]
) -> Objective:
    """The objective at all grid points, in TT form."""
    reduction = data.reduction
    first = reduction.triangle
    cores = surrogate.cores
    squares = cached(reduction, Squares, None, lambda: Squares(first, cores))
    key = np.concatenate(distances).tobytes()
    family = cached(
        reduction, Objectives, key, lambda: Objectives(first, cores, squares, distances)
    )
    return family.at(data.y_red, data.outside, lam)


def grid_minima(
    surrogate: Surrogate, data: ReducedData, lam: float, distances: list[Array], count: int = 1
) -> Array:
    """(at most count, D): the grid's local minima of the objective, best first."""
    search = _grid_search(surrogate, data)
    penalties = [lam * terms for terms in distances] if lam else None
    if count == 1:
        indices = search.best(data.y_red[None], penalties)
    else:
        indices = search.candidates(data.y_red, penalties, count)
    return surrogate.grid.points(indices)


def _grid_search(surrogate: Surrogate, data: ReducedData) -> GridSearch:
    first = data.reduction.triangle
    return cached(data.reduction, GridSearch, None, lambda: GridSearch(first, surrogate.cores))

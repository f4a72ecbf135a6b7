"""The initial guess of section 3.4: the grid point with the least objective, equation (20).

The paper forms the objective as a tensor train and searches that (`objective_train`).
`grid_search` finds the point without squaring the ranks. What does not depend on the data is kept.
"""

import numpy as np

from trom._support.arrays import Array
from trom._support.cache import cached
from trom.core.grid_search import GridSearch
from trom.core.objective_train import Objective, Objectives, Squares
from trom.core.reduction import ReducedData, reduce_data
from trom.core.surrogate import Surrogate


def initial_guess(
    surrogate: Surrogate, y: Array, lam: float, reference: Array, method: str = "tt"
) -> Array:
    """(D,) by the paper's search, "tt", or by that of `grid_search`, "auto"."""
    if method == "tt":
        entry = tt_objective(surrogate, y, lam, reference).smallest_entry()
        return surrogate.grid.points(entry)
    distances = axis_distances(surrogate, reference)
    return grid_minima(surrogate, reduce_data(surrogate, y), lam, distances)[0]


def tt_objective(surrogate: Surrogate, y: Array, lam: float, reference: Array) -> Objective:
    """The paper's tensor J = R + L for plain (N_obs,) data."""
    distances = axis_distances(surrogate, reference)
    return grid_objective(surrogate, reduce_data(surrogate, y), lam, distances)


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
    first = data.reduction.triangle
    search = cached(data.reduction, GridSearch, None, lambda: GridSearch(first, surrogate.cores))
    penalties = [lam * terms for terms in distances] if lam else None
    if count == 1:
        indices = search.best(data.y_red[None], penalties)
    else:
        indices = search.candidates(data.y_red, penalties, count)
    return surrogate.grid.points(indices)

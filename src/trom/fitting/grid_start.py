"""The paper's start: the best grid points for one data set."""

import numpy as np

from trom._support.arrays import Array
from trom.core.grid_search import GridSearch
from trom.core.reduction import remembered
from trom.core.surrogate import Surrogate
from trom.fitting.noise import Observations
from trom.fitting.setup import Setup


def distances_on_grid(setup: Setup, surrogate: Surrogate) -> list[Array]:
    """The squared distance from the reference, at the nodes of each axis."""
    axes = [np.linspace(0, 1, size) for size in surrogate.grid.shape] if setup.relative else surrogate.grid.axes
    centre = surrogate.box.to_unit(setup.reference) if setup.relative else setup.reference
    return [(axis - middle) ** 2 for axis, middle in zip(axes, centre, strict=True)]


def grid_starts(setup: Setup, surrogate: Surrogate, observations: Observations, lam: float, count: int = 1) -> Array:
    """(at most count, D): the best local minima of the grid, moved into the setup's box."""
    reduction, data, _ = setup.prepared.reduce(observations)
    search = remembered(reduction, GridSearch, None, lambda: GridSearch(reduction.triangle, surrogate.cores))
    penalties = [lam * distances for distances in distances_on_grid(setup, surrogate)] if lam else None
    indices = search.best(data[None], penalties) if count == 1 else search.candidates(data, penalties, count)
    return np.clip(surrogate.grid.points(indices), setup.region.box.lower, setup.region.box.upper)

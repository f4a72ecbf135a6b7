"""A surrogate as seen through one set of weights, with all that does not depend on the data kept."""

from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import kernel
from trom._support.products import dot, four_products
from trom.inverse.search import GridSearch
from trom.inverse.tt_objective import TTObjective
from trom.surrogate.box import Box
from trom.surrogate.surrogate import Surrogate

_KEPT_VIEWS = 2  # with weights, besides the one without; each may hold a number for every grid point


def frame_of(box: Box, shape: tuple[int, ...] | None = None) -> Array:
    """The box as `gauss_newton` takes it. Only a grid of some `shape` has kinks."""
    return np.array([box.lower, box.upper, box.log, np.subtract(shape or np.ones(box.dim), 1)], np.float64)


class View:
    """With W G_1 = Q B, the weighted misfit |W (G_1 c - y)| is |B c - Q^T W y| but for a constant.

    So weights and missing values, which have weight 0, still leave a problem of the first rank's size.
    """

    def __init__(self, surrogate: Surrogate, weights: Array | None) -> None:
        self.weights, self.cores, self.axes = weights, surrogate.cores, surrogate.grid.axes
        self.frame = frame_of(surrogate.box, surrogate.grid.shape)
        self.nodes = surrogate.grid.points(np.arange(max(surrogate.grid.shape))[:, None])  # (index, axis)
        self._basis = surrogate.basis
        if weights is None:
            projector, self.triangle = surrogate.basis, np.eye(surrogate.basis.shape[1])
            self.transform = np.empty((0, 0))
        else:
            projector, self.triangle = np.linalg.qr(weights[:, None] * surrogate.basis)
            self.transform = np.ascontiguousarray(self.triangle.T)
        self.directions = np.ascontiguousarray(projector.T)

    def reduce(self, weighted: Array) -> tuple[Array, Array]:
        """Reduced data (B, m), and the squared norms (B,) of what is left of the weighted (B, N_obs) data."""
        data, outside = np.empty((len(weighted), len(self.directions))), np.empty(len(weighted))
        project(self.directions, weighted, data, outside)
        return data, outside

    @cached_property
    def full_transform(self) -> Array:
        """(W G_1)^T, for fits in observation space."""
        return np.ascontiguousarray(self._basis.T * (1.0 if self.weights is None else self.weights))

    @cached_property
    def search(self) -> GridSearch:
        return GridSearch(self.triangle, self.cores)

    @cached_property
    def tt_objective(self) -> TTObjective:
        return TTObjective(self.triangle, self.cores)


@kernel(fastmath={"contract", "reassoc"})
def project(directions: Array, rows: Array, data: Array, outside: Array) -> None:
    """What is left is formed and not inferred from two norms, whose difference would cancel.

    Each four directions are measured and taken out while they are in the cache.
    """
    rest = np.empty(rows.shape[1])
    for number in range(len(rows)):
        for at in range(len(rest)):
            rest[at] = rows[number, at]
        for first in range(0, len(directions), 4):
            four_products(directions, first, 0, rest, len(rest), data[number])
            for row in range(first, min(first + 4, len(directions))):
                amount, direction = data[number, row], directions[row]
                for at in range(len(rest)):
                    rest[at] -= amount * direction[at]
        outside[number] = dot(rest, rest)


_views: WeakKeyDictionary[Surrogate, dict[bytes, View]] = WeakKeyDictionary()


def view_of(surrogate: Surrogate, weights: Array | None) -> View:
    """The view for these weights, made anew only if it is not among the latest."""
    kept, key = _views.get(surrogate, {}), b"" if weights is None else weights.tobytes()
    view = kept.get(key)
    if view is None:
        view = View(surrogate, weights)
        stale = [old for old in (*kept, key) if old][:-_KEPT_VIEWS]
        _views[surrogate] = {old: kept[old] for old in kept if old not in stale} | {key: view}
    return view

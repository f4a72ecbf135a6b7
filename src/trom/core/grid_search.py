"""The grid point that solves equation (20), found without squaring the ranks (section 3.4).

The objective at the multi-index n is |first @ c(n) - data|^2 + sum_k penalties[k][n_k], where c
is the train of `cores`. `tt_search.py` has the paper's own search.
"""

import math
from functools import cached_property, reduce

import numpy as np

from trom._support.arrays import Array, Indices
from trom.core.beam_search import BeamSearch
from trom.core.objective_train import centred_squares, mean_fibre
from trom.tt.train import contract, split_point

EXACT_LIMIT = 10_000_000  # grid points; the scan keeps a number for each

_BLOCK = 1 << 18  # scores formed at a time, to stay in the cache
_TAIL = 2048  # the last modes, up to this many points, are contracted once and searched whole


class GridSearch:
    """A scan of the whole grid up to EXACT_LIMIT points, and a beam search above that.

    With f = first @ c(n), its mean m over the grid and the data d, the scan uses

        |f - d|^2 = |f - m|^2 - 2 (d - m) . f + constant.

    The first term is kept for all data, and the second is a train of the original ranks. Centring
    at m keeps a large offset in the data from cancelling.
    """

    def __init__(self, first: Array, cores: list[Array]) -> None:
        self.first = first
        self.cores = cores
        self.shape = tuple(core.shape[1] for core in cores)
        split = split_point(cores, max(_TAIL, self.shape[-1]))
        self._head = cores[:split]
        self._tail = contract(cores[split:])[:, :, 0]
        self._mean = mean_fibre(first, cores)
        self.exact = math.prod(self.shape) <= EXACT_LIMIT

    def best(self, data: Array, penalties: list[Array] | None) -> Indices:
        """(B, D) multi-indices for (B, m) data."""
        if not self.exact:
            return np.array([self.candidates(row, penalties, 1)[0] for row in data])
        offsets = self._offsets(penalties)
        step = max(1, _BLOCK // len(offsets))
        blocks = (data[start : start + step] for start in range(0, len(data), step))
        numbers = np.concatenate([self._scores(block, offsets).argmin(axis=1) for block in blocks])
        # Unlike numpy's unravel_index, this serves any number of modes.
        strides = len(offsets) // np.cumprod(self.shape)
        return numbers[:, None] // strides % self.shape

    def candidates(self, data: Array, penalties: list[Array] | None, count: int) -> Indices:
        """Up to `count` local minima of the grid for (m,) data, best first."""
        if not self.exact:
            penalties = penalties or [np.zeros(nodes) for nodes in self.shape]
            return self._beam_search.minima(data, penalties, count)
        scores = self._scores(data[None], self._offsets(penalties)).reshape(self.shape)
        is_minimum = np.ones(self.shape, bool)
        for axis in range(scores.ndim):
            along = np.moveaxis(scores, axis, 0)
            flags = np.moveaxis(is_minimum, axis, 0)
            flags[:-1] &= along[:-1] <= along[1:]
            flags[1:] &= along[1:] < along[:-1]
        order = np.argsort(scores[is_minimum], kind="stable")
        return np.argwhere(is_minimum)[order[:count]]

    def entries(self, data: Array, penalties: list[Array] | None) -> Array:
        """The objective at every grid point, for (m,) data."""
        scores = self._scores(data[None], self._offsets(penalties)).reshape(self.shape)
        scores += (data - self._mean) @ (data + self._mean)
        return scores

    @cached_property
    def _beam_search(self) -> BeamSearch:
        return BeamSearch(self.first, self.cores, len(self._head), self._tail)

    @cached_property
    def _squares(self) -> Array:
        return centred_squares(self.first, self.cores, self._mean)

    def _offsets(self, penalties: list[Array] | None) -> Array:
        """The terms that are free of the data, for every grid point."""
        if not penalties:
            return self._squares
        return self._squares + reduce(np.add.outer, penalties).ravel()

    def _scores(self, data: Array, offsets: Array) -> Array:
        """(B, grid points): the objective, up to a constant in each row."""
        scores = 2 * (self._mean - data) @ self.first
        for core in self._head:
            scores = scores.reshape(-1, len(core)) @ core.reshape(len(core), -1)
        scores = (scores.reshape(-1, len(self._tail)) @ self._tail).reshape(len(data), -1)
        scores += offsets
        return scores

"""The best grid point for some data, without squaring the ranks."""

import math
from functools import cached_property, reduce
from itertools import combinations, product

import numpy as np

from trom._support.arrays import Array, Indices
from trom.tt.train import contract, fibre_blocks, right_vectors, split_point, times_slices
from trom.tt.truncation import triangular_factor

EXACT_LIMIT = 10_000_000  # grid points

_BLOCK = 1 << 18  # scores formed at a time, to stay in the cache
_TAIL = 2048  # the last modes, up to this many points, are contracted once and searched whole
_BEAM_WIDTH = 256
_BEAM_WORK = 2e9  # multiplications for one level, which narrows the beam at high ranks
_POLISHED = 8


class GridSearch:
    """Minimises |first @ c(n) - d|^2 + sum_k penalties[k][n_k] over the multi-indices n of the train c."""

    def __init__(self, first: Array, cores: list[Array]) -> None:
        self.first, self.cores = first, cores
        self.shape = tuple(core.shape[1] for core in cores)
        self._sizes = np.array(self.shape)
        self.exact = math.prod(self.shape) <= EXACT_LIMIT
        self.split = split_point(cores, max(_TAIL, self.shape[-1]))
        self.tail = contract(cores[self.split :])[:, :, 0]

    def best(self, data: Array, penalties: list[Array] | None) -> Indices:
        """(B, D) multi-indices for (B, m) data."""
        if not self.exact:
            return np.array([self.candidates(row, penalties, 1)[0] for row in data])
        step, offsets = max(1, _BLOCK // len(self._norms)), self._offsets(penalties)
        flat = [self._scores(data[at : at + step], offsets).argmin(axis=1) for at in range(0, len(data), step)]
        return np.concatenate(flat)[:, None] // self._strides % self._sizes

    def candidates(self, data: Array, penalties: list[Array] | None, count: int) -> Indices:
        """Up to `count` local minima of the grid for (m,) data, best first."""
        if not self.exact:
            penalties = penalties or [np.zeros(size) for size in self.shape]
            starts = self._beam(data, penalties, max(count, _POLISHED))
            found = np.unique([self._descend(start, data, penalties) for start in starts], axis=0)
            return found[np.argsort(self._objective(found, data, penalties), kind="stable")[:count]]
        scores = self._scores(data[None], self._offsets(penalties)).reshape(self.shape)
        lowest = np.ones(self.shape, bool)
        for axis in range(scores.ndim):
            along, flags = np.moveaxis(scores, axis, 0), np.moveaxis(lowest, axis, 0)
            flags[:-1] &= along[:-1] <= along[1:]
            flags[1:] &= along[1:] < along[:-1]
        return np.argwhere(lowest)[np.argsort(scores[lowest], kind="stable")[:count]]

    # Exact search: |f - d|^2 = |f - m|^2 - 2 (d - m) . f + const. The first term is kept; the second is a
    # train of the original ranks. Centring at the mean m keeps a large offset in the data from cancelling.

    @cached_property
    def _strides(self) -> Indices:
        return math.prod(self.shape) // np.cumprod(self._sizes)

    @cached_property
    def _mean(self) -> Array:
        return self.first @ reduce(np.matmul, [core.mean(axis=1) for core in self.cores])[:, 0]

    @cached_property
    def _norms(self) -> Array:
        centred = (block - self._mean for block in fibre_blocks(self.first, self.cores))
        return np.concatenate([np.vecdot(block, block) for block in centred])

    def _offsets(self, penalties: list[Array] | None) -> Array:
        return self._norms + reduce(np.add.outer, penalties).ravel() if penalties else self._norms

    def _scores(self, data: Array, offsets: Array) -> Array:
        scores = 2 * (self._mean - data) @ self.first
        for core in self.cores[: self.split]:
            scores = scores.reshape(-1, len(core)) @ core.reshape(len(core), -1)
        scores = (scores.reshape(-1, len(self.tail)) @ self.tail).reshape(len(data), -1)
        scores += offsets
        return scores

    # Beam search: a prefix is scored by how well it could fit if the vector of the remaining modes were
    # free but for its mean and covariance over the grid.

    @cached_property
    def _moments(self) -> list[tuple[Array, Array]]:
        """The mean and a root of the covariance of the product of cores[k:], for k = 1 .. D."""
        mean, root = np.ones(1), np.zeros((1, 1))
        moments = [(mean, root)]
        for core in self.cores[:0:-1]:
            centres = core @ mean
            mean = centres.mean(axis=1)
            spread = np.hstack([(core @ root).reshape(len(core), -1), centres - mean[:, None]])
            root = triangular_factor(spread.T).T / np.sqrt(core.shape[1])
            moments.append((mean, root))
        return moments[::-1]

    def _beam(self, data: Array, penalties: list[Array], count: int) -> Indices:
        # A first descent tells how closely the grid can fit at all.
        guess = self._descend(self._sizes // 2, data, penalties)
        slack = self._objective(guess[None], data, [0 * terms for terms in penalties])[0] / len(data)
        prefixes, matrices, paid = np.zeros((1, 0), np.int64), self.first[None], np.zeros(1)
        for axis, core in enumerate(self.cores[: self.split]):
            parent, node = np.divmod(np.arange(len(prefixes) * core.shape[1]), core.shape[1])
            prefixes, paid = np.column_stack([prefixes[parent], node]), paid[parent] + penalties[axis][node]
            matrices = times_slices(matrices[parent], core, node)
            following = self.cores[min(axis + 1, len(self.cores) - 1)]
            width = int(np.clip(_BEAM_WORK / (len(data) * following.size * 8), count, _BEAM_WIDTH))
            if len(prefixes) > width:
                kept = np.argsort(_promise(matrices, *self._moments[axis], data, slack) + paid)[:width]
                prefixes, matrices, paid = prefixes[kept], matrices[kept], paid[kept]
        tail_penalty = np.ravel(reduce(np.add.outer, penalties[self.split :], np.zeros(())))
        ends, scores = [], []
        for matrix in matrices:
            misfits = self.tail.T @ matrix.T - data
            totals = np.vecdot(misfits, misfits) + tail_penalty
            ends.append(np.unravel_index(totals.argmin(), self.shape[self.split :]))
            scores.append(totals.min())
        points = np.hstack([prefixes, np.array(ends, np.int64).reshape(len(prefixes), -1)])
        return np.vstack([points[np.argsort(scores + paid)[:count]], guess])

    @cached_property
    def _pair_moves(self) -> Indices:
        axes = np.eye(len(self.shape), dtype=np.int64)
        moves = [a * one + b * two for one, two in combinations(axes, 2) for a, b in product((-1, 1), repeat=2)]
        return np.array(moves, np.int64).reshape(-1, len(axes))

    def _descend(self, point: Indices, data: Array, penalties: list[Array]) -> Indices:
        """Local search: any node along one axis, or one node along each of two."""
        axis = np.repeat(np.arange(len(point)), self.shape)
        node = np.concatenate([np.arange(size) for size in self.shape])
        value = np.inf
        while True:
            lines = np.tile(point, (len(axis), 1))
            lines[np.arange(len(axis)), axis] = node
            near = np.vstack([lines, np.clip(point + self._pair_moves, 0, self._sizes - 1)])
            values = self._objective(near, data, penalties)
            if not values.min() < (1 - 1e-12) * value:
                return point
            point, value = near[values.argmin()], values.min()

    def _objective(self, points: Indices, data: Array, penalties: list[Array]) -> Array:
        misfits = right_vectors(self.cores, points) @ self.first.T - data
        return np.vecdot(misfits, misfits) + sum(terms[nodes] for terms, nodes in zip(penalties, points.T, strict=True))


def _promise(matrices: Array, mean: Array, root: Array, data: Array, slack: float) -> Array:
    """min over z of |M (mean + root z) - data|^2 + slack |z|^2, for each M."""
    spread, misfits = matrices @ root, matrices @ mean - data
    covariance = spread @ spread.transpose(0, 2, 1)
    slack = max(slack, 1e-12 * covariance.max(), np.finfo(float).tiny)
    return np.vecdot(misfits, np.linalg.solve(covariance / slack + np.eye(len(data)), misfits[:, :, None])[:, :, 0])

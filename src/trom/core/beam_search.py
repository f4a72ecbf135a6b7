"""Equation (20) on a grid that is too large to scan. The notation is that of `grid_search.py`.

A beam search fixes one index after another. It keeps the prefixes that could fit best if the
product of the later cores were a free vector with its mean and covariance over the grid. A local
search follows. This method is not the paper's.
"""

from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.tt.train import right_vectors, times_slices
from trom.tt.truncation import triangular_factor

_WIDTH = 256  # prefixes that are kept
_WORK = 2.5e8  # multiplications for one mode, which narrows the beam at high ranks
_LEAST_DESCENTS = 8  # the best of the beam need not lead to the best minimum


class _Moments(NamedTuple):
    mean: Array
    root: Array  # the covariance is root @ root.T


class BeamSearch:
    """`tail` is the product of cores[split:] at all their points, which are searched whole."""

    def __init__(self, first: Array, cores: list[Array], split: int, tail: Array) -> None:
        self._first = first
        self._cores = cores
        self._split = split
        self._tail = tail
        self._shape = np.array([core.shape[1] for core in cores])
        self._moments = _suffix_moments(cores)
        pairs = combinations(np.eye(len(cores), dtype=np.int64), 2)
        signs = list(product((-1, 1), repeat=2))
        moves = [a * one + b * other for one, other in pairs for a, b in signs]
        self._diagonal_moves = np.array(moves, np.int64).reshape(-1, len(cores))

    def minima(self, data: Array, penalties: list[Array], count: int) -> Indices:
        """Up to `count` local minima, best first."""
        # A first descent tells how closely the grid can fit at all.
        guess = self._descend(self._shape // 2, data, penalties)
        variance = self._misfits(guess[None], data)[0] / len(data)
        starts = self._beam(data, penalties, variance, max(count, _LEAST_DESCENTS))
        ends = [self._descend(start, data, penalties) for start in (*starts, guess)]
        found = np.unique(ends, axis=0)
        return found[np.argsort(self._objective(found, data, penalties), kind="stable")[:count]]

    def _beam(self, data: Array, penalties: list[Array], variance: float, count: int) -> Indices:
        prefixes = np.zeros((1, 0), np.int64)
        matrices = self._first[None]  # `first` times the slices at each prefix
        penalty = np.zeros(1)  # of each prefix
        for axis, core in enumerate(self._cores[: self._split]):
            parent, node = np.divmod(np.arange(len(prefixes) * core.shape[1]), core.shape[1])
            prefixes = np.column_stack([prefixes[parent], node])
            matrices = times_slices(matrices[parent], core, node)
            penalty = penalty[parent] + penalties[axis][node]
            next_core = self._cores[min(axis + 1, len(self._cores) - 1)]
            width = int(np.clip(_WORK / (len(data) * next_core.size), count, _WIDTH))
            if len(prefixes) > width:
                misfits = _relaxed_misfits(matrices, self._moments[axis], data, variance)
                kept = np.argsort(misfits + penalty)[:width]
                prefixes = prefixes[kept]
                matrices = matrices[kept]
                penalty = penalty[kept]

        tail_penalty = np.ravel(reduce(np.add.outer, penalties[self._split :], np.zeros(())))
        points = []
        scores = []
        for prefix, matrix in zip(prefixes, matrices, strict=True):
            residuals = self._tail.T @ matrix.T - data
            totals = np.vecdot(residuals, residuals) + tail_penalty
            suffix = np.unravel_index(totals.argmin(), tuple(self._shape[self._split :]))
            points.append([*prefix, *suffix])
            scores.append(totals.min())
        return np.array(points)[np.argsort(scores + penalty)[:count]]

    def _descend(self, point: Indices, data: Array, penalties: list[Array]) -> Indices:
        """Local search: to any node along one axis, or by one node along each of two."""
        axis = np.repeat(np.arange(len(point)), self._shape)
        node = np.concatenate([np.arange(nodes) for nodes in self._shape])
        cost = np.inf
        while True:
            lines = np.tile(point, (len(axis), 1))
            lines[np.arange(len(axis)), axis] = node
            diagonals = np.clip(point + self._diagonal_moves, 0, self._shape - 1)
            neighbours = np.vstack([lines, diagonals])
            costs = self._objective(neighbours, data, penalties)
            if not costs.min() < (1 - 1e-12) * cost:  # no gain beyond rounding
                return point
            point = neighbours[costs.argmin()]
            cost = costs.min()

    def _misfits(self, points: Indices, data: Array) -> Array:
        residuals = right_vectors(self._cores, points) @ self._first.T - data
        return np.vecdot(residuals, residuals)

    def _objective(self, points: Indices, data: Array, penalties: list[Array]) -> Array:
        penalty = sum(terms[nodes] for terms, nodes in zip(penalties, points.T, strict=True))
        return self._misfits(points, data) + penalty


def _suffix_moments(cores: list[Array]) -> list[_Moments]:
    """Of the product of cores[k:] over the grid, for k = 1 .. D."""
    moments = [_Moments(mean=np.ones(1), root=np.zeros((1, 1)))]
    for core in cores[:0:-1]:
        later = moments[0]
        means_by_node = core @ later.mean
        mean = means_by_node.mean(axis=1)
        within_nodes = (core @ later.root).reshape(len(core), -1)
        spread = np.hstack([within_nodes, means_by_node - mean[:, None]])
        moments.insert(0, _Moments(mean, triangular_factor(spread.T).T / np.sqrt(core.shape[1])))
    return moments


def _relaxed_misfits(matrices: Array, moments: _Moments, data: Array, variance: float) -> Array:
    """The minimum over z of |M (mean + root z) - data|^2 + variance |z|^2, for each matrix M."""
    residuals = matrices @ moments.mean - data
    spread = matrices @ moments.root
    covariance = spread @ spread.transpose(0, 2, 1)
    variance = max(variance, 1e-12 * covariance.max(), np.finfo(float).tiny)  # keeps it regular
    weighted = np.linalg.solve(covariance / variance + np.eye(len(data)), residuals[:, :, None])
    return np.vecdot(residuals, weighted[:, :, 0])

"""The paper's grid search (its section 3.4): the objective as a tensor train, and a search for its least entry.

With f = first @ c(n) and its mean m over the grid,

    |f - d|^2 = |f - m|^2 - 2 (d - m) . f + (d - m) . (d + m).

Only the first term has squared ranks, and it is free of the data d. So it is formed and rounded once. The data enter
the first core alone, as the paper remarks, and all later cores are made orthonormal once as well.
"""

import math
import operator
from functools import reduce
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.limits import require_memory
from trom.tt.svd import tt_svd
from trom.tt.train import TensorTrain, fibre_blocks, kronecker_slices, truncate

PATHS = 100  # the paper keeps "several"; this is the default of teneva, by the authors of the search

_ROUNDING = 1e-10


class Objective(NamedTuple):
    """A train whose cores after the `head` are right-orthonormal. With the head `ones` every entry is 1."""

    head: Array
    tail: list[Array]
    ones: Array

    def train(self) -> TensorTrain:
        return truncate([self.head, *self.tail], _ROUNDING)

    def smallest_entry(self, paths: int = PATHS) -> Indices:
        """Two passes: the maximum, then the maximum of that value minus the train.

        The search looks at entries and norms alone, so the train need not be rounded first.
        """
        largest = largest_entry([self.head, *self.tail], paths)[1]
        return largest_entry([largest * self.ones - self.head, *self.tail], paths)[0]


class Squares:
    """The `mean` m, and |f - m|^2 as a `train`. Without m a large offset in the data would swamp the rounding."""

    def __init__(self, first: Array, cores: list[Array]) -> None:
        self.mean = first @ reduce(np.matmul, [core.mean(axis=1) for core in cores])[:, 0]
        shape = tuple(core.shape[1] for core in cores)
        squared_size = sum((len(core) + 1) ** 2 * core.shape[1] * (core.shape[2] + 1) ** 2 for core in cores[1:])
        require_memory(
            32 * min(squared_size, math.prod(shape)), "squaring these ranks", "use the default grid search instead"
        )
        if squared_size <= math.prod(shape):
            self.train = _from_squared_cores(first, cores, self.mean)
        else:  # the squared cores would hold more numbers than the tensor that they stand for
            centred = (block - self.mean for block in fibre_blocks(first, cores))
            entries = np.concatenate([np.vecdot(block, block) for block in centred])
            self.train = tt_svd([entries.reshape(shape[0], -1).T], shape[1:], _ROUNDING)


class Objectives:
    """1/2 |first @ c(n) - d|^2 + lam/2 sum_k distances[k][n_k], for any d and lam."""

    def __init__(self, first: Array, cores: list[Array], squares: Squares, distances: list[Array]) -> None:
        terms = [squares.train.cores, cores, sum_of_axes(distances).cores, _ones(squares.train.shape).cores]
        self._tail, carries = _common_tail([term[1:] for term in terms])
        self._first, self._core, self._carry, self._mean = first, cores[0], carries[1], squares.mean
        self._squares, self._penalty, self._ones = (terms[k][0] @ carries[k] for k in (0, 2, 3))
        self._latest = b"", self._squares  # a search for lam asks for the same data many times

    def at(self, data: Array, outside: float, lam: float) -> Objective:
        """For reduced `data`; `outside` is the squared norm of the rest of them."""
        key, misfit = self._latest
        if key != data.tobytes():
            linear = np.tensordot((data - self._mean) @ self._first, self._core, 1) @ self._carry
            misfit = self._squares - 2 * linear + (data - self._mean) @ (data + self._mean) * self._ones
            self._latest = data.tobytes(), misfit
        return Objective((misfit + outside * self._ones + lam * self._penalty) / 2, self._tail, self._ones)


def _ones(shape: tuple[int, ...]) -> TensorTrain:
    return TensorTrain(np.ones((1, size, 1)) for size in shape)


def _from_squared_cores(first: Array, cores: list[Array], mean: Array) -> TensorTrain:
    """The paper's construction: Kronecker products of the slices of the train f - mean, rounded."""
    surrogate = TensorTrain([first[None], *cores])
    _, second, *rest = (surrogate + _ones(surrogate.shape)).cores
    tail: list[Array] = []
    carry = np.ones((1, 1))
    for core in reversed(rest):
        squared = kronecker_slices(core, core) @ carry
        q, r = np.linalg.qr(squared.reshape(len(squared), -1).T)
        tail.insert(0, q.T.reshape(-1, *squared.shape[1:]))
        carry = r.T
    slices = np.column_stack([first, -mean]) @ second.transpose(1, 0, 2)
    head = (slices.transpose(0, 2, 1) @ slices).reshape(len(slices), -1) @ carry
    return truncate([head[None], *tail], _ROUNDING)


def _common_tail(tails: list[list[Array]]) -> tuple[list[Array], list[Array]]:
    """Right-orthonormal cores that span all `tails`, and for each of these the matrix that gives it back."""
    ranks = [len(tail[0]) if tail else 1 for tail in tails]
    cuts = np.cumsum(ranks)[:-1]
    selectors = np.split(np.eye(sum(ranks))[None], cuts, axis=2)
    trains = [TensorTrain([selector, *tail]) for selector, tail in zip(selectors, tails, strict=True)]
    carry, *common = reduce(operator.add, trains).orthogonalized(0).cores
    return common, np.split(carry[0], cuts)


def sum_of_axes(terms: list[Array]) -> TensorTrain:
    """The train of ranks 2 for terms[0][n_1] + .. + terms[-1][n_D]."""
    cores = [
        np.array([[np.ones_like(term), 0 * term], [term, np.ones_like(term)]]).transpose(0, 2, 1) for term in terms
    ]
    cores[0] = cores[0][1:]
    cores[-1] = cores[-1][:, :, :1]
    return TensorTrain(cores)


def largest_entry(cores: list[Array], paths: int = PATHS) -> tuple[Indices, float]:
    """The search of Chertkov et al. for the entry of largest modulus, and that entry.

    The cores after the first must be right-orthonormal. Then the norm of the vector of some leading indices is that of
    all entries under them, and the `paths` with the largest are kept.
    """
    prefixes, vectors = np.zeros((1, 0), np.int64), np.ones((1, 1))
    for number, core in enumerate(cores, 1):
        vectors = np.tensordot(vectors, core, 1).reshape(-1, core.shape[2])
        norms = np.vecdot(vectors, vectors)
        kept = np.argsort(-norms, kind="stable")[:paths] if number < len(cores) else norms.argmax(keepdims=True)
        parent, node = np.divmod(kept, core.shape[1])
        prefixes, vectors = np.column_stack([prefixes[parent], node]), vectors[kept]
    return prefixes[0], float(vectors[0, 0])

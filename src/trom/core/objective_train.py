"""The paper's grid search (section 3.4): equation (20) as a train.

With f = first @ c(n), its mean m over the grid and the data d, the tensor R of equation (21) is
half of

    |f - d|^2 = |f - m|^2 - 2 (d - m) . f + (d - m) . (d + m).

Only the first term has the squared ranks of equation (22), and it is free of the data. So it is
formed and rounded once. The data enter the first core alone (Remark 3.1), and all later cores are
made orthonormal once as well.

`first` stands for G_1. In reduced coordinates it is the triangle of `reduction`, which is the
identity for the paper's unweighted data, and d is y_red.
"""

import math
import operator
from functools import reduce
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.limits import require_memory
from trom.tt.svd import tt_svd
from trom.tt.train import TensorTrain, fibre_blocks, kronecker_slices, ones_train, truncate

_ROUNDING = 1e-10  # the entries near the minimum are tiny beside the train's norm


class Objective(NamedTuple):
    """The tensor J = R + L, as a first core and right-orthonormal later ones."""

    head: Array
    tail: list[Array]

    def train(self) -> TensorTrain:
        return truncate([self.head, *self.tail], _ROUNDING)


class Squares:
    """The `mean` m, and |f - m|^2 as a `train`. Without m, an offset would swamp the rounding."""

    def __init__(self, first: Array, cores: list[Array]) -> None:
        self.mean = mean_fibre(first, cores)
        shape = tuple(core.shape[1] for core in cores)
        later_shapes = [core.shape for core in cores[1:]]
        squared_size = sum(
            (left + 1) ** 2 * n * (right + 1) ** 2 for left, n, right in later_shapes
        )
        size = 4 * 8 * min(squared_size, math.prod(shape))  # with the copies that rounding makes
        require_memory(size, "squaring these ranks", "use the default grid search instead")
        if squared_size <= math.prod(shape):
            self.train = _from_squared_cores(first, cores, self.mean)
        else:  # the squared cores would hold more numbers than the tensor that they stand for
            entries = centred_squares(first, cores, self.mean)
            self.train = tt_svd([entries.reshape(shape[0], -1).T], shape[1:], _ROUNDING)


class Objectives:
    """1/2 |first @ c(n) - d|^2 + lam/2 sum_k distances[k][n_k], for any d and lam."""

    def __init__(
        self, first: Array, cores: list[Array], squares: Squares, distances: list[Array]
    ) -> None:
        self._first = first
        self._first_core = cores[0]
        self._mean = squares.mean
        penalty = sum_of_axes(distances).cores
        ones = ones_train(squares.train.shape).cores
        # With a tail in common, trains are added by adding their heads.
        self._tail, factors = _common_tail([squares.train.cores, cores, penalty, ones])
        squares_factor, self._linear_factor, penalty_factor, ones_factor = factors
        self._squares = squares.train.cores[0] @ squares_factor
        self._penalty = penalty[0] @ penalty_factor
        self._ones = ones[0] @ ones_factor

    def at(self, data: Array, outside: float, lam: float) -> Objective:
        """For reduced `data`; `outside` is the squared norm of the rest of them."""
        centred = data - self._mean
        linear = np.tensordot(centred @ self._first, self._first_core, 1) @ self._linear_factor
        misfit = self._squares - 2 * linear + centred @ (data + self._mean) * self._ones
        head = (misfit + outside * self._ones + lam * self._penalty) / 2
        return Objective(head, self._tail)


def mean_fibre(first: Array, cores: list[Array]) -> Array:
    """The mean of first @ c(n) over the grid."""
    return first @ reduce(np.matmul, [core.mean(axis=1) for core in cores])[:, 0]


def centred_squares(first: Array, cores: list[Array], mean: Array) -> Array:
    """|first @ c(n) - mean|^2 at every grid point, with the last index running fastest."""
    centred = (block - mean for block in fibre_blocks(first, cores))
    return np.concatenate([np.vecdot(block, block) for block in centred])


def sum_of_axes(terms: list[Array]) -> TensorTrain:
    """The train of ranks 2 for terms[0][n_1] + .. + terms[-1][n_D]: the paper's L."""
    cores = []
    for term in terms:
        core = np.zeros((2, len(term), 2))
        core[0, :, 0] = core[1, :, 1] = 1
        core[1, :, 0] = term
        cores.append(core)
    cores[0] = cores[0][1:]
    cores[-1] = cores[-1][:, :, :1]
    return TensorTrain(cores)


def _from_squared_cores(first: Array, cores: list[Array], mean: Array) -> TensorTrain:
    """Equation (22): Kronecker products of the slices of the cores H_k of f - mean, rounded."""
    surrogate = TensorTrain([first[None], *cores])
    _, second, *rest = (surrogate + ones_train(surrogate.shape)).cores
    # Each squared core is made right-orthonormal at once, so that only one is held at a time.
    tail: list[Array] = []
    factor = np.ones((1, 1))
    for core in reversed(rest):
        squared = kronecker_slices(core, core) @ factor
        q, r = np.linalg.qr(squared.reshape(len(squared), -1).T)
        tail.insert(0, q.T.reshape(-1, *squared.shape[1:]))
        factor = r.T
    slices = np.column_stack([first, -mean]) @ second.transpose(1, 0, 2)  # H_1 H_2(n_1)
    head = (slices.transpose(0, 2, 1) @ slices).reshape(len(slices), -1) @ factor
    return truncate([head[None], *tail], _ROUNDING)


def _common_tail(trains: list[list[Array]]) -> tuple[list[Array], list[Array]]:
    """Right-orthonormal cores that span the later cores of all trains, and a factor for each.

    Train k is the same as the one with the cores (trains[k][0] @ factors[k], *tail).
    """
    ranks = [cores[0].shape[2] for cores in trains]
    cuts = np.cumsum(ranks)[:-1]
    selectors = np.split(np.eye(sum(ranks))[None], cuts, axis=2)
    pairs = zip(selectors, trains, strict=True)
    stacked = reduce(operator.add, [TensorTrain([head, *cores[1:]]) for head, cores in pairs])
    factors, *tail = stacked.orthogonalized(0).cores
    return tail, np.split(factors[0], cuts)

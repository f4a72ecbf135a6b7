"""The tensor train of equation (3), and its algebra."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, real_array
from trom.errors import ShapeError
from trom.tt.truncation import check_tolerance, norm, truncation_rank

_BLOCK = 1 << 21  # numbers in a temporary array: 16 MB
_TAIL_POINTS = 4096  # the last modes are contracted once, up to a size that stays in the cache


class TensorTrain:
    """T[i_0, .., i_D] = G_0[:, i_0, :] @ .. @ G_D[:, i_D, :].

    The `cores` G_k have the shapes (r_k, n_k, r_k+1); the paper counts them from 1. A fibre is
    the vector T[:, i_1, .., i_D] along the first mode. `+`, `-` and `*` work entry by entry and
    let the ranks grow; `round` brings them down again.
    """

    __array_ufunc__ = None  # so that a numpy scalar times a train is a train

    def __init__(self, cores: Iterable[ArrayLike]) -> None:
        self.cores: list[Array] = [real_array(core, "a core") for core in cores]
        shapes = [core.shape for core in self.cores]
        are_cores = bool(shapes) and all(len(shape) == 3 and 0 not in shape for shape in shapes)
        neighbours = pairwise([(1, 1, 1), *shapes, (1, 1, 1)])
        if not are_cores or any(left[2] != right[0] for left, right in neighbours):
            raise ShapeError(
                f"cores need shapes (r_k, n_k, r_k+1) with outer ranks 1, but they have {shapes}"
            )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(core.shape[1] for core in self.cores)

    @property
    def ranks(self) -> tuple[int, ...]:
        return (1, *(core.shape[2] for core in self.cores))

    def full(self) -> Array:
        """The dense tensor."""
        return contract(self.cores).reshape(self.shape)

    def fibres(self, indices: Indices) -> Array:
        """(B, n_0): the fibres at (B, D) multi-indices of the other modes."""
        return right_vectors(self.cores[1:], indices) @ self.cores[0][0].T

    def norm(self) -> float:
        """The Frobenius norm."""
        return norm(self.orthogonalized(0).cores[0])

    def orthogonalized(self, centre: int = 0) -> "TensorTrain":
        """The same tensor, with cores left-orthonormal before `centre` and right- after it."""
        cores = list(self.cores)
        centre = range(len(cores))[centre]  # a negative one counts from the end
        for k in range(centre):
            q, r = np.linalg.qr(cores[k].reshape(-1, cores[k].shape[2]))
            cores[k] = q.reshape(*cores[k].shape[:2], -1)
            cores[k + 1] = np.tensordot(r, cores[k + 1], 1)
        for k in range(len(cores) - 1, centre, -1):
            q, r = np.linalg.qr(cores[k].reshape(len(cores[k]), -1).T)
            cores[k] = q.T.reshape(-1, *cores[k].shape[1:])
            cores[k - 1] = cores[k - 1] @ r.T
        return TensorTrain(cores)

    def round(self, tol: float) -> "TensorTrain":
        """Lower ranks, at a Frobenius error of at most `tol` times the norm."""
        check_tolerance(tol)
        return truncate(self.orthogonalized(0).cores, tol)

    def __add__(self, other: "TensorTrain") -> "TensorTrain":
        cores = []
        for mine, theirs in self._pairs(other):
            left, nodes, right = mine.shape
            core = np.zeros((left + len(theirs), nodes, right + theirs.shape[2]))
            core[:left, :, :right] = mine  # each slice is block diagonal
            core[left:, :, right:] = theirs
            cores.append(core)
        cores[0] = cores[0].sum(axis=0, keepdims=True)
        cores[-1] = cores[-1].sum(axis=2, keepdims=True)
        return TensorTrain(cores)

    def __sub__(self, other: "TensorTrain") -> "TensorTrain":
        return self + -1.0 * other

    def __mul__(self, other: "TensorTrain | float") -> "TensorTrain":
        if isinstance(other, TensorTrain):
            return TensorTrain(kronecker_slices(*pair) for pair in self._pairs(other))
        return TensorTrain([other * self.cores[0], *self.cores[1:]])

    __rmul__ = __mul__

    def __repr__(self) -> str:
        return f"TensorTrain(shape={self.shape}, ranks={self.ranks})"

    def _pairs(self, other: "TensorTrain") -> Iterator[tuple[Array, Array]]:
        if self.shape != other.shape:
            raise ShapeError(f"trains of shapes {self.shape} and {other.shape} cannot be combined")
        return zip(self.cores, other.cores, strict=True)


def ones_train(shape: tuple[int, ...]) -> TensorTrain:
    return TensorTrain(np.ones((1, nodes, 1)) for nodes in shape)


def truncate(cores: list[Array], tol: float) -> TensorTrain:
    """The second half of rounding, for cores that are right-orthonormal after the first."""
    cores = list(cores)
    budget = tol * norm(cores[0]) / math.sqrt(max(len(cores) - 1, 1))
    for k in range(len(cores) - 1):
        u, s, vt = np.linalg.svd(cores[k].reshape(-1, cores[k].shape[2]), full_matrices=False)
        rank = truncation_rank(s, budget)
        cores[k] = u[:, :rank].reshape(*cores[k].shape[:2], rank)
        cores[k + 1] = np.tensordot(s[:rank, None] * vt[:rank], cores[k + 1], 1)
    return TensorTrain(cores)


def kronecker_slices(first: Array, second: Array) -> Array:
    """The core of a Hadamard product."""
    product = first[:, None, :, :, None] * second[None, :, :, None, :]
    return product.reshape(len(first) * len(second), first.shape[1], -1)


def contract(cores: list[Array]) -> Array:
    """Neighbouring cores as one, (r_first, product of their n, r_last). No cores give a 1."""
    result = cores[-1] if cores else np.ones((1, 1, 1))
    for core in reversed(cores[:-1]):
        result = np.tensordot(core, result, 1).reshape(len(core), -1, result.shape[2])
    return result


def left_matrices(first: Array, cores: list[Array], indices: Indices) -> Array:
    """(B, m, r): the (m, r_0) matrix `first` times the slices of `cores` at B multi-indices."""
    matrices = np.broadcast_to(first, (len(indices), *first.shape))
    for core, column in zip(cores, indices.T, strict=True):
        matrices = times_slices(matrices, core, column)
    return matrices


def right_vectors(cores: list[Array], indices: Indices) -> Array:
    """(B, r): the product of the slices of a train's last `cores` at B multi-indices."""
    flipped = [core.T for core in reversed(cores)]
    return left_matrices(np.ones((1, 1)), flipped, indices[:, ::-1])[:, 0]


def times_slices(matrices: Array, core: Array, column: Indices) -> Array:
    """matrices[b] @ core[:, column[b], :], with one matrix product for each distinct slice."""
    result = np.empty((*matrices.shape[:2], core.shape[2]))
    for index in np.unique(column):
        chosen = column == index
        result[chosen] = np.tensordot(matrices[chosen], core[:, index], 1)
    return result


def split_point(cores: list[Array], limit: int) -> int:
    """The first k >= 1 such that the modes of cores[k:] span at most `limit` points."""
    sizes = [core.shape[1] for core in cores]
    return next(k for k in range(1, len(cores) + 1) if math.prod(sizes[k:]) <= limit)


def fibre_blocks(first: Array, cores: list[Array]) -> Iterator[Array]:
    """All fibres of the train (first, *cores) as rows of blocks, the last index running fastest."""
    split = split_point(cores, max(_TAIL_POINTS, cores[-1].shape[1]))
    tail = contract(cores[split:])[:, :, 0]
    head_shape = [core.shape[1] for core in cores[:split]]
    count = math.prod(head_shape)
    step = max(1, _BLOCK // (len(first) * max(tail.shape)))
    for start in range(0, count, step):
        numbers = np.arange(start, min(start + step, count))
        indices = np.stack(np.unravel_index(numbers, head_shape), axis=1)
        block = np.tensordot(left_matrices(first, cores[:split], indices), tail, 1)
        yield block.transpose(0, 2, 1).reshape(-1, len(first))

"""A train of functions, as the regression and the Chebyshev cross give it, put on an even grid."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from trom._support.arrays import Array
from trom.adaptive.scales import Scales
from trom.core.box import Box
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain
from trom.tt.truncation import triangular_factor

# This number has many divisors, and each gives an even grid whose nodes are among the fine ones.
_FINE_CELLS = 4320
FINE_NODES = np.linspace(0, 1, _FINE_CELLS + 1)
_STRIDES = [stride for stride in range(_FINE_CELLS, 1, -1) if _FINE_CELLS % stride == 0]

# A higher order slows every fit, so it is taken only where a lower needs this many cells.
_ORDERS = (4, 6, 8)
_MANY_CELLS = 150

# Shares of the allowed error. The two errors add in squares, and 0.9^2 + 0.4^2 is below 1.
_ROUNDING_SHARE = 0.9
_INTERPOLATION_SHARE = 0.4


class _Axis(NamedTuple):
    """An even grid on one axis, which has every `stride`-th fine node."""

    stride: int
    error: float


class Expansion(NamedTuple):
    """f(u) = sum_j train[:, j_1, .., j_D] prod_d bases[d][u_d, j_d], for the free parameters.

    A basis holds its functions at FINE_NODES. They are orthonormal in the mean over those, so the
    train's Frobenius norm is the rms of f over the box.
    """

    train: TensorTrain
    bases: list[Array]

    def on_even_grid(
        self, box: Box, scales: Scales, allowed: float, order: int | None
    ) -> Surrogate:
        """The lowest ranks and fewest nodes within an rms error of `allowed`, with `scales` undone.

        The result's `weighted_error` is that of the interpolation alone. Even the finest grid may
        leave it above `allowed`.
        """
        relative = _ROUNDING_SHARE * allowed / (self.train.norm() or 1.0)
        train = self.train.round(min(relative, _ROUNDING_SHARE))

        profiles = [_profile(train, mode, basis) for mode, basis in enumerate(self.bases, 1)]
        per_axis = _INTERPOLATION_SHARE * allowed / math.sqrt(len(profiles))
        for chosen_order in (order,) if order else _ORDERS:
            axes = [_coarsest_axis(profile, chosen_order, per_axis) for profile in profiles]
            if _FINE_CELLS // min(axis.stride for axis in axes) < _MANY_CELLS:
                break

        at_nodes = [basis[:: axis.stride] for basis, axis in zip(self.bases, axes, strict=True)]
        cores = _unscaled(transformed(train, at_nodes), scales).cores
        for fixed in np.flatnonzero(box.fixed):
            rank = cores[fixed].shape[2]
            cores.insert(fixed + 1, np.eye(rank)[:, None])
        train = _with_orthonormal_basis(cores)
        error = math.hypot(*(axis.error for axis in axes))
        return Surrogate(Grid(box, train.shape[1:]), train, chosen_order, weighted_error=error)


def orthonormal(functions: Array) -> tuple[Array, Array]:
    """A basis for the columns of `functions`, given at FINE_NODES, and their coordinates in it."""
    basis, coordinates = np.linalg.qr(functions)
    return basis * math.sqrt(len(FINE_NODES)), coordinates / math.sqrt(len(FINE_NODES))


def transformed(train: TensorTrain, matrices: list[Array]) -> TensorTrain:
    """A matrix applied to each mode but the first. Columns beyond the mode's size meet zeros."""
    cores = [train.cores[0]]
    for matrix, core in zip(matrices, train.cores[1:], strict=True):
        cores.append(matrix[:, : core.shape[1]] @ core)
    return TensorTrain(cores)


def _unscaled(train: TensorTrain, scales: Scales) -> TensorTrain:
    """The train of mean + size * z, from that of z."""
    first, *cores = train.cores
    ones = [np.ones((1, core.shape[1], 1)) for core in cores]
    mean = TensorTrain([scales.mean[None, :, None], *ones])
    return mean + TensorTrain([first * scales.size[:, None], *cores])


def _profile(train: TensorTrain, mode: int, basis: Array) -> Array:
    """A few functions of one parameter, whose interpolation error is the train's along its axis."""
    core = train.orthogonalized(mode).cores[mode]
    fibres = core.transpose(0, 2, 1).reshape(-1, core.shape[1])
    return basis @ triangular_factor(fibres).T


def _coarsest_axis(profile: Array, order: int, allowed: float) -> _Axis:
    """The longest stride within the `allowed` error, by bisection; else the shortest."""
    low = 0
    high = len(_STRIDES) - 1
    while low < high:
        middle = (low + high) // 2
        if _interpolation_error(profile, order, _STRIDES[middle]) <= allowed:
            high = middle
        else:
            low = middle + 1
    return _Axis(_STRIDES[low], _interpolation_error(profile, order, _STRIDES[low]))


def _interpolation_error(profile: Array, order: int, stride: int) -> float:
    at_nodes = profile[::stride]
    train = TensorTrain([np.eye(profile.shape[1])[None], at_nodes.T[:, :, None]])
    interpolant = Surrogate(Grid(Box([(0, 1)]), len(at_nodes)), train, order)
    difference = interpolant(FINE_NODES[:, None]) - profile
    return float(np.linalg.norm(difference)) / math.sqrt(len(FINE_NODES))


def _with_orthonormal_basis(cores: list[Array]) -> TensorTrain:
    """Orthonormalise the first core.

    Sorted rows and pivoting keep the rounding errors of large outputs out of small ones.
    """
    first = cores[0][0]
    rows = np.argsort(-np.abs(first).max(axis=1), kind="stable")
    q, r, columns = linalg.qr(first[rows], mode="economic", pivoting=True)
    basis = q[np.argsort(rows)]
    second = np.tensordot(r, cores[1][columns], 1)
    return TensorTrain([basis[None], second, *cores[2:]])

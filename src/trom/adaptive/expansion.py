"""A train of functions, as regression and Chebyshev nodes give it, and its form on an even grid."""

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

_CELLS = 4320  # it has many divisors, and each gives an even grid whose nodes are among the fine ones
FINE = np.linspace(0, 1, _CELLS + 1)
_STEPS = [step for step in range(_CELLS, 1, -1) if _CELLS % step == 0]
_ORDERS = (4, 6, 8)
_FEW_NODES = 150


class Expansion(NamedTuple):
    """f(u) = sum_j train[:, j_1, .., j_D] prod_d bases[d][u_d, j_d], for the parameters that are not fixed.

    A basis holds its functions at the nodes FINE. They are orthonormal in the mean over those, so the train's
    Frobenius norm is the rms of f over the box.
    """

    train: TensorTrain
    bases: list[Array]

    def on_even_grid(self, box: Box, scales: Scales, allowed: float, order: int | None) -> Surrogate:
        """The lowest ranks and fewest nodes that stay within an rms error of `allowed`, with the scales undone.

        The result's `weighted_error` is that of the interpolation alone, which the finest grid may leave above that.
        """
        train = self.train.round(min(0.9 * allowed / (self.train.norm() or 1.0), 0.9))
        profiles = [_profile(train, axis, basis) for axis, basis in enumerate(self.bases, 1)]
        share = 0.4 * allowed / math.sqrt(len(profiles))
        for chosen in (order,) if order else _ORDERS:
            steps, errors = zip(*(_coarsest_step(profile, chosen, share) for profile in profiles), strict=True)
            if _CELLS // min(steps) < _FEW_NODES:
                break
        first, *cores = train.cores
        cores = [basis[::step] @ core for basis, step, core in zip(self.bases, steps, cores, strict=True)]
        mean = TensorTrain([scales.mean[None, :, None], *(np.ones((1, core.shape[1], 1)) for core in cores)])
        cores = (mean + TensorTrain([first * scales.size[:, None], *cores])).cores
        for axis in np.flatnonzero(box.fixed):
            cores.insert(axis + 1, np.eye(cores[axis].shape[2])[:, None])
        train = _with_graded_basis(cores)
        return Surrogate(Grid(box, train.shape[1:]), train, chosen, weighted_error=math.hypot(*errors))


def orthonormal(functions: Array) -> tuple[Array, Array]:
    """A basis for the columns of `functions`, given at FINE, and their coordinates in it."""
    basis, coordinates = np.linalg.qr(functions)
    return basis * math.sqrt(len(FINE)), coordinates / math.sqrt(len(FINE))


def _profile(train: TensorTrain, axis: int, basis: Array) -> Array:
    """A few functions of this axis alone, whose interpolation error is that of the whole train along the axis."""
    core = train.orthogonalized(axis).cores[axis]
    return basis @ triangular_factor(core.transpose(0, 2, 1).reshape(-1, core.shape[1])).T


def _coarsest_step(profile: Array, order: int, allowed: float) -> tuple[int, float]:
    """The step and its error. By bisection, as the error rises with the step."""

    def error(step: int) -> float:
        nodes, mix = profile[::step], np.eye(profile.shape[1])[None]
        line = Surrogate(Grid(Box([(0, 1)]), len(nodes)), TensorTrain([mix, nodes.T[:, :, None]]), order)
        return float(np.linalg.norm(line(FINE[:, None]) - profile)) / math.sqrt(len(FINE))

    low, high = 0, len(_STEPS) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if error(_STEPS[middle]) <= allowed else (middle + 1, high)
    return _STEPS[low], error(_STEPS[low])


def _with_graded_basis(cores: list[Array]) -> TensorTrain:
    """Orthonormalise the first core. Sorted rows and pivoting keep the rounding of large outputs out of small ones."""
    first = cores[0][0]
    rows = np.argsort(-np.abs(first).max(axis=1), kind="stable")
    q, r, columns = linalg.qr(first[rows], mode="economic", pivoting=True)
    return TensorTrain([q[np.argsort(rows)][None], np.tensordot(r, cores[1][columns], 1), *cores[2:]])

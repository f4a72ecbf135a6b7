"""The covariance: a sum of products of one kernel for each axis, so the regression is a train.

An axis's kernel is k(u, v) = sum_j a_j^2 T_j(x(u)) T_j(x(v)), with Chebyshev polynomials T_j. The
decay of the amplitudes a_j sets its length and its smoothness. The rising map x(u), the warp, says
where on the axis the detail lies.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trom._support.arrays import Array

# The hyperparameters of one axis, as parts of a vector that the optimiser can move.
LEVEL = 0  # log a_1^2, where a_0 = 1
SLOPES = slice(1, 8)  # the logarithms of the rates at which log a_j^2 falls with log j
EXTENT = 8  # the logit of the share of [-1, 1] that x(u) covers
WARPS = slice(9, 16)  # the square roots of the weights of the uneven `basic_warps`
AXIS_SIZE = 16

_KNOTS = np.log([1, 2, 3, 5, 9, 17, 33, 1e9])  # the degrees between which each slope holds
_NEGLIGIBLE = 1e-9  # an amplitude whose square is lost beside a_0 = 1
_LEAST_NUGGET = 1e-14  # about the rounding error of a covariance
_BLOCK_SIZE = 1 << 19  # numbers in a block of the covariance, which then stays in the cache
_BLOCKS_AT_ONCE = 16  # whose features are computed together, to spread Python's overhead

PointFeatures = list[list[Array]]  # [axis][product], each (degrees, B)


def basic_warps(unit: Array) -> Array:
    """(..., 8): rising maps of [0, 1] onto itself, of which a warp is a weighted mean.

    One is even, four stretch an end as a logarithm does, and three stretch a part inside.
    """
    warps = [unit]
    for width in (0.2, 0.02):
        warps.append(np.log1p(unit / width) / math.log1p(1 / width))
        warps.append(1 - np.log1p((1 - unit) / width) / math.log1p(1 / width))
    width = 0.2
    for centre in (0.25, 0.5, 0.75):
        low = math.atan(-centre / width)
        high = math.atan((1 - centre) / width)
        warps.append((np.arctan((unit - centre) / width) - low) / (high - low))
    return np.stack(warps, axis=-1)


class Features:
    """`values[j, i]` = a_j T_j(x(u_i)) on one axis, from the `basic_warps` of the u_i."""

    def __init__(self, hyperparameters: Array, warps: Array, degrees: int) -> None:
        # How far log j reaches into each interval between knots.
        spans = np.clip(np.log(np.arange(1, degrees))[:, None] - _KNOTS[:-1], 0, np.diff(_KNOTS))
        self._slopes = np.exp(hyperparameters[SLOPES])
        log_amplitudes = (hyperparameters[LEVEL] - spans @ self._slopes) / 2
        kept = max(1, np.count_nonzero(log_amplitudes > math.log(_NEGLIGIBLE)))
        self._spans = spans[:kept]
        self._amplitudes = np.exp(np.append(0, log_amplitudes[:kept]))

        self._warps = warps
        self._root_weights = hyperparameters[WARPS]
        self._total_weight = 1 + self._root_weights @ self._root_weights
        self._warped = warps @ np.append(1, self._root_weights**2) / self._total_weight
        self._extent = 1 / (1 + math.exp(-hyperparameters[EXTENT]))
        self._x = self._extent * (2 * self._warped - 1)

        # With x = cos t, the j-th power of exp(i t) has the real part T_j(x) = cos j t. Its
        # imaginary part gives the derivative, T_j'(x) = j sin j t / sin t.
        self._powers = _powers(self._x + 1j * np.sqrt(1 - self._x**2), len(self._amplitudes))
        self.values: Array = self._powers.real * self._amplitudes[:, None]

    def gradient(self, d_values: Array) -> Array:
        """The chain rule: a loss's derivative by the hyperparameters, from that by `values`."""
        d_log_squares = np.einsum("ji,ji->j", d_values[1:], self.values[1:]) / 2
        sines = self._powers.imag
        d_x = (self._amplitudes * np.arange(len(d_values))) @ (d_values * sines) / sines[1]
        d_shares = d_x @ self._warps[:, 1:] - d_x @ self._warped
        d_weights = 2 * self._extent * d_shares / self._total_weight

        gradient = np.empty(AXIS_SIZE)
        gradient[LEVEL] = d_log_squares.sum()
        gradient[SLOPES] = -(d_log_squares @ self._spans) * self._slopes
        gradient[EXTENT] = d_x @ self._x * (1 - self._extent)
        gradient[WARPS] = 2 * self._root_weights * d_weights
        return gradient


def _powers(z: np.ndarray, count: int) -> np.ndarray:
    """(count, B): z^0, z^1, ... Each pass doubles the powers that are known."""
    powers = np.empty((count, len(z)), complex)
    powers[0] = 1
    powers[1] = z
    known = 2
    while known < count:
        new = powers[known : 2 * known]
        np.multiply(powers[: len(new)], powers[known - 1] * powers[1], out=new)
        known *= 2
    return powers


@dataclass(frozen=True)
class Kernel:
    """K(u, v) = sum_c exp(log_weights[c]) prod_d k_cd(u_d, v_d), plus a nugget for noise."""

    axes: Array  # (C, D, AXIS_SIZE): the hyperparameters of each k_cd
    log_weights: Array  # (C,)
    log_nugget: float  # relative to the mean variance
    degrees: int

    @classmethod
    def mean(cls, kernels: list["Kernel"], unit: Array) -> "Kernel":
        """Of kernels with equal `degrees`, each scaled to a mean variance of 1 at these points."""
        log_weights = [
            kernel.log_weights - math.log(kernel.variances(unit).mean()) for kernel in kernels
        ]
        return cls(
            axes=np.vstack([kernel.axes for kernel in kernels]),
            log_weights=np.hstack(log_weights),
            log_nugget=float(np.median([kernel.log_nugget for kernel in kernels])),
            degrees=kernels[0].degrees,
        )

    @property
    def nugget(self) -> float:
        return math.exp(self.log_nugget) + _LEAST_NUGGET

    def on_axis(self, axis: int, coordinates: Array) -> list[Array]:
        """Each product's (degrees, B) features at B coordinates of one axis."""
        warps = basic_warps(coordinates)
        return [Features(row, warps, self.degrees).values for row in self.axes[:, axis]]

    def features(self, unit: Array) -> PointFeatures:
        """Those of every axis at (B, D) points."""
        return [self.on_axis(axis, column) for axis, column in enumerate(unit.T)]

    def variances(self, unit: Array) -> Array:
        """(B,): K(u, u), without the nugget."""
        squares = [
            [np.einsum("jb,jb->b", features, features) for features in axis]
            for axis in self.features(unit)
        ]
        return np.exp(self.log_weights) @ np.prod(squares, axis=0)

    def blocks(
        self, unit: Array, others: PointFeatures, lower: bool = False
    ) -> Iterator[tuple[slice, Array]]:
        """(rows, those rows of K) between (B, D) points and those with the features `others`.

        With `lower`, a block ends at the diagonal.
        """
        step = max(64, _BLOCK_SIZE // others[0][0].shape[1])
        for first in range(0, len(unit), _BLOCKS_AT_ONCE * step):
            points = unit[first : first + _BLOCKS_AT_ONCE * step]
            features = self.features(points)
            for start in range(0, len(points), step):
                stop = min(start + step, len(points))
                columns = slice(first + stop if lower else None)
                block = self._block(features, slice(start, stop), others, columns)
                yield slice(first + start, first + stop), block

    def _block(
        self, left: PointFeatures, rows: slice, right: PointFeatures, columns: slice
    ) -> Array:
        total = 0.0
        for number, weight in enumerate(np.exp(self.log_weights)):
            product = weight
            for left_axis, right_axis in zip(left, right, strict=True):
                product *= left_axis[number][:, rows].T @ right_axis[number][:, columns]
            total += product
        return np.asarray(total)

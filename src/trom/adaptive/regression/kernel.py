"""The covariance: a sum of products of one kernel for each axis, so that the regression is a tensor train.

An axis's kernel is k(u, v) = sum_j a_j^2 T_j(x(u)) T_j(x(v)), with Chebyshev polynomials T_j. The decay of the
amplitudes a_j sets its length and its smoothness, and the rising map x(u) says where on the axis the detail lies.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from trom._support.arrays import Array

# An axis's parameters. log a_j^2 starts at LEVEL for j = 1, and falls linearly in log j between the knots.
LEVEL, SLOPES, REACH, BENDS, SIZE = 0, slice(1, 8), 8, slice(9, 16), 16
_KNOTS = np.log([1, 2, 3, 5, 9, 17, 33, 1e9])
_NEGLIGIBLE = 1e-9  # an amplitude whose square is lost beside a_0 = 1
_LEAST_NUGGET = 1e-14
_BLOCK = 1 << 19  # numbers in a block of the covariance, which then stays in the cache


def ramps(unit: Array) -> Array:
    """(..., 8): rising maps of [0, 1] onto itself. One is even, four stretch an end, and three a part inside."""
    maps = [unit]
    for width in (0.2, 0.02):
        maps += [
            np.log1p(unit / width) / math.log1p(1 / width),
            1 - np.log1p((1 - unit) / width) / math.log1p(1 / width),
        ]
    for centre in (0.25, 0.5, 0.75):
        low, high = math.atan(-centre / 0.2), math.atan((1 - centre) / 0.2)
        maps.append((np.arctan((unit - centre) / 0.2) - low) / (high - low))
    return np.stack(maps, axis=-1)


class Features:
    """`values`[j, i] = a_j T_j(x(u_i)) for one axis, from its parameters and the `ramps` of the u_i."""

    def __init__(self, parameters: Array, ramped: Array, degrees: int) -> None:
        self._slopes, self._bends, self._ramped = np.exp(parameters[SLOPES]), parameters[BENDS], ramped
        spans = np.clip(np.log(np.arange(1, degrees))[:, None] - _KNOTS[:-1], 0, np.diff(_KNOTS))
        logs = (parameters[LEVEL] - spans @ self._slopes) / 2
        self._spans = spans[: max(1, np.count_nonzero(logs > math.log(_NEGLIGIBLE)))]
        self._amplitudes = np.exp(np.append(0, logs[: len(self._spans)]))
        self._reach, self._total = 1 / (1 + math.exp(-parameters[REACH])), 1 + self._bends @ self._bends
        self._warped = ramped @ np.append(1, self._bends**2) / self._total
        self._x = self._reach * (2 * self._warped - 1)
        # T_j(x) is the real part of z^j for z = x + i sqrt(1 - x^2), and the imaginary part gives its derivative.
        self._powers = np.empty((len(self._amplitudes), len(ramped)), complex)
        self._powers[0], self._powers[1] = 1, self._x + 1j * np.sqrt(1 - self._x**2)
        for power in range(1, (len(self._powers) - 1).bit_length()):
            done, new = 1 << power, self._powers[1 << power : 2 << power]
            np.multiply(self._powers[: len(new)], self._powers[done - 1] * self._powers[1], out=new)
        self.values: Array = self._powers.real * self._amplitudes[:, None]

    def gradient(self, by_values: Array) -> Array:
        """The chain rule, from a derivative by `values` to that by the parameters."""
        by_logs = np.einsum("ji,ji->j", by_values[1:], self.values[1:]) / 2
        by_x = (self._amplitudes * np.arange(len(by_values))) @ (by_values * self._powers.imag) / self._powers[1].imag
        by_shares = 2 * self._reach * (by_x @ self._ramped[:, 1:] - by_x @ self._warped) / self._total
        by_reach = by_x @ self._x * (1 - self._reach)
        return np.hstack(
            [by_logs.sum(), -(by_logs @ self._spans) * self._slopes, by_reach, 2 * self._bends * by_shares]
        )


@dataclass(frozen=True)
class Kernel:
    """K(u, v) = sum_c exp(log_weights[c]) prod_d k_cd(u_d, v_d), plus a nugget for noise and rounding."""

    axes: Array  # (C, D, SIZE)
    log_weights: Array  # (C,)
    log_nugget: float  # relative to the mean variance
    degrees: int

    @classmethod
    def mean(cls, kernels: list["Kernel"], unit: Array) -> "Kernel":
        """Of kernels with equal `degrees`, each scaled to a variance of 1 at these points."""
        log_weights = np.hstack([kernel.log_weights - math.log(kernel.variances(unit).mean()) for kernel in kernels])
        log_nugget = float(np.median([kernel.log_nugget for kernel in kernels]))
        return cls(np.vstack([kernel.axes for kernel in kernels]), log_weights, log_nugget, kernels[0].degrees)

    @property
    def nugget(self) -> float:
        return math.exp(self.log_nugget) + _LEAST_NUGGET

    def on_axis(self, axis: int, unit: Array) -> list[Array]:
        """Each product's features (degrees, B) at B coordinates of one axis."""
        ramped = ramps(unit)
        return [Features(parameters, ramped, self.degrees).values for parameters in self.axes[:, axis]]

    def features(self, unit: Array) -> list[list[Array]]:
        """Those of every axis at (B, D) points."""
        return [self.on_axis(axis, column) for axis, column in enumerate(unit.T)]

    def variances(self, unit: Array) -> Array:
        """K(u, u), (B,)."""
        squares = [[np.einsum("jb,jb->b", part, part) for part in axis] for axis in self.features(unit)]
        return np.exp(self.log_weights) @ np.prod(squares, axis=0)

    def blocks(self, unit: Array, others: list[list[Array]], lower: bool = False) -> Iterator[tuple[slice, Array]]:
        """K between (B, D) points and those whose features are `others`, some rows at a time.

        With `lower`, a block ends at the diagonal.
        """
        step = max(64, _BLOCK // others[0][0].shape[1])
        for first in range(0, len(unit), 16 * step):
            mine = self.features(unit[first : first + 16 * step])
            for start in range(0, mine[0][0].shape[1], step):
                rows = slice(first + start, min(first + start + step, len(unit)))
                columns, total = slice(rows.stop if lower else None), 0.0
                for part, weight in enumerate(np.exp(self.log_weights)):
                    product = weight
                    for left, right in zip(mine, others, strict=True):
                        product *= left[part][:, start : start + step].T @ right[part][:, columns]
                    total += product
                yield rows, np.asarray(total)

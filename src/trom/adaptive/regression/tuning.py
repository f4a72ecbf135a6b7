"""The kernel that predicts the samples best."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg import blas, lapack

from trom._support.arrays import Array
from trom.adaptive.regression.kernel import (
    BENDS,
    LEVEL,
    REACH,
    SIZE,
    SLOPES,
    Features,
    Kernel,
    ramps,
)

_VECTORS = 48  # singular vectors of the outputs that take part
_BEND = 0.15  # a bend of 0 has no gradient, so it could never grow
_BOUNDS = [(-30, 6), *[(-1, 4.5)] * 7, (-1, 6), *[(-8, 8)] * 7]  # of an axis's parameters
_UNITS = [1.5, *[0.5] * 7, 1, *[0.35] * 7]  # steps of about equal effect, which the optimiser needs
_LOG_NUGGETS = (-34, -24, -18, -14, -10, -6, -3)
_HELD_OUT_WEIGHT = 0.8  # of the leave-one-out error, beside the likelihood
_WORK, _LEAST_STEPS, _MOST_STEPS = 1e8, 35, 80  # counted, not timed, so that a build can be repeated


def first_kernel(dim: int) -> Kernel:
    """A smooth product for the trend, and a weaker one with more interaction for what that leaves."""
    axes = np.zeros((2, dim, SIZE))
    axes[..., LEVEL] = np.array([[-1.0], [0.0]]) - math.log(max(dim / 6, 1))
    axes[..., SLOPES], axes[..., REACH], axes[..., BENDS] = math.log(6), 1, _BEND
    return Kernel(axes, np.array([0.0, -2.0]), -16.0, 32)


def tune(start: Kernel, unit: Array, values: Array, samples: int) -> Kernel:
    """Improve `start` for (B, D) points and their centred (B, r) values, with a bounded amount of arithmetic.

    `samples` is the number of points that the kernel is meant for, which may be more than B.
    """
    from scipy.optimize import minimize  # slow to import

    degrees = 4 + int(min(4 * math.sqrt(samples), 300 if unit.shape[1] < 3 else 40 * max(1, samples / 300) ** 0.3))
    if not values.any():
        return replace(start, degrees=degrees)
    left, sizes, _ = np.linalg.svd(values, full_matrices=False)
    loss = Loss(unit, (left * sizes / sizes[0])[:, :_VECTORS], start.axes.shape, degrees)
    count, parts = start.axes[..., 0].size, len(start.axes)
    steps = int(np.clip(_WORK / ((len(unit) ** 2 + 200**2) * (count + len(unit) / 60)), _LEAST_STEPS, _MOST_STEPS))
    units = np.hstack([2, [0.75] * parts, *_UNITS * count])

    def scaled(vector: Array) -> tuple[float, Array]:
        value, gradient = loss(vector * units)
        return value, gradient * units

    found = minimize(
        scaled,
        np.hstack([loss.best_nugget(start), start.log_weights, start.axes.ravel()]) / units,
        jac=True,
        method="L-BFGS-B",
        bounds=np.array([(-34, 2), *[(-30, 10)] * parts, *_BOUNDS * count]) / units[:, None],
        options={"maxfun": steps, "maxiter": steps, "ftol": 1e-6, "maxcor": 30},
    )
    kernel = loss.kernel(found.x * units)
    return replace(kernel, log_nugget=loss.best_nugget(kernel))


class Loss:
    """The logarithm of the leave-one-out error, plus the negative log-likelihood and a weak prior; with its gradient.

    The first term is what we want to be small. Alone it overfits few samples, which the other two prevent.
    """

    def __init__(self, unit: Array, values: Array, shape: tuple[int, ...], degrees: int) -> None:
        self._ramped, self._values, self._shape, self._degrees = ramps(unit.T), values, shape, degrees
        self._usual = first_kernel(shape[1]).axes
        self._factors = np.empty((*shape[:2], len(unit), len(unit)))
        self._products = np.empty((shape[0], len(unit), len(unit)))

    def kernel(self, vector: Array) -> Kernel:
        weights, axes = np.split(vector[1:], [self._shape[0]])
        return Kernel(axes.reshape(self._shape), weights, float(vector[0]), self._degrees)

    def best_nugget(self, kernel: Kernel) -> float:
        """The least that is as good as any. Gradients cannot find it, as a small nugget has next to no effect."""
        covariance, candidates = self._covariance(kernel)[0], sorted([*_LOG_NUGGETS, kernel.log_nugget])
        identity = np.eye(len(covariance))
        values = np.array([
            _misfit(covariance + replace(kernel, log_nugget=log).nugget * identity, self._values, False)[0]
            for log in candidates
        ])  # fmt: skip
        return candidates[np.argmax(values <= values.min() + 1)]

    def _covariance(self, kernel: Kernel) -> tuple[Array, float, dict[tuple[int, int], Features]]:
        """Without the nugget, and divided by its mean variance, which is returned too."""
        features = {}
        self._products[:] = np.exp(kernel.log_weights)[:, None, None]
        for part, axis in np.ndindex(self._shape[:2]):
            features[part, axis] = found = Features(kernel.axes[part, axis], self._ramped[axis], self._degrees)
            self._products[part] *= np.matmul(found.values.T, found.values, out=self._factors[part, axis])
        covariance = self._products.sum(axis=0)
        variance = np.trace(covariance) / len(covariance)
        return covariance / variance, variance, features

    def __call__(self, vector: Array) -> tuple[float, Array]:
        kernel, count = self.kernel(vector), len(self._values)
        covariance, variance, features = self._covariance(kernel)
        covariance.flat[:: count + 1] += kernel.nugget
        value, by_covariance = _misfit(covariance, self._values)
        if not math.isfinite(value):
            return 1e3, np.zeros_like(vector)

        trace = np.trace(by_covariance)
        by_covariance.flat[:: count + 1] += trace * kernel.nugget / count
        self._products *= by_covariance / variance
        penalty, by_axes = _prior(kernel.axes, self._usual)
        for (part, axis), found in features.items():
            others = np.divide(self._products[part], self._factors[part, axis], out=self._factors[part, axis])
            by_axes[part, axis] += found.gradient(2 * found.values @ others)
        by_nugget = trace * math.exp(kernel.log_nugget)
        return (value + penalty) / count, np.hstack(
            [by_nugget, self._products.sum(axis=(1, 2)), by_axes.ravel()]
        ) / count


def _misfit(covariance: Array, values: Array, derivative: bool = True) -> tuple[float, Array]:
    """The two terms that depend on the data, and their derivative by the covariance, whose scale they ignore."""
    count = len(values)
    factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failed:
        return math.inf, covariance
    weights, half_log_det = lapack.dpotrs(factor, values, lower=True)[0], np.log(factor.diagonal()).sum()
    root = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    diagonal = np.einsum("ij,ij->j", root, root)
    misses = (weights**2).sum(axis=1) / diagonal**2
    energy, total = (weights * values).sum(), misses.sum()
    value = count / 2 * (np.log(energy) + _HELD_OUT_WEIGHT * np.log(total)) + half_log_det
    if not derivative:
        return value, covariance

    inverse = lapack.dlauum(root, lower=True, overwrite_c=True)[0]
    inverse += inverse.T
    inverse.flat[:: count + 1] = diagonal
    pulled = inverse @ (weights / diagonal[:, None] ** 2) * _HELD_OUT_WEIGHT / total + weights / (2 * energy)
    half = blas.dsyrk(_HELD_OUT_WEIGHT * count / total, inverse * np.sqrt(misses / diagonal), lower=True)
    half.flat[:: count + 1] /= 2
    half += inverse / 4 - (count / 2 * weights @ pulled.T).T
    return value, (half + half.T).T


def _prior(axes: Array, usual: Array) -> tuple[float, Array]:
    """Normal about the first kernel, except that each slope is expected near the one before it."""
    spreads = np.hstack([3, 1, [0.5] * 6, 1.5, [1] * 7])
    offsets = axes - usual
    offsets[..., SLOPES] = np.diff(offsets[..., SLOPES], prepend=0)
    gradient = offsets / spreads**2
    gradient[..., SLOPES] = -np.diff(gradient[..., SLOPES], append=0)
    return float(((offsets / spreads) ** 2).sum() / 2), gradient

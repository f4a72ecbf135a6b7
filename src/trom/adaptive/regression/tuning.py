"""The kernel that predicts the samples best. `d_x` is the loss's derivative by x."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from trom._support.arrays import Array
from trom.adaptive.regression.kernel import (
    AXIS_SIZE,
    EXTENT,
    LEVEL,
    SLOPES,
    WARPS,
    Features,
    Kernel,
    basic_warps,
)


def _axis_vector(
    *, level: float, slopes: float | list[float], extent: float, warps: float
) -> Array:
    vector = np.empty(AXIS_SIZE)
    vector[LEVEL] = level
    vector[SLOPES] = slopes
    vector[EXTENT] = extent
    vector[WARPS] = warps
    return vector


# The bounds reach from an axis without effect to a rough one, and keep the exponentials finite.
_LOWER = _axis_vector(level=-30, slopes=-1, extent=-1, warps=-8)
_UPPER = _axis_vector(level=6, slopes=4.5, extent=6, warps=8)
# Steps of about equal effect on the loss. L-BFGS has too few iterations to learn them.
_STEPS = _axis_vector(level=1.5, slopes=0.5, extent=1, warps=0.35)
# The prior's standard deviations. Those of the later slopes are about the slope before.
_PRIOR_WIDTHS = _axis_vector(level=3, slopes=[1] + [0.5] * 6, extent=1.5, warps=1)

_LOG_NUGGETS = (-34, -24, -18, -14, -10, -6, -3)  # from rounding errors to a noise of 20%
_MOST_DIRECTIONS = 48  # singular vectors of the outputs that take part; later ones weigh little
_LOO_WEIGHT = 0.8  # of the leave-one-out error beside the likelihood; see `Loss`
_SINGULAR_LOSS = 1e3  # above any true value, so that the line search turns back

# The optimiser's effort is counted, not timed, so that a build can be repeated.
_WORK = 1e8
_LEAST_ITERATIONS = 35
_MOST_ITERATIONS = 80


def first_kernel(dim: int) -> Kernel:
    """A smooth product for the trend, and a weaker one with more interaction for the rest."""
    # With many axes each must vary less, or the product would be all interaction.
    crowding = math.log(max(dim / 6, 1))
    axes = np.empty((2, dim, AXIS_SIZE))
    for product, level in enumerate((-1.0, 0.0)):
        # A warp's weight of 0 has no gradient, so it could never grow.
        axes[product] = _axis_vector(
            level=level - crowding, slopes=math.log(6), extent=1, warps=0.15
        )
    return Kernel(axes, log_weights=np.array([0.0, -2.0]), log_nugget=-16.0, degrees=32)


def tune(start: Kernel, unit: Array, values: Array, sample_count: int) -> Kernel:
    """Improve `start` for (B, D) points and their centred (B, r) values.

    `sample_count` is the number of points that the kernel is meant for, which may exceed B.
    """
    from scipy.optimize import minimize  # slow to import

    degrees = _degrees(sample_count, unit.shape[1])
    if not values.any():
        return replace(start, degrees=degrees)
    vectors, singular_values, _ = np.linalg.svd(values, full_matrices=False)
    leading = (vectors * singular_values / singular_values[0])[:, :_MOST_DIRECTIONS]
    loss = Loss(unit, leading, start.axes.shape, degrees)

    def for_all(log_nugget: float, log_weight: float, axis: Array) -> Array:
        log_weights = np.full(len(start.axes), log_weight)
        return _pack(log_nugget, log_weights, np.broadcast_to(axis, start.axes.shape))

    steps = for_all(2, 0.75, _STEPS)
    bounds = np.column_stack([for_all(-34, -30, _LOWER), for_all(2, 10, _UPPER)])

    def loss_in_steps(vector: Array) -> tuple[float, Array]:
        value, gradient = loss(vector * steps)
        return value, gradient * steps

    iterations = _iterations(len(unit), factors=len(start.axes) * unit.shape[1])
    result = minimize(
        loss_in_steps,
        _pack(loss.best_nugget(start), start.log_weights, start.axes) / steps,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds / steps[:, None],
        options={"maxfun": iterations, "maxiter": iterations, "ftol": 1e-6, "maxcor": 30},
    )
    kernel = loss.kernel(result.x * steps)
    return replace(kernel, log_nugget=loss.best_nugget(kernel))


def _degrees(sample_count: int, dim: int) -> int:
    """The polynomials on each axis. Samples resolve fewer of them in three or more dimensions."""
    most = 300 if dim < 3 else 40 * max(1, sample_count / 300) ** 0.3
    return 4 + int(min(4 * math.sqrt(sample_count), most))


def _iterations(count: int, factors: int) -> int:
    """As many as _WORK pays for. Each has a fixed overhead, the factors, and one inverse."""
    work_of_one = (count**2 + 200**2) * (factors + count / 60)
    return int(np.clip(_WORK / work_of_one, _LEAST_ITERATIONS, _MOST_ITERATIONS))


def _pack(log_nugget: float, log_weights: Array, axes: Array) -> Array:
    """The vector that the optimiser moves. `Loss.kernel` is the inverse."""
    return np.hstack([log_nugget, log_weights, axes.ravel()])


class _Covariance(NamedTuple):
    matrix: Array  # without the nugget, and divided by the mean variance
    mean_variance: float
    features: dict[tuple[int, int], Features]  # by product and axis


class Loss:
    """The log of the leave-one-out error, plus the negative log-likelihood and a weak prior.

    The first term is what we want to be small. Alone it overfits few samples, which the other two
    prevent. `shape` is that of a kernel's `axes`.
    """

    def __init__(self, unit: Array, values: Array, shape: tuple[int, ...], degrees: int) -> None:
        products, dim, _ = shape
        self._warps = basic_warps(unit.T)
        self._values = values
        self._shape = shape
        self._degrees = degrees
        self._prior_mean = first_kernel(dim).axes
        # Work space, which `_covariance` fills: each k_cd at the samples, and their products.
        self._factors = np.empty((products, dim, len(unit), len(unit)))
        self._products = np.empty((products, len(unit), len(unit)))

    def __call__(self, vector: Array) -> tuple[float, Array]:
        """The loss for each sample, and its gradient."""
        kernel = self.kernel(vector)
        count = len(self._values)
        diagonal = np.diag_indices(count)
        covariance = self._covariance(kernel)
        covariance.matrix[diagonal] += kernel.nugget
        misfit = _Misfit(covariance.matrix, self._values)
        if not math.isfinite(misfit.value):
            return _SINGULAR_LOSS, np.zeros_like(vector)

        d_covariance = misfit.gradient()
        d_nugget = np.trace(d_covariance)
        d_covariance[diagonal] += d_nugget * kernel.nugget / count  # through the mean variance
        d_log_products = self._products
        d_log_products *= d_covariance / covariance.mean_variance
        penalty, d_axes = _prior(kernel.axes, self._prior_mean)
        for (product, axis), features in covariance.features.items():
            factor = self._factors[product, axis]
            d_factor = np.divide(d_log_products[product], factor, out=factor)
            d_axes[product, axis] += features.gradient(2 * features.values @ d_factor)

        d_log_nugget = d_nugget * math.exp(kernel.log_nugget)
        gradient = _pack(d_log_nugget, d_log_products.sum(axis=(1, 2)), d_axes)
        return (misfit.value + penalty) / count, gradient / count

    def kernel(self, vector: Array) -> Kernel:
        log_weights, axes = np.split(vector[1:], [self._shape[0]])
        return Kernel(axes.reshape(self._shape), log_weights, float(vector[0]), self._degrees)

    def best_nugget(self, kernel: Kernel) -> float:
        """The least log nugget within one unit of log-likelihood of the best.

        Gradients cannot find it, as a small nugget has next to no effect.
        """
        covariance = self._covariance(kernel).matrix
        identity = np.eye(len(covariance))
        candidates = sorted([*_LOG_NUGGETS, kernel.log_nugget])
        misfits = np.empty(len(candidates))
        for number, log_nugget in enumerate(candidates):
            nugget = replace(kernel, log_nugget=log_nugget).nugget
            misfits[number] = _Misfit(covariance + nugget * identity, self._values).value
        return candidates[np.argmax(misfits <= misfits.min() + 1)]

    def _covariance(self, kernel: Kernel) -> _Covariance:
        all_features = {}
        self._products[:] = np.exp(kernel.log_weights)[:, None, None]
        for product, axis in np.ndindex(self._shape[:2]):
            features = Features(kernel.axes[product, axis], self._warps[axis], self._degrees)
            all_features[product, axis] = features
            np.matmul(features.values.T, features.values, out=self._factors[product, axis])
            self._products[product] *= self._factors[product, axis]
        matrix = self._products.sum(axis=0)
        mean_variance = np.trace(matrix) / len(matrix)
        return _Covariance(matrix / mean_variance, mean_variance, all_features)


class _Misfit:
    """The two terms of the loss that depend on the values Y, for a covariance K of B samples:

        value = B/2 log tr(Y' K^-1 Y) + 1/2 log det K + _LOO_WEIGHT B/2 log |loo residuals|^2.

    It does not depend on the scale of K, and is infinite if K is singular. K is overwritten.
    """

    def __init__(self, covariance: Array, values: Array) -> None:
        self.value = math.inf
        factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
        if failed:
            return
        self._weights, _ = lapack.dpotrs(factor, values, lower=True)
        half_log_det = np.log(factor.diagonal()).sum()
        self._inverse_factor, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
        self._loo_precision = np.einsum("ij,ij->j", self._inverse_factor, self._inverse_factor)
        self._loo_squares = (self._weights**2).sum(axis=1) / self._loo_precision**2
        self._quadratic_form = (self._weights * values).sum()
        logs = np.log(self._quadratic_form) + _LOO_WEIGHT * np.log(self._loo_squares.sum())
        self.value = len(values) / 2 * logs + half_log_det

    def gradient(self) -> Array:
        """The derivative by K. It uses up the factor, so it can be had only once."""
        weights = self._weights
        precision = self._loo_precision
        count = len(weights)
        diagonal = np.diag_indices(count)
        loo_total = self._loo_squares.sum()
        inverse, _ = lapack.dlauum(self._inverse_factor, lower=True, overwrite_c=True)
        inverse += inverse.T
        inverse[diagonal] = precision

        # The derivative is half + half.T. First its part through the diagonal of K^-1.
        scaled_inverse = inverse * np.sqrt(self._loo_squares / precision)
        half = blas.dsyrk(_LOO_WEIGHT * count / loo_total, scaled_inverse, lower=True)
        half[diagonal] /= 2
        # Then those through the determinant, and through the weights K^-1 Y.
        adjoint = inverse @ (weights / precision[:, None] ** 2) * _LOO_WEIGHT / loo_total
        adjoint = adjoint + weights / (2 * self._quadratic_form)
        half += inverse / 4 - (count / 2 * weights @ adjoint.T).T
        return (half + half.T).T


def _prior(axes: Array, mean: Array) -> tuple[float, Array]:
    """The negative log prior and its gradient.

    It is normal about `mean`, except that each slope is expected near the one before it.
    """
    offsets = axes - mean
    offsets[..., SLOPES] = np.diff(offsets[..., SLOPES], prepend=0)
    gradient = offsets / _PRIOR_WIDTHS**2
    gradient[..., SLOPES] = -np.diff(gradient[..., SLOPES], append=0)
    return float(((offsets / _PRIOR_WIDTHS) ** 2).sum() / 2), gradient

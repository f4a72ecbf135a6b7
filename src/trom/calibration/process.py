"""A Gaussian process with a linear trend, for many outputs that share one kernel.

The kernel is k = (1 + d^2)^(-1/2), where d^2 is a weighted sum of squared distances: one along each
parameter's axis, and one in the coordinates that whiten the posterior. The weights and the nuggets
minimise the leave-one-out error at the calls that matter.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize

from trom._support.arrays import Array, Mask

_LEAST_NUGGET = 1e-13  # of the kernel's variance; a Cholesky factor needs about this much
_FIRST_NUGGETS = ((-20, -14), (-10, -14), (-28, -26))  # logarithms: plain, jitter and many digits
_STEPS = 12  # of the tuning, which goes on in the next round from where it ended
_PULL = 0.003  # towards the default of each logarithm, since a few calls are easily overfitted


class Training(NamedTuple):
    points: Array  # (n, D)
    values: Array  # (n, M), in standard deviations of the noise
    matters: Mask  # (n,): the calls at which errors count
    excess: Array  # (n,): how badly a call fits. The worse, the less closely it is followed
    whitener: Array  # (D, D)


class Process:
    """`settings` holds the logarithms of the D + 1 weights and of the two nuggets."""

    def __init__(self, training: Training, settings: Array | None) -> None:
        self.training = training
        points = training.points
        dim = points.shape[1]
        self._centre = points[training.matters].mean(axis=0)
        offsets = points - self._centre
        spread = np.sqrt(np.mean(offsets**2, axis=0)) + 1e-12
        whitened = offsets @ training.whitener
        reach = np.sqrt(np.mean(whitened**2))
        # Scaled so that the calls lie about one unit apart, whatever the size of the posterior.
        self._axes = np.hstack([np.diag(1 / spread), training.whitener / reach]) / np.sqrt(dim)
        self._coordinates = offsets @ self._axes
        self._excess = training.excess / (training.excess.mean() + 1e-300)

        trend = np.column_stack([np.ones(len(points)), self._coordinates[:, :dim]])
        self._trend_weights = np.linalg.pinv(trend, 1e-12)
        self._contrasts = np.linalg.qr(trend, "complete")[0][:, dim + 1 :]
        self._default = np.concatenate([np.full(dim, -1.5), [-3.0], _FIRST_NUGGETS[0]])
        self.settings = self._tuned(settings)
        self._factor()

    def mean(self, points: Array) -> Array:
        """(S, M) at (S, D) points."""
        return self._features(points) @ self._coefficients

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean (S, M), and its variance (S,) as a share of the kernel's."""
        features = self._features(points)
        count = len(self.training.points)
        trend = features[:, count:]
        explained = features @ self._projection
        variance = 1 + np.vecdot(trend, features @ self._cross) - np.vecdot(explained, explained)
        return features @ self._coefficients, np.maximum(variance, 0)

    def covariance(self, points: Array) -> Array:
        """(S, S) between the errors of the mean, as a share of the kernel's variance."""
        features = self._features(points)
        count = len(self.training.points)
        scaled = (points - self._centre) @ self._axes * self._scales
        explained = features @ self._projection
        cross = features[:, count:] @ (features @ self._cross).T
        return _kernel(scaled, scaled) + (cross + cross.T) / 2 - explained @ explained.T

    def weights(self, points: Array) -> Array:
        """(S, n): the mean of anything that is known at the calls is this times its values."""
        return self._features(points) @ self._weights

    def _features(self, points: Array) -> Array:
        """The kernel to each call, then the terms of the trend."""
        coordinates = (points - self._centre) @ self._axes
        kernel = _kernel(coordinates * self._scales, self._coordinates * self._scales)
        return np.hstack([kernel, np.ones((len(points), 1)), coordinates[:, : points.shape[1]]])

    def _matrices(self, settings: Array) -> tuple[Array, Array, Array, Array]:
        """The scales of the coordinates, the kernel, the nuggets and a root of the precision."""
        dim = self.training.points.shape[1]
        weights = np.exp(settings)
        scales = np.sqrt(np.concatenate([weights[:dim], np.full(dim, weights[dim])]))
        scaled = self._coordinates * scales
        kernel = _kernel(scaled, scaled)
        nuggets = _LEAST_NUGGET + weights[-2] + weights[-1] * self._excess
        while True:
            matrix = self._contrasts.T @ (kernel + np.diag(nuggets)) @ self._contrasts
            factor, failed = dpotrf(matrix, lower=True)
            if not failed:
                return scales, kernel, nuggets, self._contrasts @ dtrtri(factor, lower=True)[0].T
            nuggets = 10 * nuggets

    def _factor(self) -> None:
        self._scales, kernel, self.nuggets, root = self._matrices(self.settings)
        kernel = kernel + np.diag(self.nuggets)
        toward_trend = self._trend_weights @ kernel
        self._projection = np.vstack([root, -toward_trend @ root])
        self._cross = np.vstack([-2 * self._trend_weights.T, toward_trend @ self._trend_weights.T])
        self._weights = self._projection @ root.T
        self._weights[len(kernel) :] += self._trend_weights
        values = self.training.values
        self._coefficients = self._projection @ (root.T @ values)
        self._coefficients[len(kernel) :] += self._trend_weights @ values
        self.loo_variances = 1 / (np.vecdot(root, root) + 1e-300)
        self.loo_residuals = self._coefficients[: len(kernel)] * self.loo_variances[:, None]

    def _tuned(self, earlier: Array | None) -> Array:
        starts = [np.append(self._default[:-2], nuggets) for nuggets in _FIRST_NUGGETS]
        if earlier is not None:
            starts.append(earlier)
        start = min(starts, key=lambda settings: self._loss(settings)[0])
        bounds = [(-12, 4)] * (len(start) - 2) + [(-30, 0)] * 2
        options = {"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 1e-3}
        return minimize(self._loss, start, jac=True, bounds=bounds, options=options).x

    def _loss(self, settings: Array) -> tuple[float, Array]:
        """The mean logarithm of the squared leave-one-out errors, and its gradient."""
        scales, kernel, _, root = self._matrices(settings)
        matters = self.training.matters
        solved = root @ (root.T @ self.training.values)
        precision = root[matters] @ root.T
        diagonal = np.vecdot(root[matters], root[matters]) + 1e-100
        squares = np.vecdot(solved[matters], solved[matters]) / diagonal**2
        padded = squares + 0.2 * squares.mean() + 1e-4
        slopes = (1 / padded + 0.2 * np.mean(1 / padded)) / len(padded)

        by_solved = (2 * slopes / diagonal**2)[:, None] * solved[matters]
        by_diagonal = -2 * slopes * squares / diagonal
        by_matrix = -precision.T @ (by_solved @ solved.T + by_diagonal[:, None] * precision)
        by_distance = -0.25 * (by_matrix + by_matrix.T) * kernel * kernel * kernel
        scaled = self._coordinates * scales
        spread = by_distance.sum(axis=1)[:, None] * scaled - by_distance @ scaled
        by_axis = 2 * np.sum(scaled * spread, axis=0)
        by_nugget = np.diag(by_matrix)
        dim = len(by_axis) // 2
        rest = [
            by_axis[dim:].sum(),
            by_nugget.sum() * np.exp(settings[-2]),
            by_nugget @ self._excess * np.exp(settings[-1]),
        ]
        offsets = settings - self._default
        offsets[-2:] *= 0.1
        loss = np.log(padded).mean() + _PULL * offsets @ offsets
        offsets[-2:] *= 0.1
        return float(loss), np.concatenate([by_axis[:dim], rest]) + 2 * _PULL * offsets


def _kernel(first: Array, second: Array) -> Array:
    squares = first @ (-2 * second.T)
    squares += 1 + np.vecdot(first, first)[:, None]
    squares += np.vecdot(second, second)
    return 1 / np.sqrt(squares, out=squares)

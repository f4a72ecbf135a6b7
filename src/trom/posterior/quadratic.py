"""A quadratic polynomial for the residuals, which gives the cost ten times faster than a surrogate.

A chain takes several steps on the polynomial, and one evaluation of the surrogate then accepts or
rejects them all. That keeps the posterior exact (Liu's surrogate transition method), and saves
most evaluations where the posterior is wide and skewed.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import fast_helper
from trom._support.loops import add_multiple, dot
from trom.posterior.density import Density

_RANK = 24  # directions of the residual that are kept; the others add a constant
_POINTS_PER_TERM = 12  # so many that the error at the fitted points is the error elsewhere
_LARGEST_ERROR = 0.7  # rms, of the energy; above it the exact step would reject too often


class Quadratic(NamedTuple):
    """The cost is about constant + |features @ coefficients|^2 / 2.

    The features are the monomials of (point - centre) up to the second degree.
    """

    centre: Array
    coefficients: Array
    constant: float


NO_QUADRATIC = Quadratic(np.empty(0), np.empty((0, 0)), 0.0)


def fit_quadratic(density: Density, points: Array, rng: np.random.Generator) -> Quadratic:
    """To (N, D) draws on the free axes. NO_QUADRATIC if it would not be faithful."""
    dim = points.shape[1]
    count = _POINTS_PER_TERM * (dim + 1) * (dim + 2) // 2
    if not density.likelihood.is_sum_of_squares or len(points) < count:
        return NO_QUADRATIC
    points = points[rng.choice(len(points), count, replace=False)]
    residuals = density.likelihood.residuals(density.surrogate(density.parameters(points)))

    centre = points.mean(axis=0)
    linear = np.column_stack([np.ones(count), points - centre])
    first, second = np.tril_indices(dim + 1)
    features = linear[:, first] * linear[:, second]
    norms = np.linalg.norm(features, axis=0) + 1e-300
    coefficients = np.linalg.pinv(features / norms, 1e-10) @ residuals
    # Only the residual's norm matters, so it may be rotated onto its principal directions.
    variances, directions = np.linalg.eigh(coefficients @ coefficients.T)
    coefficients = (directions * np.sqrt(np.maximum(variances, 0)))[:, -_RANK:] / norms[:, None]

    exact = 0.5 * np.vecdot(residuals, residuals)
    fitted = features @ coefficients
    approximate = 0.5 * np.vecdot(fitted, fitted)
    constant = max(float(np.mean(exact - approximate)), 0.0)
    energy = density.target.energy
    if not np.std(energy.of(exact) - energy.of(approximate + constant)) < _LARGEST_ERROR:
        return NO_QUADRATIC
    return Quadratic(centre, np.ascontiguousarray(coefficients), constant)


@fast_helper
def approximate_cost(quadratic: Quadratic, point: Array, residual: Array) -> float:
    """`residual` is working memory."""
    for at in range(len(residual)):
        residual[at] = 0.0
    feature = 0
    for first in range(len(point) + 1):
        left = point[first - 1] - quadratic.centre[first - 1] if first else 1.0
        for second in range(first + 1):
            right = point[second - 1] - quadratic.centre[second - 1] if second else 1.0
            add_multiple(left * right, quadratic.coefficients[feature], residual)
            feature += 1
    return quadratic.constant + 0.5 * dot(residual, residual)

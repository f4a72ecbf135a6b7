"""The scatter of estimates under a robust loss, by Huber's theory.

With the loss's slope psi, the estimates scatter as if the noise had the variance
mean(psi^2) / mean(psi')^2, and the cost curves mean(psi') times as much as a sum of squares.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from trom._support.arrays import Array, Indices, Mask

Slope = Callable[[Array], Array]

MEDIAN_EFFICIENCY = 0.37  # a scale from the median is as good as the rms of this share of values

_MEDIAN_TO_SIGMA = 1.4826  # 1 / median of |z| for a standard normal z
_LEAST_CURVATURE = 0.1  # of a robust loss, whose estimate can be negative for a few wild values

# Sizes of a standard normal number, all equally likely, for its expected values.
_NORMAL_SIZES = ndtri(0.5 + (np.arange(32) + 0.5) / 64)
_NORMAL_SIZES /= np.sqrt(np.mean(_NORMAL_SIZES**2))


def scales_from_median(residuals: Array, counts: Indices, parameters: int) -> Array:
    """(B,) standard deviations of rows that have `counts` values each, and zeros for the rest.

    A fit can bring as many residuals to zero as it has parameters, so those are left out.
    """
    sizes = np.sort(np.abs(residuals), axis=1)  # The missing come first.
    used = np.maximum(counts - parameters, 1)
    middle = sizes.shape[1] - (used + 1) / 2
    rows = np.arange(len(sizes))
    below = sizes[rows, np.floor(middle).astype(int)]
    above = sizes[rows, np.ceil(middle).astype(int)]
    return _MEDIAN_TO_SIGMA * (below + above) / 2


def curvature(psi: Slope, residuals: Array, seen: Mask, counts: Indices) -> tuple[Array, Array]:
    """(B,) the mean of psi' over the residuals, and its variance over the mean's square."""
    # Over so wide a step, the jump in the curvature of Huber's loss does not jolt the errors.
    change = psi(1.05 * residuals) - psi(0.95 * residuals)
    curvatures = np.divide(change, 0.1 * residuals, 1.0 * seen, where=residuals != 0)
    mean = np.maximum(curvatures.sum(axis=1) / counts, _LEAST_CURVATURE)
    mean_square = np.vecdot(curvatures, curvatures) / counts
    return mean, np.maximum(mean_square / mean**2 - 1, 0)


def sigma_under_normal_noise(psi: Slope, level: Array) -> Array:
    """(B,) the root of Huber's variance, if the noise is normal with this deviation."""
    slopes = psi(level[:, None] * _NORMAL_SIZES)
    sigma = level * np.sqrt(np.mean(slopes**2, axis=1))
    return sigma / (np.mean(slopes * _NORMAL_SIZES, axis=1) + 1e-300)

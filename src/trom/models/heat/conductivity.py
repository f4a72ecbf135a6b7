"""The conductivity of equation (60), with a smoothed step for each inclusion.

The step is (1 + tanh((distance - radius) / h)) / 2, which equals 1 / (1 + exp(depth)) with
depth = 2 (radius - distance) / h.
"""

import math

import numpy as np
from scipy.special import expit

from trom._support.arrays import Array
from trom._support.jit import helper
from trom.models.simd import Lanes, any_less, load, splat, sqrt, where_less

INCLUSION_CONDUCTIVITY = 1e-3

# exp(z) = exp(z / 128)^128, and ten terms of the series then reach rounding near the rim.
_SQUARINGS = 7
_TAYLOR = tuple(1 / math.factorial(degree) for degree in range(9, -1, -1))


@helper
def conductivity(alphas: Array, x: float, y: float, cells: int) -> Lanes:
    """The conductivity at one point, for the parameters (D, LANES)."""
    steps = splat(1.0)
    margin = splat(_cells_until_flat(cells) / cells)
    for first in range(0, len(alphas), 3):
        dx = splat(x) - load(alphas, first)
        dy = splat(y) - load(alphas, first + 1)
        radius = load(alphas, first + 2)
        squared_distance = dx * dx + dy * dy
        reach = radius + margin
        if any_less(squared_distance, reach * reach):
            depth = splat(2.0 * cells) * (radius - sqrt(squared_distance))
            steps /= splat(1.0) + where_less(squared_distance, reach * reach, _exp(depth))
    return splat(INCLUSION_CONDUCTIVITY) + splat(1 - INCLUSION_CONDUCTIVITY) * steps


@helper
def _cells_until_flat(cells: int) -> int:
    """Ten cells from its rim a step is within 2e-9 of 1. Taking it as 1 lets points share work.

    Coarse meshes get more, since their cells are a large part of the domain.
    """
    return 10 + 32 // cells


@helper
def _exp(z: Lanes) -> Lanes:
    """exp(z) for |z| < 40. Above that the step is flat, and this need only keep growing."""
    small = z * splat(0.5**_SQUARINGS)
    power = splat(0.0)
    for coefficient in _TAYLOR:
        power = power * small + splat(coefficient)
    for _ in range(_SQUARINGS):
        power *= power
    return power


def conductivity_derivatives(alpha: Array, midpoints: Array, cells: int) -> Array:
    """The derivatives (D, edges) of the conductivity with respect to the parameters."""
    inclusions = alpha.reshape(-1, 3, 1)
    offsets = midpoints - inclusions[:, :2]
    distance = np.hypot(offsets[:, 0], offsets[:, 1])[:, None]
    steps = expit(2 * cells * (distance - inclusions[:, 2:]))
    by_distance = (1 - INCLUSION_CONDUCTIVITY) * steps.prod(axis=0) * 2 * cells * (1 - steps)
    normals = offsets / np.maximum(distance, 1e-300)  # 0 at a centre
    directions = np.concatenate([normals, np.ones_like(distance)], axis=1)
    return -(by_distance * directions).reshape(len(alpha), -1)

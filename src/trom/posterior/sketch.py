"""A quadratic polynomial for the residuals: a sketch of the energy that costs a tenth of the surrogate.

A chain takes several steps on the sketch, and one exact evaluation then accepts or rejects them all. That keeps the
posterior exact (Liu's surrogate transitions), and saves most evaluations where the posterior is wide and skewed.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import fast_routine
from trom.core import losses
from trom.posterior.density import Density

_RANK = 24
_WORST_MISS = 0.7  # the rms error in the energy, above which the exact step would reject too often


class Sketch(NamedTuple):
    """The data term is about rest + |features @ coefficients|^2 / 2, with the monomials of (x - centre) as features."""

    centre: Array
    coefficients: Array
    rest: float


NO_SKETCH = Sketch(np.empty(0), np.empty((0, 0)), 0.0)


def sketch_of(density: Density, points: Array, rng: np.random.Generator) -> Sketch:
    """From (N, D) draws on the free axes. None is made where it would not be faithful."""
    dim = points.shape[1]
    size = (dim + 1) * (dim + 2) // 2
    if density.setup.noise.loss != losses.LINEAR or len(points) < 12 * size:
        return NO_SKETCH
    points = points[rng.choice(len(points), 12 * size, replace=False)]
    residuals, centre = (
        density.observations.residuals(density.surrogate(density.parameters(points))),
        points.mean(axis=0),
    )
    linear, pairs = np.column_stack([np.ones(len(points)), points - centre]), np.tril_indices(dim + 1)
    features = linear[:, pairs[0]] * linear[:, pairs[1]]
    norms = np.linalg.norm(features, axis=0) + 1e-300
    coefficients = np.linalg.pinv(features / norms, 1e-10) @ residuals
    variances, directions = np.linalg.eigh(coefficients @ coefficients.T)
    coefficients = (directions * np.sqrt(np.maximum(variances, 0)))[:, -_RANK:] / norms[:, None]
    exact, rough = (0.5 * np.vecdot(rows, rows) for rows in (residuals, features @ coefficients))
    rest = max(float(np.mean(exact - rough)), 0.0)
    miss = np.std(density.energies_from(exact) - density.energies_from(rough + rest))
    return Sketch(centre, np.ascontiguousarray(coefficients), rest) if miss < _WORST_MISS else NO_SKETCH


@fast_routine
def rough_misfit(sketch: Sketch, point: Array, work: Array) -> float:
    residual, feature = work[: sketch.coefficients.shape[1]], 0
    for at in range(len(residual)):
        residual[at] = 0.0
    for first in range(len(point) + 1):
        left = point[first - 1] - sketch.centre[first - 1] if first else 1.0
        for second in range(first + 1):
            amount, row = (
                left * (point[second - 1] - sketch.centre[second - 1] if second else 1.0),
                sketch.coefficients[feature],
            )
            for at in range(len(residual)):
                residual[at] += amount * row[at]
            feature += 1
    total = 0.0
    for at in range(len(residual)):
        total += residual[at] ** 2
    return sketch.rest + 0.5 * total

"""Finite differences that stay inside the box and do not depend on units."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array
from trom.surrogate.box import Box

# Large enough for a model that prints six digits; central differences keep its own error near 1e-8.
STEP = 1e-4


def difference_jacobian(evaluate: Callable[[Array], Array], box: Box, point: Array, step: float = STEP) -> Array:
    """(N_obs, D) by central differences, one-sided at a bound, from one batch. Fixed parameters get zeros.

    `step` is a share of the box's width, or of the value where a box is much wider than that.
    """
    free = np.flatnonzero(~box.fixed)
    shares = np.where(box.log, 1.0, np.clip(np.abs(point) / box.stretch(point), 1e-2, 1.0))
    unit, moves = box.to_unit(point), np.diag(step * shares)[free]
    points = np.where(np.vstack([moves, moves]), box.from_unit(np.vstack([unit + moves, unit - moves])), point)
    values = evaluate(points if len(free) else point[None])
    jacobian = np.zeros((values.shape[1], box.dim))
    for number, axis in enumerate(free):
        up, down = number, len(free) + number
        jacobian[:, axis] = (values[up] - values[down]) / (points[up, axis] - points[down, axis])
    return jacobian

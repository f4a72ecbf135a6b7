"""Finite differences that stay inside the box and do not depend on units."""

from collections.abc import Callable

import numpy as np

from trom.arrays import Array
from trom.surrogate.box import Box

STEP = 1e-6  # of the box's width, on each parameter's own scale


def difference_jacobian(
    evaluate: Callable[[Array], Array], box: Box, point: Array, step: float = STEP
) -> Array:
    """(N_obs, D) by central differences, one-sided at a bound, from one batch. Fixed parameters get zeros."""
    free = np.flatnonzero(~box.fixed)
    unit, moves = box.to_unit(point), step * np.eye(box.dim)[free]
    points = np.where(
        np.vstack([moves, moves]), box.from_unit(np.vstack([unit + moves, unit - moves])), point
    )
    values = evaluate(points if len(free) else point[None])
    jacobian = np.zeros((values.shape[1], box.dim))
    for number, axis in enumerate(free):
        up, down = number, len(free) + number
        jacobian[:, axis] = (values[up] - values[down]) / (points[up, axis] - points[down, axis])
    return jacobian

"""Finite differences that stay inside the box and do not depend on units."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices
from trom.core.box import Box

Evaluate = Callable[[Array], Array]

# Large enough for a model that prints six digits; central differences keep its own error near 1e-8.
STEP = 1e-4

_NEAR_ZERO, _AT_ZERO = 1e-2, 1e-10  # shares of the box's width
_FAINT = 1e-6  # a relative change of the outputs that may be mostly rounding


def difference_jacobian(evaluate: Evaluate, box: Box, point: Array, step: float = STEP) -> Array:
    """(N_obs, D) by central differences, one-sided at a bound, from one batch. Fixed parameters get zeros."""
    if box.fixed.all():
        return np.zeros((evaluate(point[None]).shape[1], box.dim))
    return difference_jacobians(evaluate, box, point[None], step=step)[0].T


def difference_jacobians(
    evaluate: Evaluate, box: Box, points: Array, values: Array | None = None, central: bool = True, step: float = STEP
) -> Array:
    """(B, D, N_obs) at (B, D) points, of which some parameter is free.

    `step` is a share of the parameter's value, or of the box's width if that is smaller or the scale is logarithmic.
    A value near zero may say nothing of the parameter's scale, so its step grows while the outputs hardly change.

    The `values` at the points allow forward differences, and stand in for a neighbour at which `evaluate` gives NaN.
    """
    rows, axes = np.nonzero(np.broadcast_to(~box.fixed, points.shape))
    shares = np.where(box.log, 1.0, np.clip(np.abs(points) / box.stretch(points), _AT_ZERO, 1.0))[rows, axes]

    def differences(pairs: Indices) -> tuple[Array, Array]:
        known = None if values is None else values[rows[pairs]]
        return _differences(evaluate, box, points[rows[pairs]], known, axes[pairs], step * shares[pairs], central)

    slopes, responses = differences(np.arange(len(rows)))
    doubtful = np.flatnonzero((shares < _NEAR_ZERO) & (responses < _FAINT))
    before = np.ones(len(doubtful))
    while len(doubtful):
        shares[doubtful] = np.minimum(100 * shares[doubtful], _NEAR_ZERO)
        wider, responses = differences(doubtful)
        sizes = np.linalg.norm(wider, axis=1)
        changes = np.divide(
            np.linalg.norm(wider - slopes[doubtful], axis=1), sizes, np.ones(len(sizes)), where=sizes > 0
        )
        # Rounding fades as the step grows. Where the slope starts to change more again, curvature has taken over.
        helps = (changes < 10 * before) | (before > 0.1)
        slopes[doubtful[helps]] = wider[helps]
        goes_on = helps & (shares[doubtful] < _NEAR_ZERO) & (responses < _FAINT) & (changes > _FAINT)
        doubtful, before = doubtful[goes_on], changes[goes_on]
    jacobians = np.zeros((*points.shape, slopes.shape[1]))
    jacobians[rows, axes] = slopes
    return jacobians


def _differences(
    evaluate: Evaluate, box: Box, points: Array, values: Array | None, axes: Indices, steps: Array, central: bool
) -> tuple[Array, Array]:
    """The slope along one axis at each point, and the relative change of the outputs from which it comes."""
    along = np.eye(box.dim, dtype=bool)[axes]
    units = box.to_unit(points)
    moves = along * np.where(central | (units[along] + steps <= 1), steps, -steps)[:, None]
    ends = np.where(along, box.from_unit(np.array([units + moves, units - moves])), points)
    if values is None or central:
        found = evaluate(ends.reshape(-1, box.dim)).reshape(2, len(points), -1)
    else:
        found = np.array([evaluate(ends[0]), np.full_like(values, np.nan)])
        if (failed := np.isnan(found[0, :, 0])).any():
            found[1, failed] = evaluate(ends[1, failed])
    if values is not None:
        unknown = np.isnan(found[:, :, :1])
        ends, found = np.where(unknown, points, ends), np.where(unknown, values, found)
    change, distance = found[0] - found[1], (ends[0] - ends[1])[along]
    sizes = np.maximum(np.linalg.norm(found[0], axis=1), np.finfo(float).tiny)
    return change / np.where(distance, distance, np.inf)[:, None], np.linalg.norm(change, axis=1) / sizes

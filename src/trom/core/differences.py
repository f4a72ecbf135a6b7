"""Jacobians by finite differences (section 3.3), inside the box and whatever the units."""

import numpy as np

from trom._support.arrays import Array, BatchFunction, Indices
from trom.core.box import Box

# Large enough for a model that prints six digits; central differences then err by some 1e-8.
STEP = 1e-4

# Shares of the box's width. A value below the first may say nothing of its parameter's scale.
_NEAR_ZERO = 1e-2
_AT_ZERO = 1e-10
_FAINT = 1e-6  # a relative change of the outputs that may be mostly rounding


def difference_jacobian(model: BatchFunction, box: Box, point: Array, step: float = STEP) -> Array:
    """(N_obs, D) by central differences, one-sided at a bound. Fixed parameters get zeros."""
    if box.fixed.all():
        return np.zeros((model(point[None]).shape[1], box.dim))
    return difference_jacobians(model, box, point[None], step=step)[0].T


def step_shares(box: Box, points: Array) -> Array:
    """The shares of the box's widths to which the first steps at (B, D) points are relative."""
    magnitudes = np.clip(np.abs(points) / box.stretch(points), _AT_ZERO, 1.0)
    return np.where(box.log, 1.0, magnitudes)


def difference_jacobians(
    model: BatchFunction,
    box: Box,
    points: Array,
    values: Array | None = None,
    central: bool = True,
    step: float = STEP,
) -> Array:
    """(B, D, N_obs) at (B, D) points, of which some parameter is free.

    `step` is a share of the parameter's value, or of the box's width if that is smaller or the
    scale is logarithmic. Near zero it grows while the outputs hardly change. The `values` at the
    points allow forward differences, and stand in for a neighbour at which the model gives NaN.
    """
    # There is one difference for each point and free axis.
    rows, axes = np.nonzero(np.broadcast_to(~box.fixed, points.shape))
    scales = step_shares(box, points)[rows, axes]

    def quotients(chosen: Indices) -> tuple[Array, Array]:
        known = None if values is None else values[rows[chosen]]
        steps = step * scales[chosen]
        return _quotients(model, box, points[rows[chosen]], known, axes[chosen], steps, central)

    slopes, responses = quotients(np.arange(len(rows)))
    pending = np.flatnonzero((scales < _NEAR_ZERO) & (responses < _FAINT))
    last_changes = np.ones(len(pending))
    while len(pending):
        scales[pending] = np.minimum(100 * scales[pending], _NEAR_ZERO)
        new_slopes, responses = quotients(pending)
        sizes = np.linalg.norm(new_slopes, axis=1)
        distances = np.linalg.norm(new_slopes - slopes[pending], axis=1)
        changes = np.divide(distances, sizes, np.ones(len(sizes)), where=sizes > 0)
        # Rounding fades as the step grows. Once a settled slope changes more, curvature rules.
        improved = (changes < 10 * last_changes) | (last_changes > 0.1)
        slopes[pending[improved]] = new_slopes[improved]
        still_faint = (scales[pending] < _NEAR_ZERO) & (responses < _FAINT)
        goes_on = improved & still_faint & (changes > _FAINT)
        pending = pending[goes_on]
        last_changes = changes[goes_on]
    jacobians = np.zeros((*points.shape, slopes.shape[1]))
    jacobians[rows, axes] = slopes
    return jacobians


def _quotients(
    model: BatchFunction,
    box: Box,
    points: Array,
    values: Array | None,
    axes: Indices,
    steps: Array,
    central: bool,
) -> tuple[Array, Array]:
    """The slope along one axis at each point, and the relative change of the outputs behind it."""
    along = np.eye(box.dim, dtype=bool)[axes]
    unit = box.to_unit(points)
    has_room = central | (unit[along] + steps <= 1)
    moves = along * np.where(has_room, steps, -steps)[:, None]
    # Both ends of each difference, (2, B, D). `from_unit` keeps them in the box.
    ends = np.where(along, box.from_unit(np.array([unit + moves, unit - moves])), points)
    if values is None or central:
        outputs = model(ends.reshape(-1, box.dim)).reshape(2, len(points), -1)
    else:
        outputs = np.array([model(ends[0]), np.full_like(values, np.nan)])
        failed = np.isnan(outputs[0, :, 0])
        if failed.any():
            outputs[1, failed] = model(ends[1, failed])
    if values is not None:
        unknown = np.isnan(outputs[:, :, :1])
        ends = np.where(unknown, points, ends)
        outputs = np.where(unknown, values, outputs)
    change = outputs[0] - outputs[1]
    distance = (ends[0] - ends[1])[along]
    slopes = change / np.where(distance, distance, np.inf)[:, None]
    sizes = np.maximum(np.linalg.norm(outputs[0], axis=1), np.finfo(float).tiny)
    return slopes, np.linalg.norm(change, axis=1) / sizes

"""Samples at which the model failed."""

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.errors import ModelError
from trom.runners.model_runner import ModelRunner


def succeeded(values: Array) -> Mask:
    """Which rows of a runner's (B, N_obs) result are values rather than failures."""
    if not values.size:  # while every call has failed, the number of columns is unknown
        return np.zeros(len(values), bool)
    return np.asarray(np.isfinite(values).all(axis=1))


def nearest(points: Array, to: Array) -> Indices:
    """For each row of `to`, one of the `points` that is at most twice as far as the nearest.

    In many dimensions that is far quicker to find than the nearest itself.
    """
    from scipy.spatial import KDTree  # slow to import, and only a build needs it

    return KDTree(points).query(to, eps=1)[1]


def likely_to_fail(points: Array, ran: Array, failed: Array) -> Mask:
    """Which of the `points` are nearer to a sample that `failed` than to one that `ran`."""
    return nearest(np.vstack([ran, failed]), points) >= len(ran)


def too_many_failures(runner: ModelRunner) -> ModelError:
    first = runner.failures[0]
    return ModelError(
        f"the model failed at {len(runner.failures):,} of {runner.calls:,} points, which leaves "
        f"too few to build on. The first was {runner.box.describe(first.point)}: {first.cause}. "
        "Fix the model or narrow the box."
    )

"""Samples at which the model failed."""


import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.errors import ModelError
from trom.runners.model_runner import ModelRunner


def succeeded(values: Array) -> Mask:
    """Which rows of a sampler's (B, N_obs) result are values. They have no columns while every call has failed."""
    return np.asarray(np.isfinite(values).all(axis=1) & bool(values.size))


def nearest(points: Array, to: Array) -> Indices:
    """For each row of `to`, one of the `points` that is at most twice as far as the nearest, which is far quicker."""
    from scipy.spatial import KDTree  # slow to import, and only a build needs it

    return KDTree(points).query(to, eps=1)[1]


def too_many_failures(sampler: ModelRunner) -> ModelError:
    point, cause = sampler.failures[0]
    return ModelError(
        f"the model failed at {len(sampler.failures):,} of {sampler.calls:,} points, which leaves too few to build on. "
        f"The first was {sampler.box.describe(point)}: {cause}. Fix the model or narrow the box."
    )



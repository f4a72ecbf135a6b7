"""The part of the box in which a model gave no result."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.errors import ModelError
from trom.sampling.sampler import Sampler
from trom.surrogate.box import Box


def succeeded(values: Array) -> Mask:
    """Which rows of a sampler's (B, N_obs) result are values. They have no columns while every call has failed."""
    return np.asarray(np.isfinite(values).all(axis=1) & bool(values.size))


def nearest(points: Array, to: Array) -> Indices:
    """For each row of `to`, one of the `points` that is at most twice as far as the nearest, which is far quicker."""
    from scipy.spatial import KDTree  # slow to import, and only a build needs it

    return KDTree(points).query(to, eps=1)[1]


def too_many_failures(sampler: Sampler) -> ModelError:
    point, cause = sampler.failures[0]
    return ModelError(
        f"the model failed at {len(sampler.failures):,} of {sampler.calls:,} points, which leaves too few to build on. "
        f"The first was {sampler.box.describe(point)}: {cause}. Fix the model or narrow the box."
    )


class FailedRegion(NamedTuple):
    """Balls in the unit cube: one round each point that failed, reaching to the nearest that did not."""

    centres: Array  # (F, D)
    radii: Array  # (F,)

    @classmethod
    def between(cls, box: Box, failed: Array, ran: Array) -> "FailedRegion":
        """From (F, D) and (B, D) parameters."""
        from scipy.spatial import KDTree

        centres = box.to_unit(failed)
        return cls(centres, KDTree(box.to_unit(ran)).query(centres)[0])

    def holds(self, unit: Array) -> Mask:
        """Which of (B, D) points lie in a ball."""
        from scipy.spatial import KDTree

        # One more coordinate gives all balls the same radius, so that the nearest centre decides.
        largest = self.radii.max()
        centres = np.column_stack([self.centres, np.sqrt(largest**2 - self.radii**2)])
        return KDTree(centres).query(np.pad(unit, ((0, 0), (0, 1))))[0] < (1 - 1e-9) * largest

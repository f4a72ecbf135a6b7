"""The part of the box in which a model gave no result. It is not in the paper."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Mask
from trom.core.box import Box


class FailedRegion(NamedTuple):
    """Balls in the unit cube round the points that failed, each up to the nearest that ran."""

    centres: Array  # (F, D)
    radii: Array  # (F,)

    @classmethod
    def between(cls, box: Box, failed: Array, ran: Array) -> "FailedRegion":
        """From (F, D) and (B, D) parameters."""
        from scipy.spatial import KDTree

        centres = box.to_unit(failed)
        distances, _ = KDTree(box.to_unit(ran)).query(centres)
        return cls(centres, distances)

    def holds(self, unit: Array) -> Mask:
        """Which of (B, D) points lie in a ball."""
        from scipy.spatial import KDTree

        # One more coordinate gives all balls the same radius, so that the nearest centre decides.
        largest = self.radii.max()
        centres = np.column_stack([self.centres, np.sqrt(largest**2 - self.radii**2)])
        distances, _ = KDTree(centres).query(np.pad(unit, ((0, 0), (0, 1))))
        return distances < (1 - 1e-9) * largest  # the rim is a point that ran

"""The coordinates of the rounds: the unit cube of the free parameters."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.region import Region
from trom.posterior.priors import Priors

_ZERO_DENSITY = 1e6  # the energy that stands for it, as tempering needs finite ones


class Cube(NamedTuple):
    region: Region
    priors: Priors

    @property
    def dim(self) -> int:
        return int(self.region.free.sum())

    @property
    def widths(self) -> Array:
        """Of its sides, in the unit cube of the whole box."""
        return (self.region.upper - self.region.lower)[self.region.free]

    def units(self, points: Array) -> Array:
        """(..., D) in the unit cube of the whole box."""
        units = np.tile(self.region.lower, (*points.shape[:-1], 1))
        units[..., self.region.free] += points * self.widths
        return units

    def parameters(self, points: Array) -> Array:
        return self.region.points(self.units(points))

    def points(self, parameters: Array) -> Array:
        offsets = self.region.units(parameters) - self.region.lower
        return offsets[..., self.region.free] / self.widths

    def prior_energy(self, points: Array) -> Array:
        # A density may have a pole or a zero on a bound, which is no reason for or against it.
        inside = np.clip(points, 1e-9, 1 - 1e-9)
        return np.minimum(self.priors.energy(self.units(inside)), _ZERO_DENSITY)

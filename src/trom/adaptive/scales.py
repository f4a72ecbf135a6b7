"""The size against which each observation's error is measured."""

import math
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.tt.truncation import norm

# An observation gets extra weight once the typical one exceeds this many of its standard
# deviations. That leaves ordinary curves unweighted, so their error is the plain relative one.
DEVIATIONS = 30
_ROUNDING = 1e-13  # a relative variation that some hundred rounding errors can cause
_UNDERFLOW = 1e-280  # a variation that cannot be divided by
_INSPECTED = 256  # samples that suffice to tell rounding and tails from signals

# Two observations are on one curve if all three of these hold.
_MOST_DISTANCE = 12  # between their positions, which allows for a dozen interleaved curves
_MOST_RATIO = 300  # of their standard deviations; other units usually differ by 1,000 or more
_LEAST_CORRELATION = 0.8  # of their ranks over the samples


class Scales(NamedTuple):
    """The scaled observations are z = (y - mean) / size.

    The rms of |z - z_true| is the *weighted error*, which is at least the relative error. An
    observation's size is the `typical` norm of all, or a multiple of its curve's standard
    deviation if that is less. So one that is small beside the others, or that varies little about
    a large offset, still counts.
    """

    mean: Array
    size: Array
    varies: Mask
    typical: float

    @classmethod
    def of(cls, values: Array) -> "Scales":
        """From the model's (B, N_obs) values."""
        largest = np.maximum(values.max(axis=0), -values.min(axis=0))
        largest = np.maximum(largest, np.finfo(float).tiny)
        # In this form the moments do not overflow, and a constant's deviation is exactly 0.
        shifted = (values - values[0]) / largest
        mean = values[0] + largest * shifted.mean(axis=0)
        deviation = largest * shifted.std(axis=0)
        typical = norm(np.hypot(mean, deviation)) or 1.0

        # A zero that was computed from larger numbers carries the rounding errors of those.
        operands = np.where(_takes_few_values(values[:_INSPECTED]), largest.max(), largest)
        varies = deviation > np.maximum(_ROUNDING * operands, _UNDERFLOW)

        peak_deviation = deviation[_peaks(shifted[:_INSPECTED], deviation)]
        own_size = DEVIATIONS * math.sqrt(len(mean)) * peak_deviation
        size = np.where(varies, np.minimum(typical, own_size), typical)
        return cls(mean, size, varies, typical)

    def without(self, noise: Mask) -> "Scales":
        """With no more weight for these observations than the next larger of the others has."""
        others = np.append(np.sort(self.size[~noise]), self.typical)
        next_larger = others[np.searchsorted(others, self.size)]
        return self._replace(size=np.where(noise, next_larger, self.size))

    def __call__(self, values: Array) -> Array:
        return (values - self.mean) / self.size

    def undo(self, scaled: Array) -> Array:
        return self.mean + self.size * scaled


def _takes_few_values(values: Array) -> Mask:
    """The columns in which over a quarter of the values are repeats, as rounding errors are."""
    repeats = np.diff(np.sort(values, axis=0), axis=0) == 0
    return np.asarray(repeats.sum(axis=0) > len(values) / 4)


def _peaks(values: Array, deviation: Array) -> Indices:
    """For each observation, the one that varies most on its curve.

    The tail of a curve is small too, but it is no quantity in other units, and to follow it down
    to 1e-20 would take most of the calls. We know it by a chain of neighbours that each vary
    somewhat more, and that put the samples in much the same order.
    """
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0) - (len(values) - 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0).clip(min=1e-9)
    positions = np.arange(len(deviation))
    parents = positions.copy()
    for distance in range(1, _MOST_DISTANCE + 1):
        correlation = np.einsum("bj,bj->j", ranks[:, :-distance], ranks[:, distance:])
        earlier = positions[:-distance][np.abs(correlation) > _LEAST_CORRELATION]
        later = earlier + distance
        for child, neighbour in ((earlier, later), (later, earlier)):
            varies_more = deviation[neighbour] > deviation[parents[child]]
            is_comparable = deviation[neighbour] / _MOST_RATIO < deviation[child]
            adopted = varies_more & is_comparable
            parents[child[adopted]] = neighbour[adopted]
    # Each pass doubles the length of chain that has been followed.
    for _ in range(len(deviation).bit_length()):
        parents = parents[parents]
    return parents

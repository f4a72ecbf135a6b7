"""The size against which each observation's error is measured."""

import math
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.tt.truncation import norm

SPREADS = 30
_ROUNDING = 1e-13
_NEIGHBOURS, _STEEPEST, _ALIKE = 12, 300, 0.8


class Scales(NamedTuple):
    """z = (y - mean) / size. The rms of |z - z_true| is the weighted error, which is at least the relative one.

    An observation's size is the typical one of all, or SPREADS times the standard deviation of its curve if that is
    less. So one that is small beside the others, or varies little about a large offset, still counts.
    """

    mean: Array
    size: Array
    varies: Mask
    typical: float

    @classmethod
    def of(cls, values: Array) -> "Scales":
        largest = np.maximum(np.maximum(values.max(axis=0), -values.min(axis=0)), np.finfo(float).tiny)
        shifted = (values - values[0]) / largest  # neither overflows, nor blurs a constant
        mean, spread = values[0] + largest * shifted.mean(axis=0), largest * shifted.std(axis=0)
        typical = norm(np.hypot(mean, spread)) or 1.0
        # A zero that was computed from larger numbers takes a few values of the size of their rounding.
        few_values = (np.diff(np.sort(values[:256], axis=0), axis=0) == 0).sum(axis=0) > min(len(values), 256) / 4
        varies = spread > np.maximum(_ROUNDING * np.where(few_values, largest.max(), largest), 1e-280)
        spread = spread[_peaks(shifted[:256], spread)]
        size = np.where(varies, np.minimum(typical, SPREADS * math.sqrt(len(mean)) * spread), typical)
        return cls(mean, size, varies, typical)

    def without(self, noise: Mask) -> "Scales":
        """With no more weight for these observations than the next larger of the others has."""
        others = np.append(np.sort(self.size[~noise]), self.typical)
        return self._replace(size=np.where(noise, others[np.searchsorted(others, self.size)], self.size))

    def __call__(self, values: Array) -> Array:
        return (values - self.mean) / self.size

    def undo(self, scaled: Array) -> Array:
        return self.mean + self.size * scaled


def _peaks(values: Array, spread: Array) -> Indices:
    """For each observation, the one that varies most on its curve.

    The tail of a curve is small too, but it is no quantity in other units, and to follow it down to 1e-20 would take
    most of the calls. We know it by a chain of neighbours that each vary somewhat more, and rank the samples alike.
    """
    ranks = values.argsort(axis=0, kind="stable").argsort(axis=0) - (len(values) - 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0).clip(min=1e-9)
    places = np.arange(len(spread))
    parents = places.copy()
    for distance in range(1, _NEIGHBOURS + 1):
        alike = places[:-distance][np.abs(np.einsum("bj,bj->j", ranks[:, :-distance], ranks[:, distance:])) > _ALIKE]
        for mine, theirs in ((alike, alike + distance), (alike + distance, alike)):
            rises = (spread[theirs] > spread[parents[mine]]) & (spread[theirs] / _STEEPEST < spread[mine])
            parents[mine[rises]] = theirs[rises]
    for _ in range(len(spread).bit_length()):
        parents = parents[parents]
    return parents

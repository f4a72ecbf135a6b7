"""The values of one batch, gathered from the store and from tasks in any order."""

import numpy as np

from trom._support.arrays import Array, Indices
from trom.runners.store import Samples


class Batch:
    """`values` has NaN in the rows that failed, and in those that are shorter than the longest.

    `length` is that of a model's result, or 0 while it is unknown.
    """

    def __init__(self, points: Array, length: int = 0) -> None:
        self.points = points
        self.values = np.full((len(points), length), np.nan)
        self.done = np.zeros(len(points), bool)
        self.lengths = np.zeros(len(points), int)  # 0 for a failure

    @property
    def length(self) -> int:
        return self.values.shape[1]

    def put(self, rows: Indices, values: Array) -> None:
        length = values.shape[1]
        self.done[rows] = True
        self.lengths[rows] = length
        if length > self.length:
            self.values = np.full((len(self.points), length), np.nan)
        if length and length == self.length:
            self.values[rows] = values

    def short_rows(self) -> Indices:
        return np.flatnonzero((self.lengths > 0) & (self.lengths < self.length))

    def samples(self, rows: Indices | slice = slice(None)) -> Samples:
        """Those among the rows that have values."""
        has_values = self.lengths[rows] == max(self.length, 1)
        return Samples(self.points[rows][has_values], self.values[rows][has_values])

"""The one form that every layout becomes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array

Integers = NDArray[np.intp]


class Arrays:
    """For a dataclass of equally long arrays."""

    def at(self, positions: NDArray[Any]) -> Self:
        arrays = {name: field[positions] for name, field in vars(self).items() if isinstance(field, np.ndarray)}
        return type(self)(**(vars(self) | arrays))


@dataclass
class Records(Arrays):
    """One entry of each array is one measured value. Replicates are records that agree in the first three."""

    data_set: Integers  # a position in `names`
    column: Integers  # of the layout
    index: Array  # a time, or one of `Layout.keys`
    value: Array  # NaN if it is missing
    sigma: Array  # NaN if there is none
    line: Integers
    names: list[str]
    in_own_unit: bool = False  # whether the index is known to have the unit of the problem's


def kinds(*keys: NDArray[np.generic]) -> Integers:
    """A number from 0 for each position, the same for positions that agree in every key."""
    order = np.lexsort(keys[::-1])
    starts = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    numbers = np.zeros(len(order), np.intp)
    numbers[order[1:]] = np.cumsum(starts)
    return numbers


def occurrences(*keys: NDArray[np.generic]) -> Integers:
    """How many earlier positions agree with each in every key."""
    numbers = kinds(*keys)
    order = np.argsort(numbers, kind="stable")
    counts = np.empty_like(numbers)
    counts[order] = np.arange(len(order)) - np.searchsorted(numbers[order], numbers[order])
    return counts

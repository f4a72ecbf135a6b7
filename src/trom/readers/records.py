"""The one form that every layout becomes, and how to group its entries."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array

Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]


class ParallelArrays:
    """Base of a dataclass whose arrays are equally long."""

    def select(self, positions: NDArray[Any]) -> Self:
        """A copy in which each array is indexed by `positions`."""
        fields = {
            name: field[positions] if isinstance(field, np.ndarray) else field
            for name, field in vars(self).items()
        }
        return type(self)(**fields)


@dataclass
class Records(ParallelArrays):
    """One entry of each array is one measured value. Replicates agree in the first three."""

    data_set: Integers  # a position in `names`
    column: Integers  # of the layout
    index: Array  # a time, or one of `Layout.keys`
    value: Array  # NaN if it is missing
    sigma: Array  # NaN if there is none
    side: Array  # -1 or 1 if the true value lies below or above `value`, and else 0
    line: Integers
    names: list[str]
    in_problem_unit: bool = False  # whether the index is known to have the problem's unit
    # The file's headings, so that advice can name them.
    index_heading: str = ""
    index_unit: str = ""
    sigma_headings: tuple[str, ...] = ()


def group_ids(*keys: NDArray[np.generic]) -> Integers:
    """A number from 0 for each position, the same for positions that agree in every key."""
    order = np.lexsort(keys[::-1])
    sorted_keys = [key[order] for key in keys]
    starts_group = np.any([key[1:] != key[:-1] for key in sorted_keys], axis=0)
    ids = np.zeros(len(order), np.intp)
    ids[order[1:]] = np.cumsum(starts_group)
    return ids


def group_count(*keys: NDArray[np.generic]) -> int:
    """How many distinct combinations the keys have."""
    return int(group_ids(*keys).max()) + 1


def occurrences(*keys: NDArray[np.generic]) -> Integers:
    """How many earlier positions agree with each in every key."""
    ids = group_ids(*keys)
    order = np.argsort(ids, kind="stable")
    group_start = np.searchsorted(ids[order], ids[order])
    counts = np.empty_like(ids)
    counts[order] = np.arange(len(order)) - group_start
    return counts

"""Nested dissection of a five-point grid along its diagonals.

A diagonal separates with fewer nodes for its length than a row or a column does. The factor comes
out about an eighth smaller than with minimum degree.
"""

import numpy as np

from trom._support.arrays import Indices

_BALANCE = 0.85  # the weight of even halves against a short cut, tuned for a small factor


def dissection_order(columns: int, rows: int) -> Indices:
    """An elimination order for nodes numbered column by column, with the last column last."""
    nodes = np.arange((columns - 1) * rows)
    x, y = np.divmod(nodes, rows)
    diagonals = np.stack([x + y, x - y])
    region = np.zeros_like(nodes)
    separators = [(columns - 1) * rows + np.arange(rows)]
    while len(nodes):
        side = _best_cuts(diagonals, region)
        separators.append(nodes[side == 0])
        rest = side != 0
        nodes = nodes[rest]
        diagonals = diagonals[:, rest]
        _, region = np.unique(2 * region[rest] + (side[rest] > 0), return_inverse=True)
    return np.concatenate(separators[::-1])


def _best_cuts(diagonals: Indices, region: Indices) -> Indices:
    """Each node's signed distance from its region's best cut; 0 if the region has none."""
    regions = region.max() + 1
    least_cost = np.full(regions, np.inf)
    side = np.zeros_like(region)
    for diagonal in diagonals:
        lowest = np.full(regions, diagonal.max())
        np.minimum.at(lowest, region, diagonal)
        line = diagonal - (lowest - lowest % 2)[region]
        # The nodes of each region on each line, before it and after it.
        on = np.zeros((regions, line.max() + 1))
        np.add.at(on, (region, line), 1)
        before = np.cumsum(on, axis=1) - on
        after = on.sum(axis=1, keepdims=True) - before - on
        balance = before * after
        # Cutting only along even lines leaves the odd nodes to go first, with the least fill.
        cost = np.where(balance > 0, on, np.inf)[:, ::2] / (balance[:, ::2] + 1) ** _BALANCE
        better = cost.min(axis=1) < least_cost
        least_cost = np.minimum(least_cost, cost.min(axis=1))
        side = np.where(better[region], line - 2 * cost.argmin(axis=1)[region], side)
    return side

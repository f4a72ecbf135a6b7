"""Nested dissection of a five-point grid along its diagonals.

A diagonal separates with fewer nodes for its length than a row or a column does. The factor comes out about
an eighth smaller than with minimum degree.
"""

import numpy as np

from trom._support.arrays import Indices


def dissection_order(columns: int, rows: int) -> Indices:
    """An elimination order for nodes numbered column by column, with the last column last."""
    nodes = np.arange((columns - 1) * rows)
    x, y = np.divmod(nodes, rows)
    # Cutting only along even diagonals leaves the odd nodes alone, to go first and cause the least fill.
    diagonals, region = np.stack([x + y, x - y]), np.zeros_like(nodes)
    separators = [(columns - 1) * rows + np.arange(rows)]
    while len(nodes):
        side = _best_cuts(diagonals, region)
        separators.append(nodes[side == 0])
        rest = side != 0
        nodes, diagonals = nodes[rest], diagonals[:, rest]
        region = np.unique(2 * region[rest] + (side[rest] > 0), return_inverse=True)[1]
    return np.concatenate(separators[::-1])


def _best_cuts(diagonals: Indices, region: Indices) -> Indices:
    """Each node's signed distance from its region's shortest, best balanced cut; 0 if the region has none."""
    regions = region.max() + 1
    best, side = np.full(regions, np.inf), np.zeros_like(region)
    for diagonal in diagonals:
        lowest = np.full(regions, diagonal.max())
        np.minimum.at(lowest, region, diagonal)
        line = diagonal - (lowest - lowest % 2)[region]
        on = np.zeros((regions, line.max() + 1))
        np.add.at(on, (region, line), 1)
        before = np.cumsum(on, axis=1) - on
        balance = before * (on.sum(axis=1, keepdims=True) - before - on)
        cost = np.where(balance > 0, on, np.inf)[:, ::2] / (balance[:, ::2] + 1) ** 0.85
        better = cost.min(axis=1) < best
        best = np.minimum(best, cost.min(axis=1))
        side = np.where(better[region], line - 2 * cost.argmin(axis=1)[region], side)
    return side

"""Minima that lie on a node of the grid.

An interpolant has kinks at its nodes, and minimisers often lie on one. No damping finds those. So
after a poor step across a node, the faces of the point's cell become bounds for a while.
"""

import numpy as np

from trom._support.jit import helper, subroutine
from trom.core.region import Axes
from trom.fitting.levenberg import Search

_INSIDE = 1e-10  # of a cell: just far enough from a kink for the slope to be that side's


@subroutine
def confine_to_cell(search: Search, axes: Axes) -> bool:
    """Bound the search by the point's cell if the step left it by less than a cell. Says if so."""
    leaves_cell = False
    for axis in range(len(axes)):
        cells = axes[axis]["cells"]
        if abs(search.trial[axis] - search.point[axis]) * cells > 1:
            return False
        leaves_cell |= _cell(search.trial[axis], cells) != _cell(search.point[axis], cells)
    if not leaves_cell:
        return False

    for axis in range(len(axes)):
        cells = axes[axis]["cells"]
        position = search.point[axis]
        cell = _cell(position, cells)
        if cell > 0:
            face = min((cell + _INSIDE) / cells, position)
            search.lower[axis] = max(search.lower[axis], face)
        if cell < cells - 1:
            face = max((cell + 1 - _INSIDE) / cells, position)
            search.upper[axis] = min(search.upper[axis], face)
    return True


@subroutine
def cross_kinks(search: Search, axes: Axes) -> bool:
    """Lift the cell's bounds, and step over those that the point lies on. Says if there was one."""
    has_crossed = False
    for axis in range(len(axes)):
        span = axes[axis]
        position = search.point[axis]
        on_upper_face = search.upper[axis] <= position < span["upper"]
        on_lower_face = span["lower"] < position <= search.lower[axis]
        direction = int(on_upper_face) - int(on_lower_face)
        if direction:
            has_crossed = True
            beyond = position + 2 * direction * _INSIDE / span["cells"]
            search.point[axis] = min(max(beyond, span["lower"]), span["upper"])
        search.lower[axis] = span["lower"]
        search.upper[axis] = span["upper"]
    return has_crossed


@helper
def _cell(position: float, cells: float) -> float:
    return min(np.floor(position * cells), cells - 1)

"""Forward and backward substitution with a factor of `cholesky`, unrolled in the same way."""

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import helper, routine
from trom.models.heat.cholesky import VARIES, Factor, load_row, minus_dot
from trom.models.heat.symbolic import Pattern
from trom.models.simd import load, store


@helper
def _forward_panel(pattern: Pattern, factor: Array, rhs: Array, panel: int, width: int) -> None:
    first = np.int64(pattern.columns[panel])
    at = np.int64(pattern.entries[panel])
    for column in range(width):
        value = load(rhs, first + column)
        for earlier in range(column):
            value -= load(factor, at + earlier) * load(rhs, first + earlier)
        store(rhs, first + column, value * load(factor, at + column))
        at += width
    known = load_row(rhs, first, width)
    for place in range(pattern.row_start[panel], pattern.row_start[panel + 1]):
        row = pattern.rows[place]
        store(rhs, row, minus_dot(load(rhs, row), load_row(factor, at, width), known, width))
        at += width


@helper
def _backward_panel(
    pattern: Pattern, factor: Array, rhs: Array, out: Array, panel: int, width: int
) -> None:
    first = np.int64(pattern.columns[panel])
    at = np.int64(pattern.entries[panel + 1])
    top = np.int64(pattern.row_start[panel])
    bottom = np.int64(pattern.row_start[panel + 1]) - 1
    # Four named sums stay in registers, where an array would not.
    sum0, sum1, sum2, sum3 = load_row(rhs, first, width)
    for place in range(bottom, top - 1, -1):
        at -= width
        known = load(out, pattern.rows[np.uint64(place)])
        entries = load_row(factor, at, width)
        sum0 -= entries[0] * known
        sum1 -= entries[1] * known
        sum2 -= entries[2] * known
        sum3 -= entries[3] * known
    at -= width * width
    for column in range(width - 1, -1, -1):
        value = sum0 if column == 0 else sum1 if column == 1 else sum2 if column == 2 else sum3
        for later in range(width - 1, column, -1):
            value -= load(factor, at + later * width + column) * load(out, first + later)
        store(out, first + column, value * load(factor, at + column * width + column))


@helper
def _forward_any_width(pattern: Pattern, factor: Array, rhs: Array, panel: int) -> None:
    width = pattern.columns[panel + 1] - pattern.columns[panel]
    if width == 1:
        _forward_panel(pattern, factor, rhs, panel, 1)
    elif width == 2:
        _forward_panel(pattern, factor, rhs, panel, 2)
    elif width == 3:
        _forward_panel(pattern, factor, rhs, panel, 3)
    else:
        _forward_panel(pattern, factor, rhs, panel, 4)


@helper
def _backward_any_width(
    pattern: Pattern, factor: Array, rhs: Array, out: Array, panel: int
) -> None:
    width = pattern.columns[panel + 1] - pattern.columns[panel]
    if width == 1:
        _backward_panel(pattern, factor, rhs, out, panel, 1)
    elif width == 2:
        _backward_panel(pattern, factor, rhs, out, panel, 2)
    elif width == 3:
        _backward_panel(pattern, factor, rhs, out, panel, 3)
    else:
        _backward_panel(pattern, factor, rhs, out, panel, 4)


@routine
def forward(pattern: Pattern, factor: Factor, rhs: Array, start: int, stop: int) -> None:
    """Substitute forward through the panels start .. stop - 1, in place."""
    for panel in range(np.uint32(start), np.uint32(stop)):
        if factor.flags[panel] & VARIES:
            _forward_any_width(pattern, factor.lanes, rhs, panel)
        else:
            _forward_any_width(pattern, factor.common, rhs, panel)


@routine
def backward(
    pattern: Pattern, factor: Factor, rhs: Array, out: Array, start: int, stop: int
) -> None:
    """Substitute backward through the panels stop - 1 .. start, from `rhs` into `out`."""
    for countdown in range(stop - 1, start - 1, -1):
        panel = np.uint32(countdown)
        if factor.flags[panel] & VARIES:
            _backward_any_width(pattern, factor.lanes, rhs, out, panel)
        else:
            _backward_any_width(pattern, factor.common, rhs, out, panel)

"""Sparse Cholesky factorisation of LANES matrices of one pattern at a time.

The helpers take the panel's width as an argument and are inlined for each width. That unrolls them
and keeps a panel's columns in registers. The factor holds the reciprocal of each diagonal entry.
"""

from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import helper, routine
from trom.models.heat.symbolic import Pattern, Table
from trom.models.simd import Lanes, load, splat, sqrt, store

Row = tuple[Lanes, Lanes, Lanes, Lanes]

VARIES = 1  # from lane to lane
CHANGED = 2  # since the last factorisation


class Factor(NamedTuple):
    """Neighbours on a grid of parameters have the same matrix in much of the domain.

    Panels that have not changed are not factored again. Those that are the same in all lanes are
    also kept once, in `common`, so that substitution reads fewer bytes. Neither changes a bit of
    the result.
    """

    lanes: Array  # (entries, LANES)
    common: Array  # (entries,)
    flags: Table  # (panels,), VARIES and CHANGED
    row_at: Table  # (unknowns,), scratch: where each row of the present panel begins


class Terms(NamedTuple):
    """A matrix that is linear in coefficients c: entry[t] gets weight[t] * c[source[t]]."""

    start: Table  # where each panel's terms begin
    entry: Table
    source: Table
    weight: Array


@helper
def load_row(array: Array, at: int, width: int) -> Row:
    """`width` vectors from `at` on. The spare places repeat the first, and go unused."""
    first = load(array, at)
    second = load(array, at + 1) if width > 1 else first
    third = load(array, at + 2) if width > 2 else first
    fourth = load(array, at + 3) if width > 3 else first
    return first, second, third, fourth


@helper
def minus_dot(total: Lanes, left: Row, right: Row, width: int) -> Lanes:
    total -= left[0] * right[0]
    if width > 1:
        total -= left[1] * right[1]
    if width > 2:
        total -= left[2] * right[2]
    if width > 3:
        total -= left[3] * right[3]
    return total


@helper
def _update(pattern: Pattern, into: Factor, target: int, update: int, width: int) -> None:
    """Subtract the contribution of an earlier panel, of this `width`, from the `target` panel."""
    factor = into.lanes
    rows = pattern.rows
    source = pattern.update_source[update]
    first = np.int64(pattern.update_place[update])
    stop = np.int64(pattern.row_start[source + 1])
    base = pattern.entries[source + 1] - stop * width  # row `place` begins at base + place * width
    target_end = pattern.columns[target + 1]
    if width == 4 and first + 3 < stop and rows[np.uint64(first + 3)] < target_end:
        # All four columns of the target are hit, as in most of the work: read each row only once.
        at = base + first * 4
        square = (
            load_row(factor, at, 4),
            load_row(factor, at + 4, 4),
            load_row(factor, at + 8, 4),
            load_row(factor, at + 12, 4),
        )
        for place in range(first, stop):
            at = np.int64(into.row_at[rows[np.uint64(place)]])
            entries = load_row(factor, base + place * 4, 4)
            for column in range(4):
                value = minus_dot(load(factor, at + column), entries, square[column], 4)
                store(factor, at + column, value)
        return
    for hit in range(first, stop):
        if rows[np.uint64(hit)] >= target_end:
            break
        column = np.int64(rows[np.uint64(hit)]) - pattern.columns[target]
        pivots = load_row(factor, base + hit * width, width)
        for place in range(hit, stop):
            at = into.row_at[rows[np.uint64(place)]] + column
            entries = load_row(factor, base + place * width, width)
            store(factor, at, minus_dot(load(factor, at), entries, pivots, width))


@helper
def _factor_panel(factor: Array, start: int, stop: int, width: int) -> None:
    """Dense Cholesky of one panel."""
    for column in range(width):
        diagonal = start + column * width
        pivots = load_row(factor, diagonal, column)
        value = load(factor, diagonal + column)
        scale = splat(1.0) / sqrt(minus_dot(value, pivots, pivots, column) if column else value)
        store(factor, diagonal + column, scale)
        for at in range(diagonal + width, stop, width):
            value = load(factor, at + column)
            if column:
                value = minus_dot(value, load_row(factor, at, column), pivots, column)
            store(factor, at + column, value * scale)


@helper
def _panel_flags(pattern: Pattern, terms: Terms, flags: Table, into: Factor, panel: int) -> Any:
    """A panel varies, or has changed, if that holds for anything that it is computed from."""
    status = np.uint32(0)
    for term in range(terms.start[panel], terms.start[panel + 1]):
        status |= flags[terms.source[term]]
    for update in range(pattern.update_start[panel], pattern.update_start[panel + 1]):
        status |= into.flags[pattern.update_source[update]]
    return status


@helper
def _assemble(
    pattern: Pattern, terms: Terms, coefficients: Array, into: Factor, panel: int
) -> None:
    """Put the matrix's own entries into a panel, and note where its rows begin."""
    factor = into.lanes
    width = np.int64(pattern.columns[panel + 1]) - pattern.columns[panel]
    at = np.int64(pattern.entries[panel])
    for entry in range(at, np.int64(pattern.entries[panel + 1])):
        store(factor, entry, splat(0.0))
    for term in range(terms.start[panel], terms.start[panel + 1]):
        value = splat(terms.weight[term]) * load(coefficients, terms.source[term])
        store(factor, terms.entry[term], load(factor, terms.entry[term]) + value)
    for column in range(pattern.columns[panel], pattern.columns[panel + 1]):
        into.row_at[column] = at
        at += width
    for place in range(pattern.row_start[panel], pattern.row_start[panel + 1]):
        into.row_at[pattern.rows[place]] = at
        at += width


@routine
def factorise(
    pattern: Pattern, terms: Terms, coefficients: Array, flags: Table, into: Factor
) -> None:
    """Left-looking Cholesky. `flags` says which coefficients vary or have changed."""
    columns = pattern.columns
    for panel in range(len(columns) - 1):
        into.flags[panel] = _panel_flags(pattern, terms, flags, into, panel)
        if not into.flags[panel] & CHANGED:
            continue
        _assemble(pattern, terms, coefficients, into, panel)
        for update in range(pattern.update_start[panel], pattern.update_start[panel + 1]):
            source = pattern.update_source[update]
            source_width = columns[source + 1] - columns[source]
            if source_width == 1:
                _update(pattern, into, panel, update, 1)
            elif source_width == 2:
                _update(pattern, into, panel, update, 2)
            elif source_width == 3:
                _update(pattern, into, panel, update, 3)
            else:
                _update(pattern, into, panel, update, 4)
        start = np.int64(pattern.entries[panel])
        stop = np.int64(pattern.entries[panel + 1])
        _factor_panel(into.lanes, start, stop, np.int64(columns[panel + 1]) - columns[panel])
        if not into.flags[panel] & VARIES:
            for entry in range(start, stop):
                into.common[np.uint64(entry)] = into.lanes[np.uint64(entry), 0]

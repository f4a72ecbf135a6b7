"""Sparse Cholesky factorisation and substitution on LANES matrices of one pattern at a time.

The helpers take the panel's width as an argument and are inlined for each width, which unrolls them and keeps
a panel's columns in registers. The factor holds the reciprocal of each diagonal entry.
"""

from typing import Any, NamedTuple

import numpy as np

from trom.arrays import Array
from trom.jit import helper, routine
from trom.models.heat.symbolic import Pattern, Table
from trom.models.simd import inverse_sqrt, load, splat, store

Lanes = Any
Row = tuple[Lanes, Lanes, Lanes, Lanes]


class Terms(NamedTuple):
    """A matrix that is linear in some coefficients: entry[t] gets weight[t] * coefficients[source[t]]."""

    start: Table  # where each panel's terms begin
    entry: Table
    source: Table
    weight: Array


@helper
def _row(array: Array, at: int, width: int) -> Row:
    first = load(array, at)
    second = load(array, at + 1) if width > 1 else first
    third = load(array, at + 2) if width > 2 else first
    return first, second, third, load(array, at + 3) if width > 3 else first


@helper
def _minus_dot(total: Lanes, left: Row, right: Row, width: int) -> Lanes:
    total -= left[0] * right[0]
    if width > 1:
        total -= left[1] * right[1]
    if width > 2:
        total -= left[2] * right[2]
    if width > 3:
        total -= left[3] * right[3]
    return total


@helper
def _update(pattern: Pattern, factor: Array, row_at: Table, target: int, update: int, width: int) -> None:
    """Subtract an earlier panel's contribution from `target`, whose rows start at `row_at`."""
    source, first = pattern.updates[update, 0], np.int64(pattern.updates[update, 1])
    rows, stop = pattern.rows, np.int64(pattern.row_start[source + 1])
    base = pattern.entries[source + 1] - stop * width
    for hit in range(first, stop):
        if rows[np.uint64(hit)] >= pattern.columns[target + 1]:
            break
        column = np.int64(rows[np.uint64(hit)]) - pattern.columns[target]
        pivots = _row(factor, base + hit * width, width)
        for place in range(hit, stop):
            at, entries = row_at[rows[np.uint64(place)]] + column, _row(factor, base + place * width, width)
            store(factor, at, _minus_dot(load(factor, at), entries, pivots, width))


@helper
def _finish(factor: Array, start: int, stop: int, width: int) -> None:
    """Dense Cholesky of one panel."""
    for column in range(width):
        diagonal = start + column * width
        pivots = _row(factor, diagonal, column)
        value = load(factor, diagonal + column)
        scale = inverse_sqrt(_minus_dot(value, pivots, pivots, column) if column else value)
        store(factor, diagonal + column, scale)
        for at in range(diagonal + width, stop, width):
            value = load(factor, at + column)
            if column:
                value = _minus_dot(value, _row(factor, at, column), pivots, column)
            store(factor, at + column, value * scale)


@routine
def factorise(pattern: Pattern, terms: Terms, coefficients: Array, factor: Array, row_at: Table) -> None:
    """Assemble and factor panel by panel, looking left. `row_at` is scratch, one element an unknown."""
    columns = pattern.columns
    for panel in range(len(columns) - 1):
        width = np.int64(columns[panel + 1]) - columns[panel]
        start, stop = np.int64(pattern.entries[panel]), np.int64(pattern.entries[panel + 1])
        for entry in range(start, stop):
            store(factor, entry, splat(0.0))
        for term in range(terms.start[panel], terms.start[panel + 1]):
            value = splat(terms.weight[term]) * load(coefficients, terms.source[term])
            store(factor, terms.entry[term], load(factor, terms.entry[term]) + value)
        at = start
        for column in range(columns[panel], columns[panel + 1]):
            row_at[column] = at
            at += width
        for place in range(pattern.row_start[panel], pattern.row_start[panel + 1]):
            row_at[pattern.rows[place]] = at
            at += width
        for update in range(pattern.update_start[panel], pattern.update_start[panel + 1]):
            source = pattern.updates[update, 0]
            source_width = columns[source + 1] - columns[source]
            if source_width == 1:
                _update(pattern, factor, row_at, panel, update, 1)
            elif source_width == 2:
                _update(pattern, factor, row_at, panel, update, 2)
            elif source_width == 3:
                _update(pattern, factor, row_at, panel, update, 3)
            else:
                _update(pattern, factor, row_at, panel, update, 4)
        _finish(factor, start, stop, width)


@helper
def _forward_panel(pattern: Pattern, factor: Array, rhs: Array, panel: int, width: int) -> None:
    first, at = np.int64(pattern.columns[panel]), np.int64(pattern.entries[panel])
    for column in range(width):
        value = load(rhs, first + column)
        for earlier in range(column):
            value -= load(factor, at + earlier) * load(rhs, first + earlier)
        store(rhs, first + column, value * load(factor, at + column))
        at += width
    known = _row(rhs, first, width)
    for place in range(pattern.row_start[panel], pattern.row_start[panel + 1]):
        row = pattern.rows[place]
        store(rhs, row, _minus_dot(load(rhs, row), _row(factor, at, width), known, width))
        at += width


@helper
def _backward_panel(pattern: Pattern, factor: Array, rhs: Array, out: Array, panel: int, width: int) -> None:
    first, at = np.int64(pattern.columns[panel]), np.int64(pattern.entries[panel + 1])
    sum0, sum1, sum2, sum3 = _row(rhs, first, width)
    for place in range(np.int64(pattern.row_start[panel + 1]) - 1, np.int64(pattern.row_start[panel]) - 1, -1):
        at -= width
        known, entries = load(out, pattern.rows[np.uint64(place)]), _row(factor, at, width)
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


@routine
def forward(pattern: Pattern, factor: Array, rhs: Array, start: int, stop: int) -> None:
    """Substitute forward through the panels start .. stop - 1, in place."""
    for panel in range(np.uint32(start), np.uint32(stop)):
        width = pattern.columns[panel + 1] - pattern.columns[panel]
        if width == 1:
            _forward_panel(pattern, factor, rhs, panel, 1)
        elif width == 2:
            _forward_panel(pattern, factor, rhs, panel, 2)
        elif width == 3:
            _forward_panel(pattern, factor, rhs, panel, 3)
        else:
            _forward_panel(pattern, factor, rhs, panel, 4)


@routine
def backward(pattern: Pattern, factor: Array, rhs: Array, out: Array, start: int, stop: int) -> None:
    """Substitute backward through the panels stop - 1 .. start, from `rhs` into `out`."""
    for countdown in range(stop - 1, start - 1, -1):
        panel = np.uint32(countdown)
        width = pattern.columns[panel + 1] - pattern.columns[panel]
        if width == 1:
            _backward_panel(pattern, factor, rhs, out, panel, 1)
        elif width == 2:
            _backward_panel(pattern, factor, rhs, out, panel, 2)
        elif width == 3:
            _backward_panel(pattern, factor, rhs, out, panel, 3)
        else:
            _backward_panel(pattern, factor, rhs, out, panel, 4)

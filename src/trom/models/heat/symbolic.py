"""The sparsity of a Cholesky factor, worked out once for all parameters."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from trom._support.arrays import Indices
from trom.models.heat.traversal import Visits, plan_traversal

MAX_WIDTH = 4  # columns of a panel; the kernels keep one register for each

Table = NDArray[np.uint32]  # unsigned, so that numba need not test an index for its sign


class Pattern(NamedTuple):
    """A factor stored as panels (supernodes): neighbouring columns with the same rows below them.

    A panel's entries lie row by row, its square diagonal block first, so one index serves a whole
    row. Arrays marked "offsets" have one more element than there are panels.
    """

    columns: Table  # offsets: the first column of each panel
    entries: Table  # offsets into the factor
    row_start: Table  # offsets into `rows`
    rows: Table  # the rows below each diagonal block
    update_start: Table  # offsets into the next two
    update_source: Table  # the earlier panels that update a panel
    update_place: Table  # the place in `rows` where each of those meets its columns
    tail_start: int  # the first panel of the unknowns that were to come last
    visits: Visits  # `Traversal.alternating`
    last_visits: Visits  # `Traversal.last`


def analyse(
    matrix: sparse.csr_array, order: Indices, tail: int, wanted: Indices
) -> tuple[Pattern, Indices]:
    """The pattern for an elimination order, and the new number of each unknown.

    The last `tail` unknowns must be coupled to each other, and keep their places. The last solve
    is needed only at the `wanted` unknowns.
    """
    first_of_tail = matrix.shape[0] - tail
    column_of = np.argsort(order)
    below = _column_structures(matrix[order][:, order])
    panels = _group_columns(below, first_of_tail)
    panel_of = {column: number for number, panel in enumerate(panels) for column in panel}
    panel_rows = [below[panel[-1]] for panel in panels]
    widths = np.array([len(panel) for panel in panels])
    counts = np.array([len(rows) for rows in panel_rows])
    traversal = plan_traversal(
        parents=[panel_of[min(rows)] for rows in panel_rows[:-1]],
        widths=widths,
        rows_below=counts,
        tail=panel_of[first_of_tail],
        wanted=[panel_of[column] for column in column_of[wanted]],
    )

    # From here on, panels and columns are numbered in the traversal's sequence.
    sequence = traversal.sequence
    renumbered = np.argsort([column for number in sequence for column in panels[number]])
    rows = np.concatenate([np.sort(renumbered[list(panel_rows[number])]) for number in sequence])
    widths = widths[sequence]
    counts = counts[sequence]
    # Each row below a panel lies in the columns of a later panel, which the first one updates.
    numbers = np.arange(len(panels))
    sources = np.repeat(numbers, counts)
    targets = np.repeat(numbers, widths)[rows]
    _, places = np.unique(targets * len(panels) + sources, return_index=True)
    pattern = Pattern(
        columns=_offsets(widths),
        entries=_offsets(widths * (widths + counts)),
        row_start=_offsets(counts),
        rows=table(rows),
        update_start=_offsets(np.bincount(targets[places], minlength=len(panels))),
        update_source=table(sources[places]),
        update_place=table(places),
        tail_start=panel_of[first_of_tail],
        visits=traversal.alternating,
        last_visits=traversal.last,
    )
    return pattern, renumbered[column_of]


def locate(pattern: Pattern, row: Indices, column: Indices) -> Indices:
    """Where the entries (row, column), with row >= column, lie in the factor."""
    columns = pattern.columns.astype(np.int64)
    row_start = pattern.row_start.astype(np.int64)
    size = columns[-1]
    panel = np.searchsorted(columns, column, side="right") - 1
    first = columns[panel]
    width = np.diff(columns)[panel]
    # One sorted key for each (panel, row) lets a single search find them all.
    keys = np.repeat(np.arange(len(columns) - 1), np.diff(row_start)) * size + pattern.rows
    place_below = np.searchsorted(keys, panel * size + row) - row_start[panel]
    local_row = np.where(row < first + width, row - first, width + place_below)
    return pattern.entries[panel] + local_row * width + column - first


def table(values: ArrayLike) -> Table:
    return np.asarray(values).astype(np.uint32)


def _column_structures(matrix: sparse.csr_array) -> list[set[int]]:
    """The rows below the diagonal in each column of the factor."""
    upper = sparse.triu(matrix, 1, format="csr")
    indices = upper.indices.tolist()
    below = [set(indices[start:stop]) for start, stop in pairwise(upper.indptr.tolist())]
    for rows in below[:-1]:
        parent = min(rows)
        below[parent] |= rows - {parent}
    return below


def _group_columns(below: list[set[int]], first_of_tail: int) -> list[list[int]]:
    """Chains of columns that share their rows, each after all that it depends on."""
    waiting: dict[int, list[int]] = {}  # unfinished panels, by the column that continues them
    panels = []
    for column, rows in enumerate(below):
        panel = [*waiting.pop(column, []), column]
        parent = min(rows, default=column)
        shares_rows = len(rows) == len(below[parent]) + 1
        enters_tail = column < first_of_tail <= parent
        if shares_rows and not enters_tail and len(panel) < MAX_WIDTH and parent not in waiting:
            waiting[parent] = panel
        else:
            panels.append(panel)
    return panels


def _offsets(sizes: Indices) -> Table:
    return table(np.concatenate([[0], np.cumsum(sizes)]))

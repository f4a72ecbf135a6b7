"""The sparsity of a Cholesky factor, worked out once for all parameters, and laid out for the cache."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from trom._support.arrays import Indices, Mask

MAX_WIDTH = 4  # columns of a panel; the kernels keep one register for each
BLOCK_ENTRIES = 3000  # of a subtree that is swept in one go: well inside the second-level cache
LEAF_ROWS = 4  # of a leaf: a node that goes before all four of its neighbours, as half of all nodes do

BACKWARD, LEAVES, FORWARD = range(3)  # the kinds of visit on a tour

Table = NDArray[np.uint32]


class Pattern(NamedTuple):
    """A factor stored as panels: up to MAX_WIDTH neighbouring columns with the same rows below them.

    A panel's entries lie row by row, its square diagonal block first, so one index serves a whole row.
    Arrays marked "offsets" have one more element than there are panels.
    """

    columns: Table  # offsets: the first column of each panel
    entries: Table  # offsets into the factor
    row_start: Table  # offsets into `rows`
    rows: Table  # the rows below each diagonal block
    update_start: Table  # offsets into `updates`
    updates: Table  # (earlier panel, place in `rows` where it meets this panel's columns)
    tail_start: int  # the first panel of the unknowns that were to come last
    tours: Indices  # (2, visit, (first panel, end panel, kind)); see `_tour`
    short_tour: Indices  # (visit, the same): backward only, and only as far as the wanted unknowns


def analyse(matrix: sparse.csr_array, order: Indices, tail: int, wanted: Indices) -> tuple[Pattern, Indices]:
    """The pattern for an elimination order, and the new number of each unknown.

    The last `tail` unknowns must be coupled to each other, and keep their places. The short tour serves the
    `wanted` unknowns.
    """
    size = matrix.shape[0]
    below = _column_structures(matrix[order][:, order])
    panels = _group_columns(below, size - tail)
    owner = {column: number for number, panel in enumerate(panels) for column in panel}
    children: list[list[int]] = [[] for _ in panels]
    parents = [owner[min(below[panel[-1]])] for panel in panels[:-1]]
    for number, parent in enumerate(parents):
        children[parent].append(number)
    shapes = [(len(panel), len(below[panel[-1]])) for panel in panels]
    sequence, tours = _arrange(children, shapes, owner[size - tail])
    needed = _with_ancestors([owner[column] for column in np.argsort(order)[wanted]], parents)
    short_tour = _shortened(tours[0], needed[sequence])

    rank = np.argsort([column for number in sequence for column in panels[number]])
    rows = [np.sort(rank[list(below[panels[number][-1]])]) for number in sequence]
    widths, counts = np.array([shapes[number] for number in sequence]).T
    columns, row_start, all_rows = _offsets(widths), _offsets(counts), np.concatenate(rows)
    update_start, updates = _updates(widths, counts, all_rows)
    tables = columns, _offsets(widths * (widths + counts)), row_start, all_rows, update_start, updates
    pattern = Pattern._make([*(table.astype(np.uint32) for table in tables), owner[size - tail], tours, short_tour])
    return pattern, rank[np.argsort(order)]


def locate(pattern: Pattern, row: Indices, column: Indices) -> Indices:
    """Where the entries (row, column), with row >= column, lie in the factor."""
    columns, row_start = pattern.columns.astype(np.int64), pattern.row_start.astype(np.int64)
    panel = np.searchsorted(columns, column, side="right") - 1
    first, width = columns[panel], np.diff(columns)[panel]
    keys = np.repeat(np.arange(len(columns) - 1), np.diff(row_start)) * columns[-1] + pattern.rows
    place_below = np.searchsorted(keys, panel * columns[-1] + row) - row_start[panel]
    local_row = np.where(row < first + width, row - first, width + place_below)
    return pattern.entries[panel] + local_row * width + column - first


def _column_structures(matrix: sparse.csr_array) -> list[set[int]]:
    """The rows below the diagonal in each column of the factor."""
    upper = sparse.triu(matrix, 1, format="csr")
    indices = upper.indices.tolist()
    below = [set(indices[start:stop]) for start, stop in pairwise(upper.indptr.tolist())]
    for rows in below[:-1]:
        parent = min(rows)
        below[parent] |= rows - {parent}
    return below


def _group_columns(below: list[set[int]], head: int) -> list[list[int]]:
    """Chains of columns that share their rows, each after all that it depends on, the tail's last."""
    waiting: dict[int, list[int]] = {}
    panels = []
    for column, rows in enumerate(below):
        panel = [*waiting.pop(column, []), column]
        parent = min(rows, default=column)
        shares_rows = len(rows) == len(below[parent]) + 1 and (column < head) == (parent < head)
        if shares_rows and len(panel) < MAX_WIDTH and parent not in waiting:
            waiting[parent] = panel
        else:
            panels.append(panel)
    return panels


def _arrange(children: list[list[int]], shapes: list[tuple[int, int]], tail: int) -> tuple[list[int], Indices]:
    """Put the panels in an order in which small subtrees are contiguous, and plan the two tours."""
    weight: list[int] = []
    height: list[int] = []
    for (width, count), own in zip(shapes, children, strict=True):
        weight.append(width * (width + count) + sum(weight[child] for child in own))
        height.append(1 + max((height[child] for child in own), default=0))
    sequence: list[int] = []

    def append(panels: list[int]) -> tuple[int, int]:
        sequence.extend(panels)
        return len(sequence) - len(panels), len(sequence)

    def place(top: int) -> _Subtree:
        members = [top]
        if weight[top] <= BLOCK_ENTRIES:
            for member in members:
                members.extend(children[member])
            leaves = {member for member in members if not children[member] and shapes[member] == (1, LEAF_ROWS)}
            # Equal shapes side by side are independent of each other, and their loops are predictable.
            rest = sorted(set(members) - leaves, key=lambda member: (height[member], shapes[member], member))
            return _Subtree(leaves=append(sorted(leaves)), panels=append(rest), parts=[])
        while len(children[members[-1]]) == 1:
            members.extend(children[members[-1]])
        parts = [place(child) for child in children[members[-1]]]
        return _Subtree(leaves=append([]), panels=append(members[::-1]), parts=parts)

    forest = [place(child) for own in children[tail:] for child in own if child < tail]
    append(list(range(tail, len(children))))
    return sequence, np.array([_tour(forest, direction) for direction in (1, -1)])


class _Subtree(NamedTuple):
    leaves: tuple[int, int]
    panels: tuple[int, int]
    parts: list["_Subtree"]


def _tour(forest: list[_Subtree], direction: int) -> list[tuple[int, int, int]]:
    """Backward substitution on the way down the tree, and the next solve's forward one on the way up.

    So each block is used twice while it is in the cache, and its leaves do both in one visit. Tours alternate
    in direction, so that each starts with the blocks that the last one left there.
    """
    visits = []
    for tree in forest[::direction]:
        below = [*_tour(tree.parts, direction), (*tree.leaves, LEAVES)]
        visits += [(*tree.panels, BACKWARD), *below, (*tree.panels, FORWARD)]
    return [(start, stop, kind) for start, stop, kind in visits if start < stop]


def _with_ancestors(panels: list[int], parents: list[int]) -> Mask:
    marked = np.zeros(len(parents) + 1, bool)
    marked[panels] = True
    for panel, parent in enumerate(parents):
        marked[parent] |= marked[panel]
    return marked


def _shortened(tour: Indices, needed: Mask) -> Indices:
    visits = [
        (panel, panel + 1, kind)
        for start, stop, kind in tour[tour[:, 2] != FORWARD]
        for panel in start + np.flatnonzero(needed[start:stop])[::-1]
    ]
    return np.array(visits, np.int64).reshape(-1, 3)


def _updates(widths: Indices, counts: Indices, rows: Indices) -> tuple[Indices, Indices]:
    numbers = np.arange(len(widths))
    source, target = np.repeat(numbers, counts), np.repeat(numbers, widths)[rows]
    keys, place = np.unique(target * len(widths) + source, return_index=True)
    return np.searchsorted(keys, np.arange(len(widths) + 1) * len(widths)), np.column_stack([source[place], place])


def _offsets(sizes: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(sizes)])

"""The order of a factor's panels in memory, and the orders in which substitution visits them.

A panel's parent is the first later panel that it updates. Backward substitution goes down this
elimination tree, and the next solve's forward substitution comes up again. So each small subtree
is used twice while it is in the cache.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Indices, Mask

BLOCK_ENTRIES = 3000  # of a subtree that is swept in one go: well inside the second-level cache
LEAF_ROWS = 4  # of a leaf: a node that goes before all four of its neighbours, as half of all do

# What a visit does to its panels. Leaves get both substitutions at once.
BACKWARD, LEAVES, FORWARD = range(3)

Visits = NDArray[np.void]
_VISIT = np.dtype([("start", np.int64), ("stop", np.int64), ("kind", np.int64)])


class Traversal(NamedTuple):
    sequence: list[int]  # the panels, in their order in memory
    alternating: Visits  # (2, visit): each begins with the blocks that the other left in the cache
    last: Visits  # backward only, and only as far as the wanted panels


class _Subtree(NamedTuple):
    leaves: range  # places in the sequence
    panels: range
    parts: list["_Subtree"]


def plan_traversal(
    parents: list[int], widths: Indices, rows_below: Indices, tail: int, wanted: list[int]
) -> Traversal:
    """Make small subtrees contiguous. The panels from `tail` on stay last, and get no visits."""
    children: list[list[int]] = [[] for _ in widths]
    entries = (widths * (widths + rows_below)).tolist()  # of each whole subtree
    height = [1] * len(widths)
    for panel, parent in enumerate(parents):
        children[parent].append(panel)
        entries[parent] += entries[panel]
        height[parent] = max(height[parent], height[panel] + 1)
    shapes = list(zip(widths.tolist(), rows_below.tolist(), strict=True))
    sequence: list[int] = []

    def append(panels: list[int]) -> range:
        sequence.extend(panels)
        return range(len(sequence) - len(panels), len(sequence))

    def is_leaf(panel: int) -> bool:
        return not children[panel] and shapes[panel] == (1, LEAF_ROWS)

    def place(root: int) -> _Subtree:
        members = [root]
        if entries[root] <= BLOCK_ENTRIES:
            for member in members:  # the list grows until it holds all descendants
                members.extend(children[member])
            leaves = sorted(filter(is_leaf, members))
            others = [member for member in members if not is_leaf(member)]
            # Equal shapes side by side do not wait for each other, and their loops are predictable.
            others.sort(key=lambda member: (height[member], shapes[member], member))
            return _Subtree(leaves=append(leaves), panels=append(others), parts=[])
        while len(children[members[-1]]) == 1:
            members.extend(children[members[-1]])
        parts = [place(child) for child in children[members[-1]]]
        return _Subtree(leaves=append([]), panels=append(members[::-1]), parts=parts)

    forest = [place(child) for own in children[tail:] for child in own if child < tail]
    append(list(range(tail, len(children))))
    alternating = np.array([_visits(forest, direction) for direction in (1, -1)], _VISIT)
    needed = _with_ancestors(wanted, parents)[sequence]
    return Traversal(sequence, alternating, _backward_visits(alternating[0], needed))


def _visits(forest: list[_Subtree], direction: int) -> list[tuple[int, int, int]]:
    visits = []
    for tree in forest[::direction]:
        visits.append((tree.panels.start, tree.panels.stop, BACKWARD))
        visits += _visits(tree.parts, direction)
        visits.append((tree.leaves.start, tree.leaves.stop, LEAVES))
        visits.append((tree.panels.start, tree.panels.stop, FORWARD))
    return [(start, stop, kind) for start, stop, kind in visits if start < stop]


def _with_ancestors(panels: list[int], parents: list[int]) -> Mask:
    marked = np.zeros(len(parents) + 1, bool)
    marked[panels] = True
    for panel, parent in enumerate(parents):
        marked[parent] |= marked[panel]
    return marked


def _backward_visits(visits: Visits, needed: Mask) -> Visits:
    kept = []
    for start, stop, kind in visits[visits["kind"] != FORWARD].tolist():
        for panel in start + np.flatnonzero(needed[start:stop])[::-1]:
            kept.append((panel, panel + 1, kind))
    return np.array(kept, _VISIT)

"""The Cartesian grid of equation (1), on which a model is sampled (section 2.1)."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral

import numpy as np

from trom._support.arrays import Array, Indices
from trom.core.box import Box
from trom.errors import GridError, LimitError

Nodes = int | Sequence[int] | Mapping[str, int]

MAX_NODES = 100_000


class Grid:
    """Nodes evenly spaced on each parameter's own scale, both bounds included.

    `nodes` is one count for all parameters, one for each, or {name: count}. A fixed parameter
    has one node.
    """

    def __init__(self, box: Box, nodes: Nodes) -> None:
        self.box = box
        self.shape: tuple[int, ...] = _counts(box, nodes)
        self._cells = np.maximum(np.array(self.shape) - 1, 1)

    @property
    def size(self) -> int:
        """The number of grid points."""
        return math.prod(self.shape)

    @property
    def axes(self) -> list[Array]:
        """The nodes of each parameter."""
        diagonal = self.points(np.arange(max(self.shape))[:, None])
        return [diagonal[:count, axis].copy() for axis, count in enumerate(self.shape)]

    def points(self, indices: Indices) -> Array:
        """The parameters at (..., D) multi-indices."""
        return self.box.from_unit(indices / self._cells)

    def indices(self, start: int, stop: int) -> Indices:
        """Multi-indices number `start` to `stop - 1`, with the last index running fastest."""
        return np.stack(np.unravel_index(np.arange(start, stop), self.shape), axis=1)

    def __repr__(self) -> str:
        return f"Grid({self.box!r}, {self.shape})"


def _counts(box: Box, nodes: Nodes) -> tuple[int, ...]:
    given: list[object]
    if isinstance(nodes, Mapping):
        for name in nodes:
            if name not in box.names:
                known = ", ".join(box.names)
                raise GridError(f"nodes names {name!r}, but the parameters are {known}")
        given = [nodes.get(name) for name in box.names]
    else:
        given = list(np.asarray(nodes, dtype=object)) if np.ndim(nodes) else [nodes] * box.dim
    if len(given) != box.dim:
        raise GridError(
            f"nodes has {len(given)} counts for {box.dim} parameters; give one, or one for each"
        )
    rows = zip(box.names, box.fixed, given, strict=True)
    return tuple(1 if fixed else _count(name, count) for name, fixed, count in rows)


def _count(name: str, count: object) -> int:
    if not isinstance(count, Integral) or int(count) < 2:
        raise GridError(
            f"parameter {name!r} needs a whole number of nodes, at least 2, not {count!r}; "
            "to fix a parameter, give it equal bounds"
        )
    if int(count) > MAX_NODES:
        raise LimitError(
            f"parameter {name!r} has {count} nodes, above the limit of {MAX_NODES:,}; "
            "narrow its bounds, use a log scale or raise the order instead"
        )
    return int(count)

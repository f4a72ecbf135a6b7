"""A surrogate as seen through one noise model, with all that does not depend on the data kept."""

from collections.abc import Callable, Hashable
from functools import cached_property
from threading import RLock
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import kernel
from trom._support.products import dot, four_products
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.fitting.noise import Observations, whiten

T = TypeVar("T")

_KEPT = 2  # of each kind, as one may hold a number for every grid point


class Reduction:
    """With W G_1 = Q B, the whitened misfit |W (G_1 c - y)| is |B c - Q^T W y| but for a constant.

    So a fit takes as many numbers as the first rank, whatever the noise model. `directions` is Q^T and `triangle` is B.
    """

    def __init__(self, basis: Array, whitener: Array | None) -> None:
        self._basis, self._whitener = basis, whitener
        self.kept: dict[Any, dict[Hashable, Any]] = {}
        if whitener is None:
            self.directions, self.triangle = self.whitened_basis, np.eye(basis.shape[1])
            self.transform = np.empty((0, 0))
        else:
            q, self.triangle = np.linalg.qr(self.whitened_basis.T)
            self.directions, self.transform = np.ascontiguousarray(q.T), np.ascontiguousarray(self.triangle.T)

    @cached_property
    def whitened_basis(self) -> Array:
        """(W G_1)^T, for fits in observation space."""
        return np.ascontiguousarray(whiten(self._basis.T, self._whitener))


@kernel(_nrt=False, fastmath={"contract"})
def project(directions: Array, values: Array, data: Array, rest: Array) -> float:
    """What is left is formed and not inferred from two norms, whose difference would cancel.

    Each four directions are measured and taken out while they are in the cache.
    """
    for at in range(len(rest)):
        rest[at] = values[at]
    for first in range(0, len(directions), 4):
        four_products(directions, first, 0, rest, len(rest), data)
        if first + 4 <= len(directions):
            a, b, c, d = data[first], data[first + 1], data[first + 2], data[first + 3]
            four = directions[first : first + 4]
            for at in range(len(rest)):
                rest[at] = rest[at] - a * four[0, at] - b * four[1, at] - c * four[2, at] - d * four[3, at]
    for row in range(len(directions) - len(directions) % 4, len(directions)):
        amount, direction = data[row], directions[row]
        for at in range(len(rest)):
            rest[at] -= amount * direction[at]
    return dot(rest, rest)


class Prepared:
    """What fits keep of a surrogate for as long as it lives."""

    def __init__(self, surrogate: Surrogate) -> None:
        self.region = Region(surrogate.box, surrogate.box, surrogate.grid.shape)
        self.kept: dict[Any, dict[Hashable, Any]] = {}
        self._basis, self._plain = surrogate.basis, Reduction(surrogate.basis, None)

    def reduction(self, whitener: Array | None) -> Reduction:
        if whitener is None:
            return self._plain
        return remembered(self, Reduction, whitener.tobytes(), lambda: Reduction(self._basis, whitener))

    def reduce(self, observations: Observations) -> tuple[Reduction, Array, float]:
        """For one data set: its whitened sum of squares is |reduction.triangle @ c - data|^2 + outside."""
        values, whitener, weights = observations
        if len(weights) and (whitener is None or whitener.ndim == 1):  # a matrix has the gaps already
            values, whitener = values * weights, whiten(weights[0], whitener)
        reduction = self.reduction(whitener)
        data = np.empty(len(reduction.directions))
        return reduction, data, project(reduction.directions, values[0], data, np.empty(values.shape[1]))


_prepared: WeakKeyDictionary[Surrogate, Prepared] = WeakKeyDictionary()
_lock = RLock()


def prepared(surrogate: Surrogate) -> Prepared:
    return _prepared.get(surrogate) or _prepared.setdefault(surrogate, Prepared(surrogate))


def remembered(owner: Prepared | Reduction, kind: type[T], key: Hashable, make: Callable[[], T]) -> T:
    """The owner's object of this kind and key, made anew only if it is not among the latest."""
    with _lock:
        kept = owner.kept.setdefault(kind, {})
        kept[key] = kept.pop(key) if key in kept else make()
        if len(kept) > _KEPT:
            del kept[next(iter(kept))]
        return kept[key]

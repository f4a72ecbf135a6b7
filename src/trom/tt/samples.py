"""The fibres that a cross has seen, each computed once and kept in the basis of equation (5)."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices
from trom.tt.basis import FibreBasis
from trom.tt.train import TensorTrain
from trom.tt.truncation import norm

FibreFunction = Callable[[Indices], Array]  # (B, D) multi-indices -> (B, n_0) fibres

_BATCH = 1 << 24  # numbers requested at a time: 128 MB
_LEAST_BATCH = 64  # fibres, however long, so that several workers have something to do


class Samples:
    """Calls `function` for new multi-indices only.

    Every batch tests the basis and enriches it if need be, so no fibre loses more than `tol`.
    """

    def __init__(self, function: FibreFunction, tol: float) -> None:
        self._function = function
        self._tol = tol
        self._row_of: dict[bytes, int] = {}
        self._reduced = np.zeros((0, 1))
        self._basis: FibreBasis | None = None
        self._typical_norm = 0.0
        self.basis_sufficed = False  # for the latest call

    def __len__(self) -> int:
        return len(self._row_of)

    @property
    def vectors(self) -> Array:
        """The basis, (n_0, m). It only ever gains columns."""
        assert self._basis is not None, "nothing has been sampled"
        return self._basis.vectors

    def __call__(self, indices: Indices) -> Array:
        """(B, m): the fibres' coordinates in the basis."""
        keys = [row.tobytes() for row in np.ascontiguousarray(indices, np.int64)]
        place_of = {key: place for place, key in enumerate(keys) if key not in self._row_of}
        pending = list(place_of.values())
        self.basis_sufficed = True
        while pending:
            count = max(_LEAST_BATCH, _BATCH // len(self.vectors)) if self._basis else len(pending)
            self._add(self._function(indices[pending[:count]]))
            for place in pending[:count]:
                self._row_of[keys[place]] = len(self._row_of)
            del pending[:count]
        return self._reduced[[self._row_of[key] for key in keys]]

    def expand(self, train: TensorTrain) -> TensorTrain:
        """A train in the basis's coordinates as one of whole fibres."""
        return TensorTrain([self.vectors @ train.cores[0], *train.cores[1:]])

    def reduce(self, train: TensorTrain) -> TensorTrain:
        """The inverse of `expand`."""
        return TensorTrain([self.vectors.T @ train.cores[0], *train.cores[1:]])

    def _add(self, fibres: Array) -> None:
        # The first batch is random, so its norm is typical; later ones favour the extremes.
        if not self._typical_norm:
            self._typical_norm = norm(fibres) / np.sqrt(len(fibres))
        if self._basis is None:
            self._basis = FibreBasis(fibres, self._tol)
        self.basis_sufficed &= self._basis.enrich(fibres, self._typical_norm)
        new_directions = self.vectors.shape[1] - self._reduced.shape[1]
        earlier = np.pad(self._reduced, ((0, 0), (0, new_directions)))
        self._reduced = np.vstack([earlier, fibres @ self.vectors])

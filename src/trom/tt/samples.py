"""The fibres that a cross has seen, each computed once and kept in a reduced basis."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices
from trom.tt.basis import FibreBasis
from trom.tt.train import TensorTrain
from trom.tt.truncation import norm

FibreFunction = Callable[[Indices], Array]

_BATCH = 1 << 24  # numbers requested at a time


class Samples:
    """Calls `function`, (B, D) multi-indices -> (B, n_0) fibres, for new multi-indices only.

    Every batch tests the basis and enriches it if need be, so no fibre loses more than `tol` to it.
    """

    def __init__(self, function: FibreFunction, tol: float) -> None:
        self._function, self._tol = function, tol
        self._rows: dict[bytes, int] = {}
        self._reduced = np.zeros((0, 1))
        self._basis: FibreBasis | None = None
        self._typical_norm = 0.0
        self.held = False  # whether the basis passed on the latest batch

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def vectors(self) -> Array:
        """The basis, (n_0, m). It only ever gains columns."""
        assert self._basis is not None, "nothing has been sampled"
        return self._basis.vectors

    def __call__(self, indices: Indices) -> Array:
        """(B, m): the fibres' coordinates in the basis."""
        keys = [row.tobytes() for row in np.ascontiguousarray(indices, np.int64)]
        new = list({key: place for place, key in enumerate(keys) if key not in self._rows}.items())
        self.held = True
        while new:
            step = max(64, _BATCH // len(self.vectors)) if self._basis else len(new)
            batch, new = dict(new[:step]), new[step:]
            self._add(self._function(indices[list(batch.values())]))
            self._rows.update(zip(batch, range(len(self._rows), len(self._reduced)), strict=True))
        return self._reduced[[self._rows[key] for key in keys]]

    def expand(self, train: TensorTrain) -> TensorTrain:
        """A train in the basis's coordinates as one of whole fibres."""
        return TensorTrain([self.vectors @ train.cores[0], *train.cores[1:]])

    def reduce(self, train: TensorTrain) -> TensorTrain:
        """The inverse of `expand`."""
        return TensorTrain([self.vectors.T @ train.cores[0], *train.cores[1:]])

    def _add(self, fibres: Array) -> None:
        # The first batch is random, so its norm is typical; later ones favour the extremes.
        self._typical_norm = self._typical_norm or norm(fibres) / np.sqrt(len(fibres))
        self._basis = self._basis or FibreBasis(fibres, self._tol)
        self.held &= self._basis.enrich(fibres, self._typical_norm)
        grown = np.pad(self._reduced, ((0, 0), (0, self.vectors.shape[1] - self._reduced.shape[1])))
        self._reduced = np.vstack([grown, fibres @ self.vectors])

"""The heat problem in space: nodes, edges and sensors."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy import sparse

from trom._support.arrays import Array, Indices
from trom.errors import GridError

_COARSEST = 16  # cells in a unit of length; every sensor lies on a node of this mesh
_FINEST = 512

_SENSOR_NODES = [(4, 16), (12, 16), (20, 16), (28, 16), (2, 0), (9, 0), (17, 0), (25, 0), (32, 8)]
SENSORS = np.array(_SENSOR_NODES) / _COARSEST


def cells_per_unit(h: float) -> int:
    """1/h, if that mesh has a node on every sensor."""
    if isinstance(h, (float, Real)) and 1 / _FINEST <= h <= 1:
        cells = round(1 / h)
        if cells % _COARSEST == 0 and abs(cells * h - 1) < 1e-6:
            return cells
    raise GridError(
        f"h={h!r} does not put a node on every sensor or is finer than 1/{_FINEST}; "
        f"use 1/16, 1/32, 1/64, 1/128 or another h whose inverse is a multiple of {_COARSEST}"
    )


@dataclass(frozen=True)
class Mesh:
    """The unknowns on [0, 2] x [0, 1], numbered column by column from x = h.

    They are scaled by the root of their cell's weight. That makes the operator symmetric for both
    closures: K = G^T diag(conductivity) G, with G the `gradient`.
    """

    cells: int
    half_cells: bool

    @property
    def columns(self) -> int:
        return 2 * self.cells

    @property
    def rows(self) -> int:
        return self.cells + 1

    def root_weights(self) -> tuple[Array, Array]:
        """The roots of each column's relative cell width, and of each row's height."""
        along_x = np.ones(self.columns)
        along_y = np.ones(self.rows)
        if self.half_cells:
            along_x[-1] = along_y[0] = along_y[-1] = np.sqrt(0.5)
        return along_x, along_y

    def differences(self) -> tuple[Array, Array]:
        """Difference quotients (edges, nodes) along x, from the heated side on, and along y."""
        along_x, along_y = self.root_weights()
        steps_x = np.eye(self.columns) - np.eye(self.columns, k=-1)
        steps_y = np.diff(np.eye(self.rows), axis=0)
        return self.cells * steps_x / along_x, self.cells * steps_y / along_y

    def gradient(self, columns: int) -> tuple[sparse.csr_array, Array]:
        """G for the first `columns` columns, and the midpoints (2, edges) of its edges."""
        steps_x, steps_y = self.differences()
        kept_x = steps_x[:columns, :columns]
        horizontal = sparse.kron(kept_x, sparse.eye_array(self.rows), format="csr")
        vertical = sparse.kron(sparse.eye_array(columns), sparse.csr_array(steps_y), format="csr")
        x = np.arange(1, columns + 1)
        y = np.arange(self.rows)
        of_horizontal = np.reshape(np.meshgrid(x - 0.5, y, indexing="ij"), (2, -1))
        of_vertical = np.reshape(np.meshgrid(x, y[1:] - 0.5, indexing="ij"), (2, -1))
        midpoints = np.hstack([of_horizontal, of_vertical]) / self.cells
        return sparse.csr_array(sparse.vstack([horizontal, vertical])), midpoints

    def sensor_nodes(self) -> tuple[Indices, Indices]:
        """The column and the row of each sensor."""
        column, row = np.rint(SENSORS.T * self.cells).astype(np.int64)
        return column - 1, row

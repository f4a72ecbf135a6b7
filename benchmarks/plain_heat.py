"""The heat model written plainly, on library solvers.

It is the peer of the benchmarks and the truth of the tests.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from trom._support.arrays import Array

Solve = Callable[[Array], Array]


def banded_cholesky(diagonals: dict[int, Array]) -> Solve:
    bands = np.zeros((max(diagonals) + 1, len(diagonals[0])), order="F")
    for offset, values in diagonals.items():
        bands[offset, : len(values)] = values
    factor = linalg.cholesky_banded(bands, lower=True, overwrite_ab=True, check_finite=False)
    return lambda rhs: linalg.cho_solve_banded((factor, True), rhs, check_finite=False)


def superlu(diagonals: dict[int, Array]) -> Solve:
    both = diagonals | {-offset: values for offset, values in diagonals.items()}
    matrix = sparse.diags_array(list(both.values()), offsets=list(both), format="csc")
    return splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def plain_field(
    alpha: Array,
    cells: int,
    factorise: Callable[[dict[int, Array]], Solve],
    half_cells: bool = False,
) -> Array:
    """u[k, i, j], by one Crank-Nicolson step and 29 of BDF2 on W u' = -K u + b."""
    h = 1 / cells
    dt = 0.5 / 30
    x = h * np.arange(1, 2 * cells + 1)[:, None]
    y = h * np.arange(cells + 1)
    width = np.ones_like(x)
    height = np.ones_like(y)
    if half_cells:
        width[-1] = height[0] = height[-1] = 0.5

    def conductance(x: np.ndarray, y: np.ndarray) -> Array:
        steps = [
            (1 + np.tanh((np.hypot(x - cx, y - cy) - r) / h)) / 2
            for cx, cy, r in alpha.reshape(-1, 3)
        ]
        return (1e-3 + (1 - 1e-3) * np.prod(steps, axis=0)) / h**2

    west = height * conductance(x - h / 2, y)
    north = width * conductance(x, y + h / 2)
    north[:, -1] = 0
    rows = len(y)
    mass = (width * height).ravel()
    west = west.ravel()
    north = north.ravel()
    degree = west + np.r_[west[rows:], np.zeros(rows)] + north + np.r_[0, north[:-1]]
    source = np.r_[west[:rows], np.zeros(len(mass) - rows)]

    def solver(shift: float) -> Solve:
        return factorise(
            {0: mass + shift * degree, 1: -shift * north[:-1], rows: -shift * west[rows:]}
        )

    states = [0 * mass, solver(dt / 2)(dt * source)]
    bdf2 = solver(2 * dt / 3)
    for _ in range(29):
        states.append(bdf2(mass * (4 * states[-1] - states[-2]) / 3 + 2 * dt / 3 * source))
    return np.pad(np.reshape(states, (31, -1, rows)), ((0, 0), (1, 0), (0, 0)), constant_values=1)

"""The heat solver against LAPACK's banded Cholesky and SuperLU

Milliseconds a solve, for two inclusions at random.
"""

from collections.abc import Iterator

import numpy as np

from benchmarks.plain_heat import banded_cholesky, plain_field, superlu
from benchmarks.timing import Row, side_by_side
from trom import Grid
from trom._support.arrays import Array
from trom.models import Heat
from trom.models.heat.mesh import Mesh
from trom.models.heat.solver import columns_reached, solver

_MATRIX = 1000  # rows of a product that runs at the processor's peak rate


def run() -> Iterator[Row]:
    for cells, batch, few in ((16, 2000, 40), (32, 1000, 10), (64, 400, 4), (128, 100, 1)):
        yield _compare(cells, batch, few)


def _compare(cells: int, batch: int, few: int) -> Row:
    """trom solves `batch` problems in each round, and the slower peers `few`."""
    model = Heat(2, 1 / cells)
    rng = np.random.default_rng(0)
    points = model.box.sample(batch, rng)
    matrix = rng.random((_MATRIX, _MATRIX))
    # As in a chunk of snapshots: one first inclusion with all places and sizes of the second.
    grid = Grid(model.box, [2, 2, 2, *[12 if cells < 128 else 6] * 3])
    neighbours = grid.points(grid.indices(0, grid.size // 8))
    singles = batch // 10
    seconds = side_by_side(
        {
            "trom": lambda: model(points),
            "single": lambda: [model(point) for point in points[:singles]],
            "grid": lambda: model(neighbours),
            "LAPACK": lambda: [
                plain_field(point, cells, banded_cholesky) for point in points[:few]
            ],
            "SuperLU": lambda: [plain_field(point, cells, superlu) for point in points[:few]],
            "dgemm": lambda: matrix @ matrix,
        },
        rounds=5,
    )
    ours = seconds["trom"] / batch
    lapack = seconds["LAPACK"] / few
    sparse = seconds["SuperLU"] / few
    single = seconds["single"] / singles
    column, row = np.rint(model.sensors.T * cells).astype(int)
    plain = plain_field(points[0], cells, banded_cholesky)[:, column, row].T.ravel()
    flops = _flops(Mesh(cells, False), points)
    peak = 2 * _MATRIX**3 / seconds["dgemm"]
    return {
        "h": f"1/{cells}",
        "trom": f"{1e3 * ours:.3g}",
        "on a grid": f"{1e3 * seconds['grid'] / len(neighbours):.3g}",
        "alone": f"{1e3 * single:.3g}",
        "LAPACK": f"{1e3 * lapack:.3g}",
        "SuperLU": f"{1e3 * sparse:.3g}",
        "LAPACK / trom": f"{lapack / ours:.1f}",
        "LAPACK / alone": f"{lapack / single:.1f}",
        "SuperLU / trom": f"{sparse / ours:.1f}",
        "difference": f"{np.abs(model(points[0]) - plain).max():.0e}",
        "MFlop": f"{flops / 1e6:.3g}",
        "share of dgemm's rate": f"{flops / ours / peak:.0%}",
    }


def _flops(mesh: Mesh, points: Array) -> float:
    """Of the factorisation and the substitutions, for the typical cut."""
    median_cut = np.sort(columns_reached(mesh, points))[len(points) // 2]
    typical = solver(mesh, int(median_cut), 30)
    widths = np.diff(typical.pattern.columns.astype(float))
    below = np.diff(typical.pattern.row_start.astype(float))
    heights = below + (widths + 1) / 2
    return float(widths @ heights**2 + 4 * len(typical.time.roots) * widths @ heights)

"""The offline stage (section 2.1): from a model to its surrogate on a grid.

The model's values on the grid form the snapshot tensor T of equation (2). TT-SVD (section 2.1.1)
reads all of it, and the cross (section 2.1.2) a small part. Both give the train of equation (3),
and `tol` is the relative Frobenius error of equation (4).
"""

import os
from collections.abc import Callable, Iterator

import numpy as np

from trom._support.arrays import Array, BatchFunction
from trom._support.checks import check_choice
from trom._support.limits import require_disk
from trom.core.accuracy import record_errors
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.tt.cross import Cross, tt_cross
from trom.tt.svd import tt_svd_with_error

TEST_POINTS = 100  # as for err_trom in section 6.2

_CHUNK = 1 << 24  # numbers sampled at a time: 128 MB


def compress(
    model: BatchFunction, grid: Grid, tol: float, method: str = "svd", order: int = 3, seed: int = 0
) -> Surrogate:
    """Build a surrogate by "svd" or the "cross", and measure its error between the nodes."""
    check_choice(method, "method", ("svd", "cross"))
    points = draw_test_points(grid, TEST_POINTS, seed)
    values = model(points)
    if method == "svd":
        surrogate = by_svd(model, grid, tol, order, outputs=values.shape[1])
    else:
        surrogate = by_cross(model, grid, tol, order, seed)
    surrogate.model_calls += len(points)
    record_errors(surrogate, points, values)
    return surrogate


def draw_test_points(grid: Grid, count: int, seed: int) -> Array:
    """Random points of the box, independent of those that the cross draws from the same seed."""
    _, test_seed = np.random.SeedSequence(seed).spawn(2)
    return grid.box.sample(count, np.random.default_rng(test_seed))


def by_svd(
    model: BatchFunction,
    grid: Grid,
    tol: float,
    order: int,
    outputs: int,
    scratch: str | os.PathLike[str] | None = None,
) -> Surrogate:
    """Call the model at every grid point. Snapshots that overflow the memory go to `scratch`."""
    advice = "use method='cross' or fewer nodes"
    require_disk(8 * outputs * grid.size, scratch, "the snapshots of this grid", advice)
    train, error = tt_svd_with_error(_snapshots(model, grid, outputs), grid.shape, tol, scratch)
    return Surrogate(
        grid, train, order, method="svd", tol=float(tol), model_calls=grid.size, grid_error=error
    )


def by_cross(
    model: BatchFunction,
    grid: Grid,
    tol: float,
    order: int,
    seed: int,
    max_calls: int | None = None,
    report: Callable[[Cross], object] = lambda cross: None,
) -> Surrogate:
    """Call the model at the grid points that the cross asks for. `report` sees each round."""
    cross_seed, _ = np.random.SeedSequence(seed).spawn(2)
    train, error, calls = tt_cross(
        lambda indices: model(grid.points(indices)),
        grid.shape,
        tol,
        seed=cross_seed,
        max_calls=max_calls,
        report=report,
    )
    return Surrogate(
        grid, train, order, method="cross", tol=float(tol), model_calls=calls, grid_error=error
    )


def _snapshots(model: BatchFunction, grid: Grid, outputs: int) -> Iterator[Array]:
    """The fibres T[:, n_1, .., n_D] in chunks, with the last index running fastest."""
    # The floors keep a chunk long enough for several workers, and its points within the memory.
    step = max(64, _CHUNK // max(outputs, 64))
    for start in range(0, grid.size, step):
        stop = min(start + step, grid.size)
        yield model(grid.points(grid.indices(start, stop)))

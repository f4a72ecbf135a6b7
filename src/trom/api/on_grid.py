"""The paper's builds: TT-SVD or the cross on an even grid that the user names."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

from trom._support.arrays import Array
from trom._support.limits import require_disk
from trom.adaptive.filling import Filling
from trom.core.accuracy import record_errors
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.errors import LimitError, OptionError
from trom.runners.model_runner import ModelRunner
from trom.tt.cross import Cross, least_calls, tt_cross
from trom.tt.svd import tt_svd_with_error
from trom.tt.truncation import norm, truncation_rank

MAX_SVD_POINTS = 100_000_000
TEST_POINTS = 100

_CHUNK = 1 << 24  # numbers sampled at a time


def build_on_grid(
    sampler: ModelRunner, grid: Grid, tol: float, method: str, order: int, seed: int, max_calls: int | None, bar: tqdm
) -> Surrogate:
    """`tol` bounds the Frobenius error on the grid."""
    cross_seed, test_seed = np.random.SeedSequence(seed).spawn(2)
    method, tests = _plan(grid, method, max_calls)
    filling, rounds = Filling(sampler, grid.box), []
    sample = filling if sampler.skips else sampler
    # The test points come first: a model that fails somewhere does so early, and the output's size is known.
    points, values = grid.box.sample(tests, np.random.default_rng(test_seed)), np.empty((0, 0))
    if tests:
        points, values = filling.where_it_runs(points) if sampler.skips else (points, sampler(points))
    if method == "auto":
        method = "svd" if grid.size <= _expected_cross_calls(grid.shape, values, tol) else "cross"
    bar.desc, bar.total = f"TT-{method}", grid.size + tests if method == "svd" else max_calls
    if method == "svd":
        scratch = sampler.store.folder if sampler.store else None
        snapshots = _snapshots(sample, sampler.outputs or 1, grid, scratch)
        train, grid_error = tt_svd_with_error(snapshots, grid.shape, tol, scratch)
    else:

        def show(cross: Cross) -> None:
            rounds.append((sampler.calls, cross.error))
            bar.set_postfix_str(f"error {cross.error:.1e}, rank {max(cross.train.ranks)}", refresh=False)

        train, grid_error, _ = tt_cross(
            lambda indices: sample(grid.points(indices)),
            grid.shape,
            tol,
            seed=cross_seed,
            max_calls=None if max_calls is None else max_calls - tests,
            report=show,
        )
    surrogate = Surrogate(grid, train, order, method, float(tol), sampler.calls, grid_error)
    surrogate.history = np.array([row for row in rounds if row[0] < sampler.calls] + [(sampler.calls, grid_error)])
    surrogate.failed_region = filling.region()
    if len(points):
        record_errors(surrogate, points, values)
    elif grid.size == 1:
        record_errors(surrogate, grid.box.lower[None], surrogate(grid.box.lower[None]))
    return surrogate


def _plan(grid: Grid, method: str, max_calls: int | None) -> tuple[str, int]:
    """The method, still "auto" if both are possible, and the number of test points."""
    budget = math.inf if max_calls is None else max_calls
    affordable = grid.size + (grid.size > 1) <= budget
    if method == "auto" and (not affordable or grid.size > MAX_SVD_POINTS):
        method = "cross"
    if method == "svd" and grid.size > MAX_SVD_POINTS:
        raise LimitError(
            f"the grid has {grid.size:,} points, above TT-SVD's limit of {MAX_SVD_POINTS:,}; "
            "use method='cross' or fewer nodes"
        )
    least = grid.size if method == "svd" else least_calls(grid.shape)
    if budget < least + (grid.size > 1):
        raise OptionError(
            f"max_calls={max_calls} is too few: method={method!r} needs at least {least + 1:,} on this grid; "
            f"raise it or use fewer nodes{' or the cross' if method == 'svd' else ''}"
        )
    spare = budget - grid.size if affordable else (budget - least) / 8
    return method, int(min(TEST_POINTS, max(spare, 1))) if grid.size > 1 else 0


def _expected_cross_calls(shape: tuple[int, ...], tested: Array, tol: float) -> int:
    """A smooth map takes some 12 prefixes and 16 suffixes at each mode, and the tests.

    If the outputs at the test points are all but independent, the ranks are high, and it takes far more.
    """
    values = np.asarray(np.linalg.svd(tested, compute_uv=False))
    rough = len(tested) > 10 and truncation_rank(values, max(tol, 1e-12) * norm(values)) >= 0.8 * len(tested)
    prefixes, suffixes = (100, 1000) if rough else (12, 16)
    return 500 + sum(
        min(prefixes, math.prod(shape[:k])) * size * min(suffixes, math.prod(shape[k + 1 :]))
        for k, size in enumerate(shape)
    )


def _snapshots(sample: Callable[[Array], Array], outputs: int, grid: Grid, scratch: Any) -> Iterator[Array]:
    require_disk(8 * outputs * grid.size, scratch, "the snapshots of this grid", "use method='cross' or fewer nodes")
    step = max(64, _CHUNK // max(outputs, 64))
    for start in range(0, grid.size, step):
        yield sample(grid.points(grid.indices(start, min(start + step, grid.size))))

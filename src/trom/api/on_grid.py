"""`build` on a grid that the user names: `core.compress` with a budget, failures and progress."""

import math

import numpy as np
from tqdm import tqdm

from trom._support.arrays import Array
from trom.adaptive.filling import Filling
from trom.core.accuracy import record_errors
from trom.core.compress import TEST_POINTS, by_cross, by_svd, draw_test_points
from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.errors import LimitError, OptionError
from trom.runners.model_runner import ModelRunner
from trom.tt.cross import Cross, least_calls
from trom.tt.truncation import norm, truncation_rank

MAX_SVD_POINTS = 100_000_000


def build_on_grid(
    runner: ModelRunner,
    grid: Grid,
    tol: float,
    method: str,
    order: int,
    seed: int,
    max_calls: int | None,
    bar: tqdm,
) -> Surrogate:
    """`tol` bounds the Frobenius error on the grid."""
    method, test_count = _plan(grid, method, math.inf if max_calls is None else max_calls)
    filling = Filling(runner, grid.box)
    model = filling if runner.skips else runner

    # The test points come first: a model that fails somewhere does so early, and the size of its
    # output becomes known.
    points = draw_test_points(grid, test_count, seed)
    if not test_count:
        values = np.empty((0, 0))
    elif runner.skips:
        points, values = filling.where_it_runs(points)
    else:
        values = runner(points)

    if method == "auto":
        method = "svd" if grid.size <= _expected_cross_calls(grid.shape, values, tol) else "cross"
    bar.desc = f"TT-{method}"
    errors_by_calls = []

    def report(cross: Cross) -> None:
        errors_by_calls.append((runner.calls, cross.error))
        rank = max(cross.train.ranks)
        bar.set_postfix_str(f"error {cross.error:.1e}, rank {rank}", refresh=False)

    if method == "svd":
        bar.total = grid.size + test_count
        scratch = runner.store.folder if runner.store else None
        surrogate = by_svd(model, grid, tol, order, runner.outputs or 1, scratch)
    else:
        bar.total = max_calls
        budget = None if max_calls is None else max_calls - test_count
        surrogate = by_cross(model, grid, tol, order, seed, budget, report)

    earlier = [(calls, error) for calls, error in errors_by_calls if calls < runner.calls]
    surrogate.history = np.array([*earlier, (runner.calls, surrogate.grid_error)])
    surrogate.model_calls = runner.calls
    surrogate.failed_region = filling.region()
    if len(points):
        record_errors(surrogate, points, values)
    elif grid.size == 1:  # the box is one point, where the surrogate is exact
        only_point = grid.box.lower[None]
        record_errors(surrogate, only_point, surrogate(only_point))
    return surrogate


def _plan(grid: Grid, method: str, budget: float) -> tuple[str, int]:
    """The method, still "auto" if both are possible, and the number of test points."""
    least_tests = 1 if grid.size > 1 else 0
    affords_grid = grid.size + least_tests <= budget
    if method == "auto" and (not affords_grid or grid.size > MAX_SVD_POINTS):
        method = "cross"
    if method == "svd" and grid.size > MAX_SVD_POINTS:
        raise LimitError(
            f"the grid has {grid.size:,} points, above TT-SVD's limit of {MAX_SVD_POINTS:,}; "
            "use method='cross' or fewer nodes"
        )
    least = grid.size if method == "svd" else least_calls(grid.shape)
    if budget < least + least_tests:
        alternative = " or the cross" if method == "svd" else ""
        raise OptionError(
            f"max_calls={budget} is too few: method={method!r} needs at least {least + 1:,} "
            f"on this grid; raise it or use fewer nodes{alternative}"
        )
    if not least_tests:
        return method, 0
    # A cross on a tight budget needs most of its calls for the train itself.
    spare = budget - grid.size if affords_grid else (budget - least) / 8
    return method, int(min(TEST_POINTS, max(spare, 1)))


def _expected_cross_calls(shape: tuple[int, ...], test_values: Array, tol: float) -> int:
    """A smooth map takes some 12 prefixes and 16 suffixes at each mode, and 500 calls for tests.

    If the outputs at the test points are all but independent, the ranks are high, and it takes
    far more.
    """
    singular_values = np.asarray(np.linalg.svd(test_values, compute_uv=False))
    rank = truncation_rank(singular_values, max(tol, 1e-12) * norm(singular_values))
    is_rough = len(test_values) > 10 and rank >= 0.8 * len(test_values)
    calls = 500
    for k, nodes in enumerate(shape):
        prefixes = min(100 if is_rough else 12, math.prod(shape[:k]))
        suffixes = min(1000 if is_rough else 16, math.prod(shape[k + 1 :]))
        calls += prefixes * nodes * suffixes
    return calls

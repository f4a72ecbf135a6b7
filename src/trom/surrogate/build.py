"""From a model to its surrogate."""

import math
import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from tqdm import tqdm

from trom._support.arrays import Array
from trom._support.checks import check_choice, check_count
from trom._support.limits import require_disk
from trom.errors import LimitError, OptionError, ToleranceWarning
from trom.sampling.identity import model_identity
from trom.sampling.sampler import Model, Sampler
from trom.sampling.store import SampleStore
from trom.surrogate.box import Box, box_of
from trom.surrogate.grid import Grid, Nodes
from trom.surrogate.surrogate import Surrogate, check_order
from trom.tt.cross import Cross, least_calls, tt_cross
from trom.tt.svd import tt_svd_with_error
from trom.tt.truncation import check_tolerance, norm, row_norms, truncation_rank

MAX_SVD_POINTS = 100_000_000
TEST_POINTS = 100

_CHUNK = 1 << 24  # numbers sampled at a time


def build(
    model: Model,
    box: Box | None = None,
    nodes: Nodes = 8,
    tol: float = 1e-3,
    method: str = "auto",
    order: int = 3,
    seed: int = 0,
    workers: int = 1,
    *,
    max_calls: int | None = None,
    store: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    vectorized: bool | None = None,
    progress: bool | None = None,
) -> Surrogate:
    """Sample `model`, a function (D,) -> (N_obs,), on a grid in `box`, and compress it to a tensor train.

    box: the model's own `box` by default.
    nodes: one count, one for each parameter, or {name: count}.
    tol: bounds the Frobenius error on the grid relative to the tensor's norm. A miss gives a ToleranceWarning.
    method: "svd" samples the whole grid, "cross" a small part, and "auto" takes the one that needs fewer calls.
    order: the nodes in each interpolation stencil; 2 is linear.
    seed: fixes the cross and the test points. The result does not depend on `workers`.
    max_calls: a hard cap on model calls, those for validation included.
    store: a folder that keeps every finished batch, so that a later build of the same model resumes.
    model_id: the model's name in the store, in place of a digest of its code and captured values.
    vectorized: the model takes (B, D) batches; by default, its attribute of that name.
    progress: show a bar; by default, if the error stream is a terminal.
    """
    grid = Grid(box_of(model, box), nodes)
    samples = None if store is None else SampleStore(store, model_id or model_identity(model))
    sampler = Sampler(model, grid.box, vectorized=vectorized, workers=workers, store=samples)
    return build_with(
        sampler,
        grid.box,
        nodes=nodes,
        tol=tol,
        method=method,
        order=order,
        seed=seed,
        max_calls=max_calls,
        progress=progress,
    )


def build_with(
    sampler: Sampler,
    box: Box | Grid,
    tol: float | None = None,
    method: str = "auto",
    order: int | None = None,
    seed: int = 0,
    max_calls: int | None = None,
    progress: bool | None = None,
    *,
    nodes: Nodes | None = None,
) -> Surrogate:
    """`build`, for a sampler that may get its values from elsewhere."""
    grid = box if isinstance(box, Grid) else Grid(box, 8 if nodes is None else nodes)
    tol, order = 1e-3 if tol is None else tol, 3 if order is None else order
    check_tolerance(tol)
    check_order(order)
    cross_seed, test_seed = np.random.SeedSequence(check_count(seed, "seed", least=0)).spawn(2)
    method, tests = _plan(grid, check_choice(method, "method", ("auto", "svd", "cross")), max_calls)
    with tqdm(unit="call", disable=None if progress is None else not progress, delay=0.5) as bar:
        sampler.advance = bar.update
        # The test points come first: a model that fails somewhere does so early, and the output's size is known.
        points = grid.box.sample(tests, np.random.default_rng(test_seed))
        values = sampler(points) if tests else np.empty((0, 0))
        if method == "auto":
            method = "svd" if grid.size <= _expected_cross_calls(grid.shape, values, tol) else "cross"
        bar.desc, bar.total = f"TT-{method}", grid.size + tests if method == "svd" else max_calls
        if method == "svd":
            scratch = sampler.store.folder if sampler.store else None
            train, grid_error = tt_svd_with_error(_snapshots(sampler, grid, scratch), grid.shape, tol, scratch)
        else:

            def show(cross: Cross) -> None:
                bar.set_postfix_str(f"error {cross.error:.1e}, rank {max(cross.train.ranks)}", refresh=False)

            train, grid_error, _ = tt_cross(
                lambda indices: sampler(grid.points(indices)),
                grid.shape,
                tol,
                seed=cross_seed,
                max_calls=None if max_calls is None else max_calls - tests,
                report=show,
            )
    surrogate = Surrogate(grid, train, order, method, float(tol), sampler.calls, grid_error)
    surrogate.output_form = getattr(sampler, "output_form", None)
    if tests:
        record_errors(surrogate, points, values)
    elif grid.size == 1:
        record_errors(surrogate, grid.box.lower[None], surrogate(grid.box.lower[None]))
    if not surrogate.tol_met:
        advice = "the model may be noisy or rough; loosen tol" if max_calls is None else "raise max_calls or loosen tol"
        message = f"the error on the grid is {grid_error:.1e} after {sampler.calls} calls, above tol={tol:g}; {advice}"
        warnings.warn(message, ToleranceWarning, stacklevel=3)
    return surrogate


def record_errors(surrogate: Surrogate, points: Array, values: Array) -> None:
    """Set the surrogate's errors off the grid from the model's (B, N_obs) `values` at held-out `points`."""
    misses, sizes = row_norms(surrogate(points) - values), row_norms(values)
    if not sizes.any():  # nothing to be relative to but the surrogate itself
        sizes = misses
    surrogate.max_norm, surrogate.rms_norm = float(sizes.max()), norm(sizes) / math.sqrt(len(sizes))
    surrogate.observation_errors = row_norms((surrogate(points) - values).T) / math.sqrt(len(points))
    surrogate.error_estimate = float(misses.max()) / (surrogate.max_norm or 1.0)
    surrogate.rms_error = norm(misses) / (norm(sizes) or 1.0)


def _plan(grid: Grid, method: str, max_calls: int | None) -> tuple[str, int]:
    """The method, still "auto" if both are possible, and the number of test points."""
    budget = math.inf if max_calls is None else check_count(max_calls, "max_calls")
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


def _snapshots(sampler: Sampler, grid: Grid, scratch: Any) -> Iterator[Array]:
    outputs = sampler.outputs or 1
    require_disk(8 * outputs * grid.size, scratch, "the snapshots of this grid", "use method='cross' or fewer nodes")
    step = max(64, _CHUNK // max(outputs, 64))
    for start in range(0, grid.size, step):
        yield sampler(grid.points(grid.indices(start, min(start + step, grid.size))))

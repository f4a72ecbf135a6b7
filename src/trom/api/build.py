"""From a model to its surrogate."""

import os
import warnings

import numpy as np
from tqdm import tqdm

from trom._support.checks import check_choice, check_count
from trom.adaptive.advice import complaints
from trom.adaptive.build import AdaptiveBuild
from trom.adaptive.scattered import Scattered, least_samples
from trom.api.on_grid import build_on_grid
from trom.core.box import Box, box_of
from trom.core.grid import Grid, Nodes
from trom.core.surrogate import Surrogate, check_order
from trom.errors import OptionError, ToleranceWarning
from trom.runners.model_runner import Model, ModelRunner
from trom.runners.store import open_store
from trom.tt.truncation import check_tolerance

DEFAULT_TOL, DEFAULT_CALLS = 1e-4, 4000
_GRID_NODES, _GRID_TOL, _GRID_ORDER = 8, 1e-3, 3


def build(
    model: Model,
    box: Box | None = None,
    nodes: Nodes | None = None,
    tol: float | None = None,
    method: str = "auto",
    order: int | None = None,
    seed: int = 0,
    workers: int = 1,
    *,
    max_calls: int | None = None,
    failures: str = "stop",
    store: str | os.PathLike[str] | None = None,
    model_id: str | None = None,
    vectorized: bool | None = None,
    timeout: float | None = None,
    recheck: bool = True,
    progress: bool | None = None,
) -> Surrogate:
    """Sample `model`, a function (D,) -> (N_obs,), in `box`, and approximate it by a tensor train.

    box: the model's own `box` by default.
    tol: the aim for the relative rms error over the box, 1e-4 by default. A miss gives a ToleranceWarning.
    max_calls: the budget, 4,000 by default. Without `tol`, it is spent on the best surrogate that it can give.
    failures: "stop" at the first point where the model fails, or "skip" such points.
    seed: fixes the samples. The result does not depend on `workers`.
    store: a folder that keeps every finished batch, so that a later build of the same model resumes.
    model_id: the model's name in the store, in place of a digest of its code and captured values.
    vectorized: the model takes (B, D) batches; by default, its attribute of that name.
    timeout: the seconds after which a call counts as failed.
    recheck: repeat a few samples, on top of `max_calls`, to see that stored ones hold and that workers do not clash.
    progress: show a bar; by default, if the error stream is a terminal.

    Naming `nodes` or a `method` gives the paper's build on an even grid. `tol`, then 1e-3 by default, bounds the
    relative Frobenius error on that grid, and there is no default budget.

    nodes: one count, one for each parameter, or {name: count}; 8 by default.
    method: "svd" samples the whole grid, "cross" a small part, and "auto" takes the one that needs fewer calls.
    order: the nodes in each interpolation stencil; 2 is linear. It is 3 on a named grid, and otherwise chosen.
    """
    box = box_of(model, box)
    samples = None if store is None else open_store(store, model, model_id)
    with ModelRunner(
        model,
        box,
        vectorized=vectorized,
        workers=workers,
        store=samples,
        failures=failures,
        timeout=timeout,
        recheck=recheck,
    ) as sampler:
        return build_with(
            sampler,
            box,
            nodes=nodes,
            tol=tol,
            method=method,
            order=order,
            seed=seed,
            max_calls=max_calls,
            progress=progress,
        )


def build_with(
    sampler: ModelRunner,
    box: Box,
    *,
    nodes: Nodes | None = None,
    tol: float | None = None,
    method: str = "auto",
    order: int | None = None,
    seed: int = 0,
    max_calls: int | None = None,
    progress: bool | None = None,
) -> Surrogate:
    """`build`, for a sampler that may get its values from elsewhere."""
    check_choice(method, "method", ("auto", "svd", "cross"))
    seed, max_calls = (
        check_count(seed, "seed", least=0),
        None if max_calls is None else check_count(max_calls, "max_calls"),
    )
    if tol is not None:
        check_tolerance(tol)
    if order is not None:
        check_order(order)
    with tqdm(unit="call", disable=None if progress is None else not progress, delay=0.5) as bar:
        sampler.advance = bar.update
        if nodes is None and method == "auto" and not box.fixed.all():
            surrogate = _build_adaptively(sampler, box, tol, order, seed, max_calls, bar)
        else:
            grid, tol = Grid(box, _GRID_NODES if nodes is None else nodes), _GRID_TOL if tol is None else tol
            surrogate = build_on_grid(sampler, grid, tol, method, order or _GRID_ORDER, seed, max_calls, bar)
        bar.set_postfix_str(f"{sampler.reused:,} reused, {sampler.new:,} new", refresh=False)
    surrogate.output_form = sampler.output_form
    first_cause = sampler.failures[0].cause if sampler.failures else None
    for message in complaints(surrogate, first_cause, capped=max_calls is not None):
        warnings.warn(message, ToleranceWarning, stacklevel=3)
    return surrogate


def _build_adaptively(
    sampler: ModelRunner, box: Box, tol: float | None, order: int | None, seed: int, max_calls: int | None, bar: tqdm
) -> Surrogate:
    budget = bar.total = max_calls or DEFAULT_CALLS
    if budget < least_samples(box):
        raise OptionError(
            f"max_calls={max_calls} is too few for {np.count_nonzero(~box.fixed)} parameters; "
            f"allow at least {least_samples(box)}"
        )
    stated = DEFAULT_TOL if tol is None else float(tol)
    surrogate = AdaptiveBuild(
        Scattered(sampler, box, seed),
        0.0 if tol is None and max_calls else stated,
        budget,
        seed,
        lambda error: bar.set_postfix_str(f"error {error:.1e}", refresh=False),
    ).run(order)
    surrogate.tol, bar.total = stated, sampler.calls
    return surrogate

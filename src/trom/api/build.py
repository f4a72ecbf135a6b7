"""From a model to its surrogate."""

import os
import warnings
from concurrent.futures import Executor

from tqdm import tqdm

from trom._support.checks import check_choice, check_count
from trom.adaptive.advice import build_warnings
from trom.adaptive.build import AdaptiveBuild
from trom.adaptive.journal import Journal
from trom.adaptive.scattered import Scattered, free_dim, least_samples
from trom.api.on_grid import build_on_grid
from trom.core.box import Box, PlainBounds, box_of
from trom.core.grid import Grid, Nodes
from trom.core.surrogate import Surrogate, check_order
from trom.errors import OptionError, ToleranceWarning
from trom.runners.model_runner import Model, ModelRunner
from trom.runners.store import open_store
from trom.tt.truncation import check_tolerance

DEFAULT_TOL = 1e-4
DEFAULT_CALLS = 4000

# The defaults on a named grid, which are typical of the paper's experiments.
_GRID_NODES = 8
_GRID_TOL = 1e-3
_GRID_ORDER = 3


def build(
    model: Model,
    box: Box | PlainBounds | None = None,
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
    executor: Executor | None = None,
) -> Surrogate:
    """Sample `model`, a function (D,) -> (N_obs,), in `box`, and approximate it by a tensor train.

    box: the model's own `box` by default.
    tol: the aim for the relative rms error over the box, 1e-4 by default. A miss gives a
        ToleranceWarning.
    max_calls: the budget, 4,000 by default. Without `tol`, it is spent on the best surrogate that
        it can give, and only an error above 10% gets a warning.
    failures: "stop" at the first point where the model fails, or "skip" such points.
    seed: fixes the samples. The result does not depend on `workers`.
    store: a folder that keeps every finished batch, so that a later build of the same model
        resumes.
    model_id: the model's name in the store, in place of a digest of its code and captured values.
    vectorized: the model takes (B, D) batches; by default, its attribute of that name.
    timeout: the seconds after which a call counts as failed.
    recheck: repeat a few samples, on top of `max_calls`, to see that stored ones hold and that
        workers do not clash.
    progress: show a bar; by default, if the error stream is a terminal.
    executor: any `concurrent.futures.Executor`, which then runs the calls in place of `workers`.

    Naming `nodes` or a `method` gives the paper's build on an even grid. `tol`, then 1e-3 by
    default, bounds the relative Frobenius error on that grid, and there is no default budget.

    nodes: one count, one for each parameter, or {name: count}; 8 by default.
    method: "svd" samples the whole grid, "cross" a small part, and "auto" takes the one that
        needs fewer calls.
    order: the nodes in each interpolation stencil; 2 is linear. It is 3 on a named grid, and
        otherwise chosen.
    """
    box = box_of(model, box)
    with ModelRunner(
        model,
        box,
        vectorized=vectorized,
        workers=workers,
        executor=executor,
        store=open_store(store, model, model_id),
        failures=failures,
        timeout=timeout,
        recheck=recheck,
    ) as runner:
        return build_with(
            runner,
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
    runner: ModelRunner,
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
    """`build`, for a runner that the caller has set up."""
    check_choice(method, "method", ("auto", "svd", "cross"))
    seed = check_count(seed, "seed", least=0)
    if max_calls is not None:
        max_calls = check_count(max_calls, "max_calls")
    if tol is not None:
        check_tolerance(tol)
    if order is not None:
        check_order(order)

    hide_bar = None if progress is None else not progress  # with None, tqdm asks the terminal
    with tqdm(unit="call", disable=hide_bar, delay=0.5) as bar:
        runner.advance = bar.update
        if nodes is None and method == "auto" and not box.fixed.all():
            surrogate = _build_adaptively(runner, box, tol, order, seed, max_calls, bar)
        else:
            grid = Grid(box, _GRID_NODES if nodes is None else nodes)
            tol = _GRID_TOL if tol is None else tol
            order = order or _GRID_ORDER
            surrogate = build_on_grid(runner, grid, tol, method, order, seed, max_calls, bar)
        bar.set_postfix_str(f"{runner.reused:,} reused, {runner.new:,} new", refresh=False)

    surrogate.output_form = runner.output_form
    first_cause = runner.failures[0].cause if runner.failures else None
    has_budget = max_calls is not None
    for message in build_warnings(surrogate, has_budget=has_budget, first_cause=first_cause):
        warnings.warn(message, ToleranceWarning, stacklevel=3)
    return surrogate


def _build_adaptively(
    runner: ModelRunner,
    box: Box,
    tol: float | None,
    order: int | None,
    seed: int,
    max_calls: int | None,
    bar: tqdm,
) -> Surrogate:
    budget = max_calls or DEFAULT_CALLS
    if budget < least_samples(box):
        raise OptionError(
            f"max_calls={max_calls} is too few for {free_dim(box)} parameters; "
            f"allow at least {least_samples(box)}"
        )
    stated_tol = DEFAULT_TOL if tol is None else float(tol)
    spends_budget = tol is None and max_calls is not None

    def show(error: float) -> None:
        bar.set_postfix_str(f"error {error:.1e}", refresh=False)

    bar.total = budget
    aim = 0.0 if spends_budget else stated_tol
    settings = [box.lower.tolist(), box.upper.tolist(), box.log.tolist(), aim, budget, seed]
    journal = Journal(runner.store.folder if runner.store else None, settings)
    samples = Scattered(runner, box, seed, journal)
    surrogate = AdaptiveBuild(samples, aim, budget, seed, journal, show).run(order)
    surrogate.tol = stated_tol
    surrogate.has_tol = not spends_budget
    bar.total = runner.calls
    return surrogate

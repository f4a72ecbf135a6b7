"""The way of every fit: starts, then the solver, on the surrogate and then on the true model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from trom._support.arrays import Array, Indices
from trom.core import gauss_newton, losses
from trom.core.discrepancy import choose_lambda
from trom.fitting import paper_on_model as on_model
from trom.fitting.grid_start import grid_starts
from trom.fitting.noise import NO_WEIGHTS, Observations, robust_scales
from trom.fitting.on_model import ModelTerm
from trom.fitting.on_surrogate import search_block
from trom.fitting.outcome import NO_MINIMA, NO_PATH, NO_VALUES, OUT_OF_CALLS, OUTCOME, Estimates
from trom.fitting.race import Candidates, race
from trom.fitting.setup import Setup
from trom.fitting.starts import NO_ORDER, Starts, best_landmarks, spread_evenly

Search = Callable[..., Estimates]

_MOST_STARTS, _VOTES = 16, 3  # by default, searches end when three have reached the best value
_FOR_REFINING = 64  # starts on the surrogate, each followed to its end
_CALLS_PER_PARAMETER = 300
_SCALE_ROUNDS, _HUGE = 8, 1e3


def estimate(setup: Setup, observations: Observations, start: Array | None = None) -> Estimates:
    """For a block of data sets, with one `start` or one for each, (1 or B, D).

    A true model and the discrepancy principle take one data set at a time.
    """
    search = search_surrogate if setup.surrogate is not None else search_model
    if setup.model:
        is_one_descent = setup.surrogate is None and (start is not None or setup.lam is None)
        budget = math.inf if is_one_descent else _CALLS_PER_PARAMETER * (setup.region.free.sum() + 1)
        setup.last_call = setup.model.calls + (setup.max_calls or budget)
    if setup.noise.scale is None:
        # So wide a scale makes the loss a square. The next round, with a first true scale, searches again.
        plain = search(setup, observations, start, setup.lam or 0.0, _HUGE * observations.sizes() + 1e-100)
        found = _with_own_scale(setup, observations, plain, search, start, is_settled=False)
    elif setup.lam is None:
        first = _start_for_every_lambda(setup, observations, start, search)
        found = choose_lambda(setup, observations, lambda lam: search(setup, observations, first, lam, 1.0, True))
    else:
        found = search(setup, observations, start, setup.lam, setup.noise.scale)
    if setup.model and setup.surrogate is not None:
        return _refined(setup, observations, found, loyal=start is not None and (setup.starts or 1) == 1)
    return found


def _start_for_every_lambda(setup: Setup, observations: Observations, start: Array | None, search: Search) -> Array:
    if start is None and setup.surrogate is None and setup.starts is None:
        return setup.reference[None]
    if start is not None and (setup.starts or 1) == 1:
        return start
    if setup.paper and setup.surrogate is not None:
        return _paper_starts(setup, observations, 0.0, start)
    return search(setup, observations, start, 0.0, 1.0).x


def search_surrogate(
    setup: Setup,
    observations: Observations,
    start: Array | None,
    lam: float | Array,
    scale: float | Array,
    alone: bool = False,
) -> Estimates:
    """From the best landmarks, or from the `start`, which is tried `alone` unless the setup asks for more."""
    if start is not None and (alone or (setup.starts or 1) == 1):
        return _solve(setup, observations, (start, NO_ORDER, 0.0), lam, scale, (1, 1, math.inf), setup.paper)
    if setup.paper:
        start = _paper_starts(setup, observations, float(np.max(lam)), start)
        return search_surrogate(setup, observations, start, lam, scale, True)
    return find_minima(setup, observations, lam, scale, setup.starts, start)


def find_minima(
    setup: Setup,
    observations: Observations,
    lam: float | Array,
    scale: float | Array,
    starts: int | None = None,
    first: Array | None = None,
) -> Estimates:
    """The search from several starts. Given their number, it follows each to its end, `first` among them."""
    landmarks = _landmarks(setup, observations, starts or _MOST_STARTS, float(np.max(lam)))
    if first is not None:
        points, order, spacing = landmarks
        own = len(points) + np.arange(len(order)) % len(first)
        landmarks = Starts(np.vstack([points, first]), np.column_stack([own, order]), spacing)
    spare = max(int(observations.counts().min(initial=1 << 30) - setup.region.free.sum()), 1)
    plan = (starts, starts + 1, math.inf) if starts else (_MOST_STARTS, _VOTES, max(2.0, 1 + 9 / spare))
    return _solve(setup, observations, landmarks, lam, scale, plan, False)


def _landmarks(setup: Setup, observations: Observations, wanted: int, lam: float) -> Starts:
    assert setup.surrogate is not None
    return best_landmarks(setup.surrogate, setup.region, observations, wanted, lam, setup.distances)


def block_of(setup: Setup, observations: Observations) -> tuple[Any, ...]:
    """The fields of a `Block`. Rows with their own weights, and a loss that reweighs, need observation space."""
    assert setup.surrogate is not None
    (values, whitener, weights), noise = observations, setup.noise
    reduction = setup.prepared.reduction(whitener)
    if setup.reduced and not len(weights) and noise.loss == losses.LINEAR:
        directions, transform = reduction.directions, reduction.transform
    else:
        directions, transform = NO_WEIGHTS, reduction.whitened_basis
        weights = weights if noise.loss == losses.LINEAR else observations.all_weights()
    loss = noise.loss, noise.groups, len(noise.group_names)
    return setup.surrogate.table, directions, transform, values, weights, *loss, setup.differences


def _solve(
    setup: Setup,
    observations: Observations,
    starts: tuple[Array, Indices, float],
    lam: float | Array,
    scale: float | Array,
    plan: tuple[int, int, float],
    paper: bool,
) -> Estimates:
    block, axes, max_iter = block_of(setup, observations), setup.region.axes, setup.max_iter
    (points, order, spacing), (runs, votes, reach) = starts, plan
    count, dim = len(observations.values), len(axes)
    x, outcome, minima, values = np.empty((count, dim)), np.zeros(count, OUTCOME), NO_MINIMA, NO_VALUES
    outcome["lam"], outcome["scale"] = lam, scale
    path = np.empty((max_iter + 1, dim)) if count == 1 else NO_PATH
    if len(order):
        minima, values = np.empty((count, runs, dim)), np.empty((count, runs))
    if paper:
        steps = gauss_newton.solve_block(
            block, axes, setup.reference, setup.relative, max_iter, points, x, outcome, path
        )
    else:
        steps = search_block(
            block, axes, setup.reference, setup.relative, (runs, votes, reach, max_iter), points, order, spacing,
            x, outcome, minima, values, path,
        )  # fmt: skip
    return Estimates(x, outcome, minima, values, path[: steps + 1])


def _paper_starts(setup: Setup, observations: Observations, lam: float, first: Array | None = None) -> Array:
    """(B, D): the best grid point, or that of the grid's local minima from which Gauss-Newton gets lowest."""
    assert setup.surrogate is not None
    count, chosen = setup.starts or (_MOST_STARTS if setup.model else 1), []
    for row in range(len(observations.values)):
        one = observations.take([row])
        points = grid_starts(setup, setup.surrogate, one, lam, count)
        if first is not None:
            points = np.vstack([first[row % len(first)], points[: count - 1]])
        if len(points) > 1:
            tried = search_surrogate(setup, one.take([0] * len(points)), points, lam, setup.noise.scale or 1e50, True)
            points = points[np.argsort(tried.outcome["value"], kind="stable")]
        chosen.append(points[0])
    return np.array(chosen)


def search_model(
    setup: Setup,
    observations: Observations,
    start: Array | None,
    lam: float | Array,
    scale: float | Array,
    alone: bool = False,
) -> Estimates:
    """For one data set, from the `start`, or else from the reference and points spread over the box."""
    count = 1 if alone else setup.starts or (1 if start is not None or setup.paper else _MOST_STARTS)
    first = setup.region.units(setup.reference[None] if start is None else start)
    units = np.vstack([first, spread_evenly(setup.region, count)[1:]])
    return _race(setup, observations, Candidates(units, np.zeros(count), setup.starts or 1), lam, scale)


def _refined(setup: Setup, observations: Observations, found: Estimates, loyal: bool) -> Estimates:
    """Race the surrogate's estimate against its other minima and best landmarks, as far as its error leaves doubt."""
    region, (lam, scale) = setup.region, found.outcome[["lam", "scale"]][0].tolist()
    units, values, sure, evaluations = region.units(found.x), np.zeros(1), 1, 0
    if not setup.paper and setup.starts != 1:
        others = find_minima(setup, observations, lam, scale, setup.starts or _FOR_REFINING)
        order = np.argsort(others.values[0])[: np.isfinite(others.values).sum()]
        order = order[(np.abs(others.minima[0, order] - units) > 1e-3).any(axis=1)]
        points, (best,), _ = _landmarks(setup, observations, setup.starts or _FOR_REFINING, lam)
        reserves = points[best[: 0 if setup.starts else _FOR_REFINING]]
        residuals = observations.residuals(setup.surrogate(reserves)) if setup.surrogate else reserves
        units, sure = np.vstack([units, others.minima[0, order], region.units(reserves)]), 1 + len(order)
        values = np.r_[0.0, others.values[0, order], 0.5 * np.vecdot(residuals, residuals)]
        evaluations = others.outcome["nfev"][0]
    error = np.linalg.norm(setup.surrogate_errors(observations)) or math.inf
    least = 0.5 * np.maximum(np.sqrt(2 * values) - 3 * error, 0) ** 2
    last = _race(setup, observations, Candidates(units, least, sure, loyal), lam, scale)
    if setup.noise.scale is None:
        last = _with_own_scale(setup, observations, last, search_model, None, is_settled=True)
    last.outcome["nfev"] += found.outcome["nfev"] + evaluations
    last.outcome["nit"] += found.outcome["nit"]
    last.outcome["range_end"] = found.outcome["range_end"]
    return last


def _race(
    setup: Setup, observations: Observations, candidates: Candidates, lam: float | Array, scale: float | Array
) -> Estimates:
    assert setup.model is not None
    model, (lam, scale) = setup.model, (float(np.max(number)) for number in (lam, scale))
    term, before, calls = ModelTerm(setup, model, observations, lam, scale), model.calls, setup.last_call - model.calls
    if setup.paper:
        field = [on_model.descend(term, unit, setup.last_call - model.calls) for unit in candidates.units]
        winner = min(field, key=lambda descent: descent.value)
    else:
        winner, field = race(term, candidates, calls)
    assert winner.jacobian is not None
    residual, spent, path = term.residual(winner.outputs), model.calls - before, np.array(winner.path)
    outcome = np.linalg.norm(residual), winner.value, lam, scale, len(path) - 1, spent, spent, winner.status, 0
    return Estimates(
        setup.region.points(winner.search.point[None]),
        np.array([outcome], OUTCOME),
        np.array([[descent.search.point for descent in field]]),
        np.array([[descent.value for descent in field]]),
        setup.region.points(path),
        np.vstack([residual, winner.jacobian])[None],
    )


def _with_own_scale(
    setup: Setup, observations: Observations, found: Estimates, search: Search, start: Array | None, is_settled: bool
) -> Estimates:
    """Alternate between the robust scale of the residuals and the fit for it.

    Unless the basin `is_settled`, the first round searches anew from `start`.
    """
    free, floor = int(setup.region.free.sum()), 1e-13 * observations.sizes() + 1e-100
    for _ in range(_SCALE_ROUNDS):
        if found.linearised is None:
            assert setup.surrogate is not None
            residuals = observations.residuals(setup.surrogate(found.x))
        else:
            residuals = found.linearised[:, 0]
        old, scales = found.outcome["scale"], np.maximum(robust_scales(residuals, observations, free), floor)
        if (stays := np.abs(scales / old - 1) < 0.02).all():
            break
        if found.linearised is not None and setup.model and setup.last_call - setup.model.calls < 8 * (free + 1):
            found.outcome["status"] = OUT_OF_CALLS
            break
        lam, scales = found.outcome["lam"], np.where(stays, old, scales)
        again = search(setup, observations, found.x if is_settled else start, lam, scales, is_settled)
        for count in ("nit", "nfev", "model_calls"):
            again.outcome[count] += found.outcome[count]
        if is_settled and found.linearised is not None:  # another race would be dear, so its rivals stand
            values = found.values * again.outcome["value"] / (found.outcome["value"] + 1e-300)
            again = again._replace(minima=found.minima, values=values)
        found, is_settled = again, True
    return found

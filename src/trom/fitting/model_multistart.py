"""Which descents on the true model are begun, which are dropped, and which one is finished."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.gauss_newton import CONVERGED
from trom.fitting.on_model import (
    CENTRAL,
    FORWARD,
    SURROGATE,
    Descent,
    ModelTerm,
    advance,
    begin_descents,
    take_last_step,
    too_few_calls,
)
from trom.fitting.outcome import OUT_OF_CALLS
from trom.fitting.true_model import OutOfCalls

_AT_ONCE = 4  # descents, whose calls form batches for the workers
_VOTES = 3  # that must reach the least cost before the reserves are spared
_SEARCH_SHARE = 0.75  # of the calls; the rest are kept for the best descent
_TIE = 0.01  # the relative difference of two costs that count as the same
# A descent is dropped if 8 times the reduction of its last 4 steps would leave it behind.
_PACE_STEPS = 4
_PATIENCE = 8


class Candidates(NamedTuple):
    """Starts in the order of their promise. All but the first `sure` are reserves."""

    units: Array
    least_costs: Array  # that each may reach, as far as the surrogate can tell
    sure: int
    loyal: bool = False  # the first gives the estimate, and the others only its rivals


def multistart(
    term: ModelTerm, candidates: Candidates, calls: float
) -> tuple[Descent, list[Descent]]:
    """The best descent, finished, and all that did not join another, within so many `calls`."""
    model = term.model
    last_call = model.calls + calls
    model.limit = last_call
    if len(candidates.units) > 1:
        model.limit = model.calls + max(_SEARCH_SHARE * calls, min(calls, 1))
    descents: list[Descent] = []
    try:
        _search(term, candidates, descents)
    except OutOfCalls:
        if not descents:
            raise too_few_calls(term) from None
    if not descents:
        raise model.failure()
    best = descents[0] if candidates.loyal else min(descents, key=lambda descent: descent.cost)
    model.limit = last_call
    _finish(term, best)
    model.limit = math.inf
    return best, descents


def _finish(term: ModelTerm, descent: Descent) -> None:
    settled_cost = descent.cost if descent.status == CONVERGED else math.inf
    descent.resume(CENTRAL)
    try:
        while descent.status is None:
            advance(term, [descent])
    except OutOfCalls:
        # Calls that went on the last digits, as along a flat direction, are no failure.
        is_settled = settled_cost < (1 + 1e-3) * descent.cost
        descent.status = CONVERGED if is_settled else OUT_OF_CALLS
    if descent.jacobian is None:
        raise too_few_calls(term)
    if descent.status == CONVERGED and len(descent.path) <= term.problem.options.max_iter:
        with suppress(OutOfCalls):
            take_last_step(term, descent)


def _search(term: ModelTerm, candidates: Candidates, descents: list[Descent]) -> None:
    """Add to `descents` in place, so that they remain if the calls run out."""
    source = FORWARD if term.problem.surrogate is None else SURROGATE
    waiting = np.arange(len(candidates.units))
    while len(waiting):
        count = _AT_ONCE if descents or candidates.sure > 1 else 1
        count = int(min(count, max(term.model.limit - term.model.calls, 1)))
        descents += begin_descents(term, candidates.units[waiting[:count]], source)
        waiting = waiting[count:]
        while running := [descent for descent in descents if descent.status is None]:
            advance(term, running)
            _thin(term, descents, kept=int(candidates.loyal))
        if descents:
            waiting = waiting[candidates.least_costs[waiting] <= _rival_cost(term, descents)]
            if _votes(term, descents) >= _VOTES:
                waiting = waiting[waiting < candidates.sure]


def _votes(term: ModelTerm, descents: list[Descent]) -> int:
    """How many descents reached the least cost. Those that never left a plateau say nothing."""
    level = (1 + _TIE) * min(descent.cost for descent in descents) + (1e3 * term.rounding) ** 2
    return sum(descent.votes for descent in descents if descent.cost <= level < descent.costs[0])


def _rival_cost(term: ModelTerm, descents: list[Descent]) -> float:
    """Up to which a minimum is a rival of the best: three standard deviations, as a chi-square."""
    least = min(descent.cost for descent in descents)
    dof = term.problem.degrees_of_freedom(term.observations)
    return least + 9 * max(least / dof, 0.5 * term.problem.noise.is_stated)


def _thin(term: ModelTerm, descents: list[Descent], kept: int) -> None:
    """Merge those in the basin of a better one, and stop those that cannot become a rival."""
    goal = _rival_cost(term, descents)
    for descent in descents[kept:]:
        better = (other for other in descents if other.cost < descent.cost)
        leader = next((other for other in better if _joins(term, descent, other)), None)
        has_just_moved = descent.status is None and not descent.is_linearised
        if leader is not None:
            leader.votes += descent.votes
            descents.remove(descent)
        elif has_just_moved and _is_hopeless(term, descent, goal):
            descent.status = CONVERGED


def _joins(term: ModelTerm, descent: Descent, leader: Descent) -> bool:
    """Whether it is near, and the leader's linear model explains its residual."""
    offset = descent.search.point - leader.search.point
    widths = term.region.upper - term.region.lower
    if leader.jacobian is None or (np.abs(offset) > 0.1 * widths).any():
        return False
    predicted = offset @ leader.jacobian
    mismatch = term.residual(descent.outputs) - term.residual(leader.outputs) - predicted
    return bool(mismatch @ mismatch <= 0.1 * (predicted @ predicted) + 1e-4 * leader.cost)


def _is_hopeless(term: ModelTerm, descent: Descent, goal: float) -> bool:
    """By its pace, and sooner if even its linear model stays behind."""
    costs = descent.costs
    if descent.source == SURROGATE or len(costs) < 3 or descent.cost <= goal:
        return False
    if len(costs) > 2 * _PACE_STEPS:
        recent_reduction = costs[-1 - _PACE_STEPS] - descent.cost
        if descent.cost - _PATIENCE * recent_reduction > goal:
            return True
    free = term.region.free
    hessian = (descent.search.hessian * free).T * free
    gradient = descent.search.gradient
    predicted_reduction = 0.5 * gradient @ np.linalg.lstsq(hessian, gradient, 1e-14)[0]
    last_reduction = costs[-2] - descent.cost
    return bool(descent.cost - max(2 * predicted_reduction, _PATIENCE * last_reduction) > goal)

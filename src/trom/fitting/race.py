# ruff: noqa: E501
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

_HEAT = 4  # descents that run together
_VOTES = 3  # that must reach the best value before the reserves are spared
_RACE_SHARE = 0.75  # of the calls; the rest are kept for the winner
_PACE_STEPS, _PATIENCE = (
    4,
    8,
)  # a descent is dropped if 8 times the gain of its last 4 steps leaves it behind
_TIE = 0.01


class Candidates(NamedTuple):
    """Starts in the order of their promise. All but the first `sure` are reserves."""

    units: Array
    least: Array  # the lowest value that each may reach, as far as the surrogate can tell
    sure: int
    loyal: bool = False  # the first gives the estimate, and the others only its rivals


def race(term: ModelTerm, candidates: Candidates, calls: float) -> tuple[Descent, list[Descent]]:
    """The finished winner, and all that did not join another, within `calls` calls of the model."""
    model, field = term.model, list[Descent]()
    last = model.calls + calls
    model.limit = (
        last
        if len(candidates.units) == 1
        else model.calls + max(_RACE_SHARE * calls, min(calls, 1))
    )
    try:
        _run_heats(term, candidates, field)
    except OutOfCalls:
        if not field:
            raise too_few_calls(term) from None
    if not field:
        raise model.failure()
    winner = field[0] if candidates.loyal else min(field, key=lambda descent: descent.cost)
    model.limit = last
    settled = winner.cost if winner.status == CONVERGED else math.inf
    winner.resume(CENTRAL)
    try:
        while winner.status is None:
            advance(term, [winner])
    except OutOfCalls:
        # Calls that went on the last digits of a settled descent, as along a flat direction, are no failure.
        winner.status = CONVERGED if settled < (1 + 1e-3) * winner.cost else OUT_OF_CALLS
    if winner.jacobian is None:
        raise too_few_calls(term)
    if winner.status == CONVERGED and len(winner.path) <= term.problem.options.max_iter:
        with suppress(OutOfCalls):
            take_last_step(term, winner)
    model.limit = math.inf
    return winner, field


def _run_heats(term: ModelTerm, candidates: Candidates, field: list[Descent]) -> None:
    units, least, sure, loyal = candidates
    source = FORWARD if term.problem.surrogate is None else SURROGATE
    waiting, spare = (
        list(range(len(units))),
        max(int(term.observations.counts()[0] - term.region.free.sum()), 1),
    )
    while waiting:
        room = int(
            min(_HEAT if field or sure > 1 else 1, max(term.model.limit - term.model.calls, 1))
        )
        heat, waiting = waiting[:room], waiting[room:]
        begun = begin_descents(term, units[heat], source)
        field += begun
        while running := [descent for descent in field if descent.status is None]:
            advance(term, running)
            _thin(term, field, _goal(term, field, spare), int(loyal))
        if field:
            goal, votes = _goal(term, field, spare), _votes(term, field)
            waiting = [
                number
                for number in waiting
                if least[number] <= goal and (number < sure or votes < _VOTES)
            ]


def _votes(term: ModelTerm, field: list[Descent]) -> int:
    """How many descents reached the best value. Those that never left a plateau say nothing."""
    level = (1 + _TIE) * min(descent.cost for descent in field) + (1e3 * term.rounding) ** 2
    return sum(descent.votes for descent in field if descent.cost <= level < descent.costs[0])


def _goal(term: ModelTerm, field: list[Descent], spare: int) -> float:
    """The value up to which a minimum is a rival of the best: three standard errors, in terms of chi-square."""
    best = min(descent.cost for descent in field)
    return best + 9 * max(best / spare, 0.5 * term.problem.noise.is_stated)


def _thin(term: ModelTerm, field: list[Descent], goal: float, kept: int) -> None:
    """Merge the descents that lie in the bowl of a better one, and stop those that cannot reach the goal."""
    for descent in field[kept:]:
        leader = next(
            (
                other
                for other in field
                if other.cost < descent.cost and _joins(term, descent, other)
            ),
            None,
        )
        if leader is not None:
            leader.votes += descent.votes
            field.remove(descent)
        elif (
            descent.status is None
            and not descent.is_linearised
            and _is_hopeless(term, descent, goal)
        ):
            descent.status = CONVERGED


def _joins(term: ModelTerm, descent: Descent, leader: Descent) -> bool:
    """Whether it is near, and the leader's linear model explains its residual."""
    offset = descent.search.point - leader.search.point
    if (
        leader.jacobian is None
        or (np.abs(offset) > 0.1 * (term.region.upper - term.region.lower)).any()
    ):
        return False
    predicted = offset @ leader.jacobian
    mismatch = term.residual(descent.outputs) - term.residual(leader.outputs) - predicted
    return bool(mismatch @ mismatch <= 0.1 * (predicted @ predicted) + 1e-4 * leader.cost)


def _is_hopeless(term: ModelTerm, descent: Descent, goal: float) -> bool:
    """By its pace, and sooner if even its linear model stays behind."""
    values = descent.costs
    if descent.source == SURROGATE or len(values) < 3 or descent.cost <= goal:
        return False
    if (
        len(values) > 2 * _PACE_STEPS
        and descent.cost - _PATIENCE * (values[-1 - _PACE_STEPS] - descent.cost) > goal
    ):
        return True
    hessian, gradient = (
        (descent.search.hessian * term.region.free).T * term.region.free,
        descent.search.gradient,
    )
    most = 0.5 * gradient @ np.linalg.lstsq(hessian, gradient, 1e-14)[0]
    return bool(descent.cost - max(2 * most, _PATIENCE * (values[-2] - descent.cost)) > goal)

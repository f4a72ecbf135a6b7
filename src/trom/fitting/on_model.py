"""Descents on the true model. Several advance together, so that each batch of calls can keep the workers busy."""

from dataclasses import dataclass, field

import numpy as np

from trom._support.arrays import Array
from trom.core import losses
from trom.core.interpolation import interpolate_many
from trom.core.region import Penalty, add_penalty, penalty_at
from trom.errors import OptionError
from trom.fitting.levenberg import Search, begin, bend, finish, is_poor, judge, new_search, propose
from trom.fitting.noise import Observations, whiten
from trom.fitting.outcome import BLOCKED, CONVERGED, ON_MODEL, OUT_OF_ITERATIONS
from trom.fitting.setup import Setup
from trom.fitting.true_model import TrueModel

# Sources of the Jacobian, from the cheapest, and the relative gain down to which each serves.
SURROGATE, FORWARD, CENTRAL = range(3)
_TOLERANCES = {SURROGATE: 1e-3, FORWARD: 1e-5, CENTRAL: ON_MODEL}


class ModelTerm:
    """The objective of one data set on the true model, in the unit cube."""

    def __init__(self, setup: Setup, model: TrueModel, observations: Observations, lam: float, scale: float) -> None:
        self.setup, self.model, self.observations, self.region = setup, model, observations, setup.region
        self.penalty = Penalty(setup.region.axes, lam, setup.reference, setup.relative)
        self.weights, noise = observations.all_weights()[0], setup.noise
        self.loss = losses.Loss(noise.loss, scale, noise.groups, np.empty((2, len(noise.group_names))))
        self.rounding = 1e-15 * float(observations.sizes()[0])

    def outputs(self, units: Array) -> Array:
        return self.model(self.region.points(units))

    def residual(self, outputs: Array) -> Array:
        return self.observations.residuals(outputs[None])[0]

    def weighed(self, residual: Array) -> tuple[float, Array]:
        """The data term, and the factors that make it a sum of squares near here."""
        factors = np.ones_like(residual)
        if self.loss.kind == losses.LINEAR:
            return 0.5 * float(np.vdot(residual, residual)), factors
        return losses.reweigh(self.loss, residual, self.weights, factors), factors

    def value(self, unit: Array, outputs: Array) -> float:
        return self.weighed(self.residual(outputs))[0] + penalty_at(self.penalty, unit)

    def jacobians(self, units: Array, outputs: Array, source: int) -> Array:
        """(B, D, N_obs), whitened."""
        surrogate, points = self.setup.surrogate, self.region.points(units)
        if source == SURROGATE and surrogate is not None:
            slopes = interpolate_many(surrogate.table, units, True)[:, 1:] @ surrogate.basis.T
        else:
            slopes = self.model.jacobians(self.region.box, points, outputs, source == CENTRAL)
            slopes = slopes * self.region.whole.stretch(points)[:, :, None]
        return whiten(slopes, self.observations.whitener) * self.weights

    def fill(self, jacobian: Array, residual: Array, hessian: Array, gradient: Array) -> None:
        """The data term's Gauss-Newton Hessian and gradient."""
        factors = self.weighed(residual)[1]
        scaled = np.ascontiguousarray((jacobian * factors).T)
        hessian[:], gradient[:] = scaled.T @ scaled, scaled.T @ (factors * residual)


@dataclass(eq=False)
class Descent:
    """`status` is None while it goes on. `values` has the objective at each point of `path`."""

    search: Search
    outputs: Array
    source: int
    jacobian: Array | None = None  # the latest
    is_linearised: bool = False  # whether that is at the present point
    has_failed: bool = False  # whether the model did at the last trial
    status: int | None = None
    path: list[Array] = field(default_factory=list)
    values: list[float] = field(default_factory=list)
    votes: int = 1

    @property
    def value(self) -> float:
        return self.values[-1]

    def resume(self, source: int) -> None:
        self.source, self.status, self.is_linearised, self.has_failed = source, None, False, False
        self.search.state[0]["trusted"] = True

    def note_step(self, outputs: Array) -> None:
        self.outputs, self.is_linearised = outputs, False
        self.path.append(self.search.point.copy())
        self.values.append(float(self.search.state[0]["value"]))


def begin_descents(term: ModelTerm, units: Array, source: int) -> list[Descent | None]:
    """None for a start at which the model fails."""
    descents: list[Descent | None] = []
    for unit, outputs in zip(units, term.outputs(units), strict=True):
        descent, value = Descent(new_search(len(unit)), outputs, source), term.value(unit, outputs)
        descent.search.point[:] = unit
        begin(descent.search, term.region.axes, value)
        descent.note_step(outputs)
        descents.append(descent if np.isfinite(value) else None)
    return descents


def advance(term: ModelTerm, descents: list[Descent]) -> None:
    """One trial step of each, or its end."""
    _linearise(term, [descent for descent in descents if not descent.is_linearised])
    moving = [descent for descent in descents if _goes_on(term, descent)]
    tried = dict(zip(moving, _try(term, moving), strict=True))
    bent = [descent for descent in moving if _bends(term, descent, *tried[descent])]
    tried |= zip(bent, _try(term, bent), strict=True)
    for descent, (outputs, value) in tried.items():
        state = descent.search.state[0]
        is_misled, damping = descent.source == SURROGATE and is_poor(descent.search, value), float(state["damping"])
        descent.has_failed = bool(np.isnan(value))
        if judge(descent.search, value):
            descent.note_step(outputs)
        if is_misled:
            descent.resume(FORWARD)
            state["damping"] = damping


def take_last_step(term: ModelTerm, descent: Descent) -> None:
    """It is too small for the objective to confirm, but exact for the linear model."""
    search, before = descent.search, descent.search.point.copy()
    finish(search)
    if (search.point != before).any():
        point, search.point[:] = search.point.copy(), before
        outputs = term.outputs(point[None])[0]
        if (value := term.value(point, outputs)) <= descent.value * (1 + 1e-9):
            search.point[:], search.state[0]["value"] = point, value
            descent.note_step(outputs)


def too_few_calls(term: ModelTerm) -> OptionError:
    goal = "the choice of lambda" if term.setup.lam is None else "one step from each start"
    return OptionError(f"max_calls={term.setup.max_calls} does not allow {goal}; raise it")


def _linearise(term: ModelTerm, descents: list[Descent]) -> None:
    for source in {descent.source for descent in descents}:
        alike = [descent for descent in descents if descent.source == source]
        units, outputs = np.array([one.search.point for one in alike]), np.array([one.outputs for one in alike])
        for descent, jacobian in zip(alike, term.jacobians(units, outputs, source), strict=True):
            search, descent.jacobian, descent.is_linearised = descent.search, jacobian, True
            term.fill(jacobian, term.residual(descent.outputs), search.hessian, search.gradient)
            add_penalty(term.penalty, search.point, search.gradient, search.hessian)


def _goes_on(term: ModelTerm, descent: Descent) -> bool:
    if not propose(descent.search, _TOLERANCES[descent.source] * descent.value + term.rounding * descent.value**0.5):
        if descent.source == SURROGATE:
            descent.resume(FORWARD)
        else:
            descent.status = BLOCKED if descent.has_failed else CONVERGED
        return False
    if len(descent.path) > term.setup.max_iter:
        descent.status = OUT_OF_ITERATIONS
    return descent.status is None


def _try(term: ModelTerm, descents: list[Descent]) -> list[tuple[Array, float]]:
    if not descents:
        return []
    trials = np.array([descent.search.trial for descent in descents])
    outputs = term.outputs(trials)
    return [(row, term.value(trial, row)) for trial, row in zip(trials, outputs, strict=True)]


def _bends(term: ModelTerm, descent: Descent, outputs: Array, value: float) -> bool:
    search = descent.search
    if descent.jacobian is None or not (np.isfinite(value) and is_poor(search, value)):
        return False
    factors = term.weighed(term.residual(descent.outputs))[1]
    search.pull[:] = descent.jacobian @ (factors**2 * term.residual(outputs))
    add_penalty(term.penalty, search.trial, search.pull, search.hessian[:0])
    return bend(search, value)

"""Descents on the true model. Several advance together, so that a batch keeps the workers busy."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.gauss_newton import CONVERGED, MODEL_ROUNDING, OUT_OF_ITERATIONS
from trom.core.interpolation import interpolate_many
from trom.core.penalty import add_penalty, penalty_at
from trom.core.reduction import whiten
from trom.errors import OptionError
from trom.fitting.levenberg import (
    Search,
    accept_step,
    begin,
    finish,
    geodesic_correction,
    is_poor,
    new_search,
    propose_step,
)
from trom.fitting.likelihood import Likelihood
from trom.fitting.losses import Reweighed
from trom.fitting.noise import Observations
from trom.fitting.outcome import BLOCKED
from trom.fitting.problem import InverseProblem
from trom.fitting.true_model import TrueModel

# Sources of the Jacobian, from the cheapest, and the relative reduction down to which each serves.
SURROGATE, FORWARD, CENTRAL = range(3)
_TOLERANCES = {SURROGATE: 1e-3, FORWARD: 1e-5, CENTRAL: MODEL_ROUNDING}


class TooFewCalls(OptionError):
    """The calls ran out before a descent had a Jacobian."""


class Trial(NamedTuple):
    outputs: Array
    cost: float


class ModelTerm:
    """The objective of one data set on the true model, in the unit cube."""

    def __init__(
        self,
        problem: InverseProblem,
        model: TrueModel,
        observations: Observations,
        lam: float,
        scale: float,
    ) -> None:
        self.problem = problem
        self.model = model
        self.observations = observations
        self.region = problem.region
        self.penalty = problem.penalty(lam)
        self.weights = observations.all_weights()[0]
        self.likelihood = Likelihood(problem.noise, observations, self.region.free.sum(), scale)
        self.rounding = 1e-15 * float(observations.sizes()[0])  # of the whitened residual

    def outputs(self, units: Array) -> Array:
        return self.model(self.region.points(units))

    def residual(self, outputs: Array) -> Array:
        return self.observations.residuals(outputs[None])[0]

    def reweighed(self, outputs: Array) -> Reweighed:
        return self.likelihood.reweigh(self.residual(outputs)[None])

    def cost(self, unit: Array, outputs: Array) -> float:
        return float(self.reweighed(outputs).costs[0]) + penalty_at(self.penalty, unit)

    def jacobians(self, units: Array, outputs: Array, source: int) -> Array:
        """(B, D, N_obs), whitened."""
        surrogate = self.problem.surrogate
        if source == SURROGATE and surrogate is not None:
            slopes = interpolate_many(surrogate.table, units, True)[:, 1:] @ surrogate.basis.T
        else:
            points = self.region.points(units)
            slopes = self.model.jacobians(self.region.box, points, outputs, source == CENTRAL)
            slopes = slopes * self.region.whole.stretch(points)[:, :, None]
        return whiten(slopes, self.observations.whitener) * self.weights

    def normal_equations(
        self, jacobian: Array, outputs: Array, hessian: Array, gradient: Array
    ) -> None:
        """Fill in the data term's Gauss-Newton Hessian and gradient."""
        found = self.reweighed(outputs)
        scaled = np.ascontiguousarray((jacobian * found.factors).T)
        hessian[:] = scaled.T @ scaled
        gradient[:] = scaled.T @ found.residuals[0]


@dataclass(eq=False)
class Descent:
    """`status` is None while it goes on. `costs` has the objective at each point of `path`."""

    search: Search
    outputs: Array
    source: int
    jacobian: Array | None = None  # the latest
    is_linearised: bool = False  # whether that is at the present point
    has_failed: bool = False  # whether the model did at the last trial
    status: int | None = None
    path: list[Array] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    votes: int = 1

    @property
    def cost(self) -> float:
        return self.costs[-1]

    def resume(self, source: int) -> None:
        """Go on with another source of the Jacobian."""
        self.source = source
        self.status = None
        self.is_linearised = False
        self.has_failed = False
        self.search.state[0]["is_accurate"] = True

    def note_step(self, outputs: Array) -> None:
        self.outputs = outputs
        self.is_linearised = False
        self.path.append(self.search.point.copy())
        self.costs.append(float(self.search.state[0]["cost"]))


def begin_descents(term: ModelTerm, units: Array, source: int) -> list[Descent]:
    """One from each start at which the model works."""
    descents = []
    for unit, outputs in zip(units, term.outputs(units), strict=True):
        cost = term.cost(unit, outputs)
        if np.isfinite(cost):
            descent = Descent(new_search(len(unit)), outputs, source)
            descent.search.point[:] = unit
            begin(descent.search, term.region.axes, cost)
            descent.note_step(outputs)
            descents.append(descent)
    return descents


def advance(term: ModelTerm, descents: list[Descent]) -> None:
    """One trial step of each, or its end."""
    _linearise(term, [descent for descent in descents if not descent.is_linearised])
    moving = [descent for descent in descents if _propose(term, descent)]
    trials = _evaluate_trials(term, moving)
    corrected = [descent for descent in moving if _correct(term, descent, trials[descent])]
    trials |= _evaluate_trials(term, corrected)

    for descent, trial in trials.items():
        state = descent.search.state[0]
        damping = float(state["damping"])
        is_misled = descent.source == SURROGATE and is_poor(descent.search, trial.cost)
        descent.has_failed = bool(np.isnan(trial.cost))
        if accept_step(descent.search, trial.cost):
            descent.note_step(trial.outputs)
        if is_misled:  # the Jacobian was at fault, and not the damping
            descent.resume(FORWARD)
            state["damping"] = damping


def take_last_step(term: ModelTerm, descent: Descent) -> None:
    """It is too small for the objective to confirm, but exact for the linear model."""
    search = descent.search
    before = search.point.copy()
    finish(search)
    if (search.point == before).all():
        return
    point = search.point.copy()
    search.point[:] = before
    outputs = term.outputs(point[None])[0]
    cost = term.cost(point, outputs)
    if cost <= descent.cost * (1 + 1e-9):
        search.point[:] = point
        search.state[0]["cost"] = cost
        descent.note_step(outputs)


def too_few_calls(term: ModelTerm) -> OptionError:
    goal = "the choice of lambda" if term.problem.lam is None else "one step from each start"
    max_calls = term.problem.options.max_calls
    return TooFewCalls(f"max_calls={max_calls} does not allow {goal}; raise it")


def _linearise(term: ModelTerm, descents: list[Descent]) -> None:
    for source in {descent.source for descent in descents}:
        alike = [descent for descent in descents if descent.source == source]
        units = np.array([descent.search.point for descent in alike])
        outputs = np.array([descent.outputs for descent in alike])
        for descent, jacobian in zip(alike, term.jacobians(units, outputs, source), strict=True):
            search = descent.search
            descent.jacobian = jacobian
            descent.is_linearised = True
            term.normal_equations(jacobian, descent.outputs, search.hessian, search.gradient)
            add_penalty(term.penalty, search.point, search.gradient, search.hessian)


def _propose(term: ModelTerm, descent: Descent) -> bool:
    """Whether there is a trial to evaluate. If not, the descent ends or changes its Jacobian."""
    negligible = _TOLERANCES[descent.source] * descent.cost + term.rounding * descent.cost**0.5
    if not propose_step(descent.search, negligible):
        if descent.source == SURROGATE:
            descent.resume(FORWARD)
        else:
            descent.status = BLOCKED if descent.has_failed else CONVERGED
        return False
    if len(descent.path) > term.problem.options.max_iter:
        descent.status = OUT_OF_ITERATIONS
    return descent.status is None


def _evaluate_trials(term: ModelTerm, descents: list[Descent]) -> dict[Descent, Trial]:
    if not descents:
        return {}
    outputs = term.outputs(np.array([descent.search.trial for descent in descents]))
    return {
        descent: Trial(row, term.cost(descent.search.trial, row))
        for descent, row in zip(descents, outputs, strict=True)
    }


def _correct(term: ModelTerm, descent: Descent, trial: Trial) -> bool:
    """Whether a poor trial was moved by the geodesic correction."""
    search = descent.search
    if descent.jacobian is None or not (np.isfinite(trial.cost) and is_poor(search, trial.cost)):
        return False
    factors = term.reweighed(descent.outputs).factors[0]
    search.trial_gradient[:] = descent.jacobian @ (
        factors * term.reweighed(trial.outputs).residuals[0]
    )
    add_penalty(term.penalty, search.trial, search.trial_gradient, search.hessian[:0])
    return geodesic_correction(search, trial.cost)

"""The two ways to search the true model, for one data set: the default, and the paper's."""

import math
from abc import ABC, abstractmethod

import numpy as np

from trom._support.arrays import Array
from trom.core.discrepancy import WITHIN_RANGE
from trom.fitting import jitter, paper_on_model
from trom.fitting.likelihood import Likelihood
from trom.fitting.model_multistart import Candidates, multistart
from trom.fitting.noise import Observations
from trom.fitting.on_model import Descent, ModelTerm, TooFewCalls
from trom.fitting.outcome import OUTCOME, Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.solvers import DEFAULT_STARTS, PerRow, find_minima
from trom.fitting.starts import best_starts, spread_evenly
from trom.fitting.true_model import NoStart

_FOR_REFINING = 64  # starts on the surrogate, which cost nothing beside one call of the model
_SAME_MINIMUM = 1e-3  # of the box's width


class ModelSolver(ABC):
    """A `Solver` on the true model, which can also `refine` a surrogate's estimate."""

    default_starts: int

    @abstractmethod
    def run(self, term: ModelTerm, candidates: Candidates) -> tuple[Descent, list[Descent]]:
        """The best descent from these starts, and all that ended apart."""

    @abstractmethod
    def candidates(
        self, problem: InverseProblem, observations: Observations, found: Estimates
    ) -> tuple[Candidates, int]:
        """The starts for refining, and the evaluations of the surrogate that they took."""

    def descend(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        candidates = Candidates(
            problem.region.units(start), np.zeros(1), problem.options.starts or 1
        )
        return self._solve(problem, observations, candidates, lam, scale)

    def search(
        self,
        problem: InverseProblem,
        observations: Observations,
        start: Array | None,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        """From the `start`, or else the reference, and from points spread over the box."""
        count = problem.options.starts or self.default_starts
        first = problem.region.units(problem.reference[None] if start is None else start)
        units = np.vstack([first, spread_evenly(problem.region, count)[1:]])
        candidates = Candidates(units, np.zeros(count), problem.options.starts or 1)
        return self._solve(problem, observations, candidates, lam, scale)

    def common_start(
        self, problem: InverseProblem, observations: Observations, start: Array | None
    ) -> Array:
        if problem.options.starts is None:
            return problem.reference[None]
        return self.search(problem, observations, start, 0.0, 1.0).x

    def refine(
        self, problem: InverseProblem, observations: Observations, found: Estimates, loyal: bool
    ) -> Estimates:
        """Go on from the surrogate's estimate. If `loyal`, other starts serve only the warnings."""
        candidates, evaluations = self.candidates(problem, observations, found)
        candidates = candidates._replace(loyal=loyal)
        outcome = found.outcome
        refined = self._solve(problem, observations, candidates, outcome["lam"], outcome["scale"])
        refined.outcome["nfev"] += evaluations
        return refined

    def _solve(
        self,
        problem: InverseProblem,
        observations: Observations,
        candidates: Candidates,
        lam: PerRow,
        scale: PerRow,
    ) -> Estimates:
        model = problem.model
        assert model is not None
        lam = float(np.max(lam))
        scale = float(np.max(scale))
        calls_before = model.calls
        term = ModelTerm(problem, model, observations, lam, scale)
        best, descents = self.run(term, candidates)
        assert best.jacobian is not None

        residual = term.residual(best.outputs)
        outcome = np.zeros(1, OUTCOME)
        outcome["residual"] = np.linalg.norm(term.reweighed(best.outputs).deviances)
        outcome["cost"] = best.cost
        outcome["lam"] = lam
        outcome["scale"] = scale
        outcome["nit"] = len(best.path) - 1
        outcome["nfev"] = outcome["model_calls"] = model.calls - calls_before
        outcome["status"] = best.status
        outcome["range_end"] = WITHIN_RANGE
        return Estimates(
            x=problem.region.points(best.search.point[None]),
            outcome=outcome,
            minima=np.array([[descent.search.point for descent in descents]]),
            costs=np.array([[descent.cost for descent in descents]]),
            path=problem.region.points(np.array(best.path)),
            linearised=np.vstack([residual, best.jacobian])[None],
        )


class ModelGaussNewton(ModelSolver):
    default_starts = 1

    def run(self, term: ModelTerm, candidates: Candidates) -> tuple[Descent, list[Descent]]:
        descents = []
        errors = []
        for start in candidates.units:
            # A start that fails, or for which no calls are left, must not spoil the others.
            try:
                descents.append(paper_on_model.descend(term, start))
            except (NoStart, TooFewCalls) as error:
                errors.append(error)
        if not descents:
            raise errors[0]
        return min(descents, key=lambda descent: descent.cost), descents

    def candidates(
        self, problem: InverseProblem, observations: Observations, found: Estimates
    ) -> tuple[Candidates, int]:
        return _estimate_alone(problem, found), 0


class ModelLevenbergMarquardt(ModelSolver):
    default_starts = DEFAULT_STARTS

    def run(self, term: ModelTerm, candidates: Candidates) -> tuple[Descent, list[Descent]]:
        return multistart(term, candidates, term.model.calls_left - jitter.CALLS)

    def candidates(
        self, problem: InverseProblem, observations: Observations, found: Estimates
    ) -> tuple[Candidates, int]:
        """The surrogate's estimate, then its other minima, then its best candidate starts."""
        starts = problem.options.starts
        if starts == 1:
            return _estimate_alone(problem, found), 0
        assert problem.surrogate is not None
        region = problem.region
        lam = float(found.outcome["lam"][0])
        estimate = region.units(found.x)

        others = find_minima(
            problem, observations, lam, found.outcome["scale"], starts or _FOR_REFINING
        )
        order = np.argsort(others.costs[0])[: np.isfinite(others.costs).sum()]
        is_elsewhere = (np.abs(others.minima[0, order] - estimate) > _SAME_MINIMUM).any(axis=1)
        order = order[is_elsewhere]

        promising = best_starts(problem, observations, starts or _FOR_REFINING, lam)
        reserves = promising.points[promising.order[0, : 0 if starts else _FOR_REFINING]]
        likelihood = Likelihood(problem.noise, observations, 0, found.outcome["scale"])
        residuals = likelihood.residuals(problem.surrogate(reserves))

        units = np.vstack([estimate, others.minima[0, order], region.units(reserves)])
        costs = np.r_[0.0, others.costs[0, order], 0.5 * np.vecdot(residuals, residuals)]
        # The model's residual may be three of the surrogate's errors below the surrogate's own.
        factors = likelihood.reweigh(observations.residuals(problem.surrogate(found.x))).factors
        errors = likelihood.reweigh_errors(problem.surrogate_errors(observations), factors)
        error = np.linalg.norm(errors) or math.inf
        least_costs = 0.5 * np.maximum(np.sqrt(2 * costs) - 3 * error, 0) ** 2
        return Candidates(units, least_costs, 1 + len(order)), others.outcome["nfev"][0]


def _estimate_alone(problem: InverseProblem, found: Estimates) -> Candidates:
    return Candidates(problem.region.units(found.x), np.zeros(1), 1)

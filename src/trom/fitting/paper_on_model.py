"""The paper's Gauss-Newton method on the true model."""

import numpy as np

from trom._support.arrays import Array
from trom.core.gauss_newton import gauss_newton
from trom.fitting.levenberg import new_search
from trom.fitting.on_model import CENTRAL, Descent, ModelTerm, too_few_calls
from trom.fitting.outcome import ON_MODEL, OUT_OF_CALLS
from trom.fitting.true_model import OutOfCalls


class _Remembering:
    """The data term as `gauss_newton` calls it. No point costs a second call."""

    def __init__(self, term: ModelTerm) -> None:
        self.term, self.seen, self.linearisations = term, dict[bytes, Array](), 0
        self.jacobian: Array | None = None

    def outputs(self, unit: Array) -> Array:
        if (key := unit.tobytes()) not in self.seen:
            self.seen[key] = self.term.outputs(unit[None])[0]
        return self.seen[key]

    def misfit(self, unit: Array) -> float:
        return self.term.weighed(self.term.residual(self.outputs(unit)))[0]

    def linearise(self, unit: Array, hessian: Array, gradient: Array) -> None:
        self.linearisations += 1
        self.jacobian = self.term.jacobians(unit[None], self.outputs(unit)[None], CENTRAL)[0]
        self.term.fill(self.jacobian, self.term.residual(self.outputs(unit)), hessian, gradient)


def descend(term: ModelTerm, start: Array, calls: float) -> Descent:
    """From a start in the unit cube, within `calls` calls of the model."""
    search, problem, dim, max_iter = new_search(len(start)), _Remembering(term), len(start), term.setup.max_iter
    unit, path, work = search.point, np.empty((max_iter + 1, dim)), np.empty((2 * dim + 3, dim))
    unit[:], term.model.limit = start, term.model.calls + calls
    try:
        if np.isnan(problem.outputs(unit)[0]):
            raise term.model.failure()
        status, nit, _ = gauss_newton.py_func(problem, term.penalty, ON_MODEL, max_iter, unit, path, work)
    except OutOfCalls:
        status, nit = OUT_OF_CALLS, problem.linearisations - 1
    if problem.jacobian is None:
        raise too_few_calls(term)
    outputs, units = problem.outputs(unit), list(term.region.units(path[: nit + 1]))
    values = [term.value(unit, outputs)]
    return Descent(search, outputs, CENTRAL, problem.jacobian, status=status, path=units, values=values)

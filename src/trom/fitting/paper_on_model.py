"""The paper's Gauss-Newton method on the true model, with a noise model and a budget of calls."""

import numpy as np

from trom._support.arrays import Array
from trom.core.gauss_newton import MODEL_ROUNDING, gauss_newton, new_iteration
from trom.fitting.levenberg import new_search
from trom.fitting.on_model import CENTRAL, Descent, ModelTerm, too_few_calls
from trom.fitting.outcome import OUT_OF_CALLS
from trom.fitting.true_model import OutOfCalls


class _DataTerm:
    """The data term as `gauss_newton` calls it. No point costs a second call."""

    def __init__(self, term: ModelTerm) -> None:
        self.linearisations = 0
        self.jacobian: Array | None = None
        self._term = term
        self._known: dict[bytes, Array] = {}

    def outputs(self, point: Array) -> Array:
        key = point.tobytes()
        if key not in self._known:
            self._known[key] = self._term.outputs(point[None])[0]
        return self._known[key]

    def evaluate(self, point: Array) -> float:
        return float(self._term.reweighed(self.outputs(point)).costs[0])

    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        self.linearisations += 1
        outputs = self.outputs(point)
        self.jacobian = self._term.jacobians(point[None], outputs[None], CENTRAL)[0]
        self._term.normal_equations(self.jacobian, outputs, hessian, gradient)


def descend(term: ModelTerm, start: Array) -> Descent:
    """From a start in the unit cube, within the calls that are left."""
    dim = len(start)
    max_iter = term.problem.options.max_iter
    data_term = _DataTerm(term)
    search = new_search(dim)
    point = search.point
    point[:] = start
    path = np.empty((max_iter + 1, dim))
    work = new_iteration(dim)
    term.model.limit = term.model.last_call
    try:
        if np.isnan(data_term.outputs(point)[0]):
            raise term.model.failure()
        result = gauss_newton(data_term, term.penalty, point, max_iter, MODEL_ROUNDING, work, path)
        status = result.status
        nit = result.nit
    except OutOfCalls:
        status = OUT_OF_CALLS
        nit = data_term.linearisations - 1
    if data_term.jacobian is None:
        raise too_few_calls(term)

    outputs = data_term.outputs(point)
    descent = Descent(search, outputs, CENTRAL, data_term.jacobian, status=status)
    descent.path = list(term.region.units(path[: nit + 1]))
    descent.costs = [term.cost(point, outputs)]
    return descent

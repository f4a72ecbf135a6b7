"""The inverse problem of section 3, from data to an estimate:

    minimise  1/2 |f(alpha) - y|^2 + lam/2 |alpha - reference|^2  over the box,    equation (12)

where f is the surrogate or, for comparison, the model itself. The paper's whole method is

    surrogate = ...                                         # see `compress`
    start = initial_guess(surrogate, y, lam, reference)     # section 3.4
    alpha = invert_surrogate(surrogate, y, lam, reference, start).x

with `discrepancy.largest_lambda` round the last two lines. These functions trust their arguments.
`trom.invert` checks them, and adds noise models, several starts and error bars.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.cache import cached
from trom._support.jit import kernel
from trom.core.box import Box
from trom.core.differences import difference_jacobians
from trom.core.gauss_newton import MODEL_ROUNDING, SURROGATE_ROUNDING, gauss_newton, new_iteration
from trom.core.objective import EMPTY, DataSets, data_sets, misfit_of, new_workspace
from trom.core.penalty import Penalty
from trom.core.region import Region, store_parameters, to_unit
from trom.core.surrogate import Surrogate


class Solution(NamedTuple):
    """For a batch, each field has a leading axis of data sets."""

    x: Array
    residual: Any  # |f(x) - y|
    nit: Any
    nfev: Any  # evaluations of f, those for differences included
    status: Any  # see `gauss_newton`
    path: Array = EMPTY  # (nit + 1, D): the iterates, for one data set on a surrogate


def whole_region(surrogate: Surrogate) -> Region:
    box = surrogate.box
    return cached(surrogate, Region, None, lambda: Region(box, box, surrogate.grid.shape))


def invert_surrogate(
    surrogate: Surrogate,
    y: Array,
    lam: float,
    reference: Array,
    start: Array,
    *,
    max_iter: int = 100,
    reduced: bool = True,
    differences: bool = False,
) -> Solution:
    """Gauss-Newton on the surrogate, for (N_obs,) data or a batch (B, N_obs).

    By default it solves the reduced problem, equation (15), with the Jacobian of equation (16).
    Section 6.6 compares that with observation space (not `reduced`) and with `differences`.
    """
    values = np.array(y, float, ndmin=2, order="C")
    data = data_sets(surrogate, values, reduced=reduced, differences=differences)
    penalty = Penalty(whole_region(surrogate).axes, float(lam), np.array(reference, float), False)
    x = np.empty((len(values), surrogate.box.dim))
    x[:] = start
    is_batch = np.ndim(y) == 2
    path = EMPTY if is_batch else np.empty((max_iter + 1, surrogate.box.dim))
    residual, nit, nfev, status = _solve_each(data, penalty, max_iter, x, path)
    if is_batch:
        return Solution(x, residual, nit, nfev, status)
    return Solution(x[0], residual[0], nit[0], nfev[0], status[0], path[: nit[0] + 1])


@kernel
def _solve_each(
    data: DataSets, penalty: Penalty, max_iter: int, x: Array, path: Array
) -> tuple[Array, Indices, Indices, Indices]:
    """Replace each start in x by its estimate. Returns residual, nit, nfev and status."""
    count, dim = x.shape
    residual = np.empty(count)
    nit = np.empty(count, np.int64)
    nfev = np.empty(count, np.int64)
    status = np.empty(count, np.int64)
    point = np.empty(dim)
    workspace = new_workspace(data)
    iteration = new_iteration(dim)
    for row in range(count):
        misfit = misfit_of(data, row, workspace)
        for axis in range(dim):
            point[axis] = to_unit(penalty.axes, axis, x[row, axis])
        result = gauss_newton(misfit, penalty, point, max_iter, SURROGATE_ROUNDING, iteration, path)
        store_parameters(penalty.axes, point, x, row)
        residual[row] = np.sqrt(2 * misfit.evaluate(point))
        nit[row] = result.nit
        nfev[row] = result.nfev + data.differences * 2 * dim * result.nit
        status[row] = result.status
    return residual, nit, nfev, status


def invert_model(
    model: Callable[[Array], Array],
    box: Box,
    y: Array,
    lam: float,
    reference: Array,
    start: Array,
    *,
    jacobian: Callable[[Array], Array] | None = None,
    max_iter: int = 100,
) -> Solution:
    """Gauss-Newton on the full-order model, which maps (B, D) to (B, N_obs), as in section 6.5.

    `jacobian` maps (D,) to (N_obs, D). Without it, central differences are taken.
    """
    region = Region(box, box)
    misfit = _ModelMisfit(model, jacobian, region, y)
    penalty = Penalty(region.axes, float(lam), np.array(reference, float), False)
    point = region.units(start)
    work = new_iteration(box.dim)
    result = gauss_newton(misfit, penalty, point, max_iter, MODEL_ROUNDING, work, EMPTY)
    residual = np.sqrt(2 * misfit.evaluate(point))
    return Solution(region.points(point), residual, result.nit, misfit.calls, result.status)


class _ModelMisfit:
    """1/2 |f - y|^2 on the unit cube. No point costs a second call of the model."""

    def __init__(
        self,
        model: Callable[[Array], Array],
        jacobian: Callable[[Array], Array] | None,
        region: Region,
        y: Array,
    ) -> None:
        self.calls = 0
        self._model = model
        self._jacobian = jacobian
        self._region = region
        self._y = y
        self._known: dict[bytes, Array] = {}

    def evaluate(self, point: Array) -> float:
        residual = self._outputs(point) - self._y
        return 0.5 * float(residual @ residual)

    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        box = self._region.box
        alpha = self._region.points(point)
        outputs = self._outputs(point)
        if self._jacobian is None:
            jacobian = difference_jacobians(self._call, box, alpha[None], outputs[None])[0].T
        else:
            jacobian = self._jacobian(alpha)
        jacobian = jacobian * box.stretch(alpha)  # by the coordinates of the unit cube
        hessian[:] = jacobian.T @ jacobian
        gradient[:] = jacobian.T @ (outputs - self._y)

    def _outputs(self, point: Array) -> Array:
        key = point.tobytes()
        if key not in self._known:
            self._known[key] = self._call(self._region.points(point[None]))[0]
        return self._known[key]

    def _call(self, points: Array) -> Array:
        self.calls += len(points)
        return self._model(points)

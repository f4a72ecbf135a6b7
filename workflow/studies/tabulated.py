"""The paper's fits on a surrogate of two parameters, with the train multiplied out.

FitzHugh-Nagumo's ranks are nearly full. So the core vectors at all grid points take little more
memory than the train, and a value then costs p^2 r operations in place of p r^2. The fits are
those of `fits.fit_from`, up to rounding.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numba
import numpy as np

from trom._support.arrays import Array
from trom._support.jit import compiled_method
from trom._support.loops import add_multiple, dot
from trom.core.gauss_newton import SURROGATE_ROUNDING, gauss_newton, new_iteration
from trom.core.initial_guess import axis_distances
from trom.core.interpolation import lagrange_weights
from trom.core.inversion import whole_region
from trom.core.objective import EMPTY, normal_equations
from trom.core.penalty import Penalty
from trom.core.reduction import reduce_data
from trom.core.surrogate import Surrogate
from workflow.studies.fits import Fit

_BATCH = 40  # data sets for each pass through the table, whose reading takes most of the time
_MAX_ITER = 100  # as in `invert_surrogate`


class _Misfit(NamedTuple):
    """1/2 |c - y_red|^2 + outside/2 on the unit square. Only compiled code may call it."""

    vectors: Array  # (N, N, r): c at the grid points
    y_red: Array
    outside: float
    weights: Array  # (2, p)
    slopes: Array  # (2, p)
    residual: Array  # (r,)
    jacobian: Array  # (2, r)

    @compiled_method
    def evaluate(self, point: Array) -> float:
        _interpolate(self, point, False)
        return 0.5 * (dot(self.residual, self.residual) + self.outside)

    @compiled_method
    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        _interpolate(self, point, True)
        normal_equations(self.jacobian, self.residual, hessian, gradient)


# None of these is cached on disk, as that cache would not notice an edit to the library.
@numba.njit
def _interpolate(misfit: _Misfit, point: Array, derivatives: bool) -> None:
    vectors, y_red, _, weights, slopes, residual, jacobian = misfit
    row = lagrange_weights(point[0], vectors.shape[0], weights[0], slopes[0])
    column = lagrange_weights(point[1], vectors.shape[1], weights[1], slopes[1])
    for k in range(len(residual)):
        residual[k] = -y_red[k]
        jacobian[0, k] = 0.0
        jacobian[1, k] = 0.0
    for i in range(weights.shape[1]):
        for j in range(weights.shape[1]):
            vector = vectors[row + i, column + j]
            add_multiple(weights[0, i] * weights[1, j], vector, residual)
            if derivatives:
                add_multiple(slopes[0, i] * weights[1, j], vector, jacobian[0])
                add_multiple(weights[0, i] * slopes[1, j], vector, jacobian[1])


@numba.njit
def _residual(misfit: _Misfit, point: Array) -> float:
    return np.sqrt(2 * misfit.evaluate(point))


@numba.njit(error_model="numpy")
def _minimise(misfit: _Misfit, penalty: Penalty, point: Array, path: Array) -> Any:
    work = new_iteration(2)
    result = gauss_newton(misfit, penalty, point, _MAX_ITER, SURROGATE_ROUNDING, work, path)
    return result.nit, result.nfev, _residual(misfit, point)


class Tabulated:
    """A surrogate's core vectors at all points of its square grid."""

    def __init__(self, surrogate: Surrogate) -> None:
        first, second = surrogate.cores
        self.surrogate = surrogate
        self.vectors = np.empty((*surrogate.grid.shape, len(first)))
        for node, row in enumerate(self.vectors):
            np.matmul(second[:, :, 0].T, first[:, node].T, out=row)
        self._squares = np.vecdot(self.vectors, self.vectors)

    def objectives(self, data: Array, reference: Array) -> Iterator["Objective"]:
        """One for each row of the (B, N_obs) data."""
        distances = np.add.outer(*axis_distances(self.surrogate, reference))
        table = self.vectors.reshape(distances.size, -1)
        for start in range(0, len(data), _BATCH):
            batch = data[start : start + _BATCH]
            products = batch @ self.surrogate.basis @ table.T
            for y, product in zip(batch, products, strict=True):
                misfits = self._squares - 2 * product.reshape(distances.shape)
                yield Objective(self, y, reference, misfits, distances)


class Objective:
    """That of one data set, for any lambda. `misfits` on the grid may lack a constant."""

    def __init__(
        self, table: Tabulated, y: Array, reference: Array, misfits: Array, distances: Array
    ) -> None:
        surrogate = table.surrogate
        data = reduce_data(surrogate, y)
        order = min(surrogate.order, *surrogate.grid.shape)
        rank = len(data.y_red)
        memory = [np.empty(shape) for shape in ((2, order), (2, order), (rank,), (2, rank))]
        self._misfit = _Misfit(table.vectors, data.y_red, data.outside, *memory)
        self._grid = surrogate.grid
        self._region = whole_region(surrogate)
        self._reference = reference
        self._misfits = misfits
        self._distances = distances

    def fit(self, lam: float, start: Array | None = None) -> Fit:
        """From `start`, or else from the grid's minimum, which the paper's search finds here."""
        if start is None:
            values = lam * self._distances
            values += self._misfits
            start = self._grid.points(np.array(np.unravel_index(values.argmin(), values.shape)))
        penalty = Penalty(self._region.axes, float(lam), self._reference, False)
        point = self._region.units(start)
        nit, nfev, residual = _minimise(self._misfit, penalty, point, EMPTY)
        return Fit(self._region.points(point), residual, nit, nfev, lam, start)

    def residual(self, alpha: Array) -> float:
        """|f(alpha) - y|."""
        return _residual(self._misfit, self._region.units(alpha))

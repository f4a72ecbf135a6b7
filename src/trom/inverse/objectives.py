"""The inverse problem for given data, on a surrogate or on the model itself."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import kernel
from trom.errors import ShapeError
from trom.inverse.gauss_newton import ON_MODEL, ON_SURROGATE, Setting, from_unit, gauss_newton, to_unit, workspace
from trom.inverse.reduced import Reduced
from trom.inverse.view import frame_of, view_of
from trom.sampling.sampler import Model, Sampler
from trom.surrogate.box import Box
from trom.surrogate.differences import difference_jacobian
from trom.surrogate.interpolation import interpolate_many, scratch_for
from trom.surrogate.surrogate import Surrogate

_NO_PATH = np.empty((0, 0))


class Options(NamedTuple):
    reference: Array
    relative: bool
    paper_rules: bool = False
    max_iter: int = 200
    differences: bool = False
    reduced: bool = True

    def penalties(self, box: Box, axes: list[Array], lam: float) -> list[Array] | None:
        """lam times the squared distance from the reference, at the nodes of each axis."""
        if not lam:
            return None
        if self.relative:
            axes = [np.linspace(0, 1, len(axis)) for axis in axes]
        centre = box.to_unit(self.reference) if self.relative else self.reference
        return [lam * (axis - middle) ** 2 for axis, middle in zip(axes, centre, strict=True)]

    def distance(self, box: Box, points: Array) -> Array:
        """The squared distance of (..., D) points from the reference."""
        offsets = box.to_unit(points) - box.to_unit(self.reference) if self.relative else points - self.reference
        return np.vecdot(offsets, offsets)


class Solution(NamedTuple):
    x: Array
    residual: float
    nit: int
    nfev: int
    status: int
    path: Array


class SurrogateObjective:
    """For weighted data (B, N_obs) that share their weights. `solve` and `jacobian` concern the first row."""

    def __init__(self, surrogate: Surrogate, weighted: Array, weights: Array | None, options: Options) -> None:
        self.surrogate, self.box, self.options = surrogate, surrogate.box, options
        self.view = view_of(surrogate, weights)
        if options.reduced:
            self._transform, (self._data, self._outside) = self.view.transform, self.view.reduce(weighted)
        else:
            self._transform, self._data, self._outside = (
                self.view.full_transform,
                weighted.copy(),
                np.zeros(len(weighted)),
            )

    def grid_starts(self, lam: float) -> Array:
        """(B, D): the best grid point for each data set."""
        return self._points(self.view.search.best(self._reduced_data(), self._penalties(lam)))

    def local_minima(self, lam: float, count: int) -> Array:
        """(at most count, D): the best local minima on the grid."""
        return self._points(self.view.search.candidates(self._reduced_data()[0], self._penalties(lam), count))

    def solve_all(self, starts: Array, lam: float) -> tuple[Array, Array, Indices]:
        """Estimates, residuals and (iterations, evaluations, status). One start or data set serves all."""
        results = self._run(starts, lam, _NO_PATH)
        return results[:, :-4], results[:, -4], results[:, -3:].astype(np.int64)

    def solve(self, start: Array, lam: float) -> Solution:
        path = np.empty((self.options.max_iter + 1, len(start)))
        result = self._run(start[None], lam, path)[0]
        residual, nit, nfev, status = result.tolist()[-4:]
        return Solution(result[:-4], residual, int(nit), int(nfev), int(status), path[: int(nit) + 1])

    def _run(self, starts: Array, lam: float, path: Array) -> Array:
        reference, relative, paper_rules, max_iter, differences, _ = self.options
        results = np.empty((max(len(starts), len(self._data)), len(reference) + 4))
        solve_rows(
            self.surrogate.table, self._transform, self._data, self._outside, differences, self.view.frame,
            lam, reference, relative, paper_rules, max_iter, starts, path, results,
        )  # fmt: skip
        return results

    def jacobian(self, x: Array) -> Array:
        """A matrix with the weighted Jacobian's J^T J, in coordinates of the unit cube."""
        return self.view.triangle @ interpolate_many(self.surrogate.table, self.box.to_unit(x[None]), True)[0, 1:].T

    def _reduced_data(self) -> Array:
        return self._data if self.options.reduced else self.view.reduce(self._data)[0]

    def _penalties(self, lam: float) -> list[Array] | None:
        return self.options.penalties(self.box, self.view.axes, lam)

    def _points(self, indices: Indices) -> Array:
        return self.view.nodes[indices, np.arange(self.box.dim)]


@kernel
def solve_rows(
    table: Indices, transform: Array, data: Array, outside: Array, differences: bool, frame: Array,
    lam: float, reference: Array, relative: bool, paper_rules: bool, max_iter: int, starts: Array, path: Array,
    results: Array,
) -> None:  # fmt: skip
    """Flat arguments and one given array of results: numba takes longer over tuples than over the problem."""
    count, dim = len(results), len(table)
    setting, unit = Setting(frame, ON_SURROGATE, lam, reference, relative, paper_rules, max_iter), np.empty(dim)
    memory = scratch_for(table), np.empty((dim + 1, table[0, 1])), np.empty((dim + 2, data.shape[1]))
    work = workspace(dim)
    for number in range(count):
        problem = Reduced(table, transform, data[number % len(data)], outside[number % len(data)], differences, *memory)
        for axis in range(dim):
            unit[axis] = to_unit(frame, axis, starts[number % len(starts), axis])
        data_term, iterations, evaluations, status = gauss_newton(problem, setting, unit, path, work)
        for axis in range(dim):
            results[number, axis] = from_unit(frame, axis, unit[axis])[0]
        results[number, dim], results[number, dim + 1] = np.sqrt(2 * data_term), iterations
        results[number, dim + 2], results[number, dim + 3] = evaluations + differences * 2 * dim * iterations, status


class ModelObjective:
    """For weighted data (N_obs,). The model's own `jacobian` is used if it has one, unless options say not."""

    def __init__(
        self, model: Model, box: Box, weighted: Array, weights: Array | None, options: Options, workers: int
    ) -> None:
        self.box, self.options, self.sampler = box, options, Sampler(model, box, workers=workers)
        self._data, self._weights = weighted.copy(), np.ones_like(weighted) if weights is None else weights
        self._own_jacobian = None if options.differences else getattr(model, "jacobian", None)
        self._residuals: dict[bytes, Array] = {}
        self._latest_jacobian = np.empty(0)

    def solve(self, start: Array, lam: float) -> Solution:
        options, calls = self.options, self.sampler.calls
        setting = Setting(frame_of(self.box), ON_MODEL, lam, *options[:4])
        unit, path = self.box.to_unit(start), np.empty((options.max_iter + 1, len(start)))
        data_term, nit, _, status = gauss_newton.py_func(self, setting, unit, path, workspace(len(unit)))
        x = self.box.from_unit(unit)
        return Solution(x, float(np.sqrt(2 * data_term)), nit, self.sampler.calls - calls, status, path[: nit + 1])

    def jacobian(self, x: Array) -> Array:
        """That of the last iteration, which is within the tolerance of the estimate `x` and costs no calls."""
        return self._latest_jacobian

    def misfit(self, unit: Array) -> float:
        residual = self._residual(unit)
        return 0.5 * float(residual @ residual)

    def linearise(self, unit: Array, hessian: Array, gradient: Array) -> None:
        x = self.box.from_unit(unit)
        slopes = self._own_jacobian(x) if self._own_jacobian else difference_jacobian(self.sampler, self.box, x)
        jacobian = self._latest_jacobian = self._weights[:, None] * slopes * self.box.stretch(x)
        hessian[:], gradient[:] = jacobian.T @ jacobian, jacobian.T @ self._residual(unit)

    def _residual(self, unit: Array) -> Array:
        if (key := unit.tobytes()) not in self._residuals:
            values = self.sampler(self.box.from_unit(unit[None]))[0]
            if values.shape != self._data.shape:
                raise ShapeError(f"the model returns {len(values)} observations, but y has {len(self._data)}")
            self._residuals[key] = self._weights * values - self._data
        return self._residuals[key]


Objective = SurrogateObjective | ModelObjective

"""The misfit of equation (15) on a surrogate, and its Gauss-Newton quantities (section 3.3).

The residual is w (M c - d), with the core vector c. Each route of the paper is a choice of M and d:

    reduced coordinates, equation (15)    M = I      d = y_red
    the same with weights W               M = R      d = Q^T W y    (see `reduction`)
    observation space, equation (12)      M = G_1    d = y

w are weights of one data set alone, such as 0 for a missing value. They need observation space.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import (
    compiled_method,
    constructor,
    fast_subroutine,
    helper,
    kernel,
    subroutine,
)
from trom._support.loops import add_multiple, dot, multiply, scale
from trom.core.interpolation import CoreTable, Scratch, interpolate, new_scratch
from trom.core.reduction import project, reduction_of
from trom.core.surrogate import Surrogate

EMPTY = np.empty((0, 0))

_DIFFERENCE_STEP = 1e-6  # near the cube root of the rounding error, which suits central differences


class DataSets(NamedTuple):
    """A surrogate and B data sets, as kernels take them."""

    table: CoreTable
    directions: Array  # Q^T, onto which the data are projected; empty in observation space
    transform: Array  # M^T; empty for the identity
    values: Array  # (B, N_obs)
    weights: Array  # (B, N_obs); empty for none
    differences: bool  # whether to take the Jacobian by central differences


def data_sets(
    surrogate: Surrogate,
    values: Array,
    whitener: Array | None = None,
    weights: Array = EMPTY,
    *,
    reduced: bool = True,
    differences: bool = False,
) -> DataSets:
    """For (B, N_obs) values to which the `whitener` has been applied."""
    reduction = reduction_of(surrogate, whitener)
    if reduced and not len(weights):
        directions = reduction.directions
        transform = reduction.transform
    else:
        directions = EMPTY
        transform = reduction.whitened_basis
    return DataSets(surrogate.table, directions, transform, values, weights, differences)


class Workspace(NamedTuple):
    """The memory of a misfit, whose residual has m entries."""

    scratch: Scratch
    vectors: Array  # (D + 1, r_2): c and its derivatives
    y_red: Array  # (m,)
    residual: Array  # (m,)
    jacobian: Array  # (D, m): J^T
    temporary: Array  # (N_obs,)


@kernel
def new_workspace(data: DataSets) -> Workspace:
    dim = len(data.table)
    observations = data.values.shape[1]
    length = len(data.directions) if len(data.directions) else observations
    return Workspace(
        new_scratch(data.table),
        np.empty((dim + 1, data.table[0]["rows"])),
        np.empty(length),
        np.empty(length),
        np.empty((dim, length)),
        np.empty(observations),
    )


class Misfit(NamedTuple):
    """1/2 |w (M c - d)|^2 + outside/2 for one data set, as a function on the unit cube."""

    table: CoreTable
    transform: Array  # M^T
    data: Array  # d
    weights: Array  # w
    outside: float  # the squared norm of the part of the data that no c can explain
    differences: bool
    work: Workspace

    @compiled_method
    def evaluate(self, point: Array) -> float:
        fill_residual(self, point, False)
        return 0.5 * sum_of_squares(self)

    @compiled_method
    def linearise(self, point: Array, hessian: Array, gradient: Array) -> None:
        """Fill in J^T J and J^T r."""
        fill_residual(self, point, True)
        fill_jacobian(self, point)
        normal_equations(self.work.jacobian, self.work.residual, hessian, gradient)


@constructor
def misfit_of(data: DataSets, row: int, work: Workspace) -> Misfit:
    """The misfit of one of the data sets."""
    y = data.values[row]
    outside = 0.0
    if len(data.directions):
        outside = project(data.directions, y, work.y_red, work.temporary)
        y = work.y_red
    weights = data.weights[row] if len(data.weights) else y[:0]
    return Misfit(data.table, data.transform, y, weights, outside, data.differences, work)


@helper
def fill_residual(misfit: Misfit, point: Array, for_jacobian: bool) -> None:
    """Fill in `work.residual`. The derivatives of c cost less along with it than later."""
    work = misfit.work
    derivatives = for_jacobian and not misfit.differences
    interpolate(misfit.table, point, derivatives, work.scratch, work.vectors)
    _expand(misfit, work.vectors[0], -1.0, work.residual)


@helper
def sum_of_squares(misfit: Misfit) -> float:
    """|f - y|^2 over all observations, at the point of the last `fill_residual`."""
    return dot(misfit.work.residual, misfit.work.residual) + misfit.outside


@helper
def fill_jacobian(misfit: Misfit, point: Array) -> None:
    """Fill in `work.jacobian`, after `fill_residual` was called for it at this point."""
    work = misfit.work
    for axis in range(len(point)):
        if misfit.differences:
            _central_difference(misfit, point, axis, work.jacobian[axis])
        else:
            _expand(misfit, work.vectors[axis + 1], 0.0, work.jacobian[axis])


@fast_subroutine
def normal_equations(jacobian: Array, residual: Array, hessian: Array, gradient: Array) -> None:
    """Fill in the lower triangle of J^T J, and J^T r. `jacobian` is J^T."""
    multiply(jacobian, residual, gradient)
    for axis in range(len(jacobian)):
        multiply(jacobian[: axis + 1], jacobian[axis], hessian[axis])


@helper
def _expand(misfit: Misfit, vector: Array, data_factor: float, out: Array) -> None:
    """out = w (M vector + data_factor d): the residual for a factor -1, and a derivative for 0."""
    _affine_map(misfit.transform, vector, data_factor, misfit.data, out)
    scale(out, misfit.weights)


@fast_subroutine
def _affine_map(transform: Array, vector: Array, factor: float, data: Array, out: Array) -> None:
    if not len(transform):
        for i in range(len(out)):
            out[i] = vector[i] + factor * data[i]
        return
    for i in range(len(out)):
        out[i] = factor * data[i]
    for j in range(len(vector)):
        add_multiple(vector[j], transform[j], out)


@subroutine
def _central_difference(misfit: Misfit, point: Array, axis: int, out: Array) -> None:
    """The route that equation (19) prices. At a face of the cube it is one-sided."""
    work = misfit.work
    centre = point[axis]
    above = min(centre + _DIFFERENCE_STEP, 1.0)
    below = max(centre - _DIFFERENCE_STEP, 0.0)
    residual_below = work.temporary[: len(out)]
    for position, residual in ((above, out), (below, residual_below)):
        point[axis] = position
        interpolate(misfit.table, point, np.bool_(False), work.scratch, work.vectors)
        _expand(misfit, work.vectors[0], -1.0, residual)
    point[axis] = centre
    for i in range(len(out)):
        out[i] = (out[i] - residual_below[i]) * (1 / (above - below))

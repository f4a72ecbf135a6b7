"""Propositions 4.7 and 4.8: the errors of a surrogate and of its Jacobian, beside their bounds."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import comb

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from workflow.planning.config import PropositionBounds
from workflow.studies.fits import norms
from workflow.studies.lab import Case, Lab

_STEP = 1 / 16  # of the mesh size, whose ripple the differences must resolve


class Interpolation(NamedTuple):
    """The least constants of Assumption 4.5 for Lagrange interpolation at an even spacing delta."""

    C_a: float  # error <= C_a delta^p |v^(p)|
    C_a1: float  # error of the derivative <= C_a1 delta^(p - 1) |v^(p)|
    C_e: float  # sum of the weights' moduli
    C_e1: float  # that of their derivatives, times delta


CONSTANTS = {
    2: Interpolation(C_a=1 / 8, C_a1=1 / 2, C_e=1, C_e1=2),
    3: Interpolation(C_a=1 / (9 * math.sqrt(3)), C_a1=1 / 3, C_e=5 / 4, C_e1=4),
}


class Derivatives(NamedTuple):
    M_p: float  # the largest derivative of order p along an axis
    M_p1: float  # the largest first derivative of those


class Bounds(NamedTuple):
    on_map: float
    on_jacobian: float


def propositions(settings: PropositionBounds, lab: Lab) -> pd.DataFrame:
    """The max-fibre error is exact. The other suprema are sampled, which can only lower them."""
    rows = []
    derivatives: dict[tuple[str, int], Derivatives] = {}  # surrogates of one model share them
    for case in lab.cases(settings.surrogates):
        model = case.model
        grid = case.surrogate.grid
        spacings = np.array([axis[1] - axis[0] for axis in grid.axes])
        fibre_error = _max_fibre_error(case)
        points = case.box.sample(settings.points, lab.rng("propositions", case.box))
        values = model(points)
        jacobians = np.array([model.jacobian(point) for point in points])
        for order in CONSTANTS:
            if order > case.name.nodes:
                continue
            key = (case.name.problem, order)
            if key not in derivatives:
                derivatives[key] = largest_derivatives(model, points, order, _STEP * model.h)
            bound = bounds(order, spacings, fibre_error, derivatives[key])
            surrogate = Surrogate(grid, case.surrogate.tensor, order)
            jacobian_errors = surrogate.jacobian(points) - jacobians
            row = {
                **case.name.columns(),
                "p": order,
                "runs": settings.points,
                "repeat": 0,
                "fibre_error": fibre_error,
                "eps_0": norms(surrogate(points) - values).max(),
                "bound_0": bound.on_map,
                "eps_1": np.linalg.norm(jacobian_errors, 2, axis=(1, 2)).max(),
                "bound_1": bound.on_jacobian,
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _max_fibre_error(case: Case) -> float:
    grid = case.surrogate.grid
    indices = grid.indices(0, grid.size)
    errors = case.surrogate.tensor.fibres(indices) - case.model(grid.points(indices))
    return float(norms(errors).max())


def bounds(order: int, spacings: Array, fibre_error: float, derivatives: Derivatives) -> Bounds:
    """The right-hand sides of both propositions, for an absolute max-fibre error."""
    C_a, C_a1, C_e, C_e1 = CONSTANTS[order]
    M_p, M_p1 = derivatives
    dim = len(spacings)
    # The paper's delta is the widest spacing, but the narrowest has the steepest weights.
    delta = spacings.max()
    C_e1 *= delta / spacings.min()

    on_map = C_e**dim * fibre_error + dim * C_a * C_e ** (dim - 1) * M_p * delta**order
    from_compression = C_e1 * fibre_error / delta
    from_own_axis = C_a1 * M_p * delta ** (order - 1)
    from_other_axes = (dim - 1) * C_a * M_p1 * delta**order
    on_column = C_e ** (dim - 1) * (from_compression + from_own_axis + from_other_axes)
    return Bounds(on_map, math.sqrt(dim) * on_column)


def largest_derivatives(model: Any, points: Array, order: int, step: float) -> Derivatives:
    """By forward differences at the points."""
    dim = points.shape[1]
    offsets = np.arange(order + 1)
    weights = (-1.0) ** offsets * comb(order, offsets) / step**order
    moves = step * np.eye(dim)

    def along_each_axis(origins: Array) -> Array:
        stencils = origins[:, None, None] + moves[:, None] * offsets[:, None]  # (B, D, p + 1, D)
        values = model(stencils.reshape(-1, dim))
        return weights @ values.reshape(len(origins), dim, order + 1, -1)

    inside = np.minimum(points, model.box.upper - (order + 2) * step)
    at_points = along_each_axis(inside)
    mixed = [norms(along_each_axis(inside + move) - at_points).max() / step for move in moves]
    return Derivatives(float(norms(at_points).max()), float(max(mixed)))

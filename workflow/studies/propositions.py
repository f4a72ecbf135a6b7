"""Propositions 4.7 and 4.8: the bounds on the surrogate's error and on that of its Jacobian, beside those errors."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import comb

import trom
from trom._support.arrays import Array
from workflow.planning.config import PropositionBounds
from workflow.studies.lab import Lab, norms

_STEP = 1 / 16  # of the mesh size, whose ripple the differences must resolve


class Interpolation(NamedTuple):
    """The least constants of Assumption 4.5 for Lagrange interpolation on an even grid of spacing delta."""

    C_a: float  # error <= C_a delta^p |v^(p)|
    C_a1: float  # error of the derivative <= C_a1 delta^(p - 1) |v^(p)|
    C_e: float  # sum of the weights' moduli
    C_e1: float  # that of their derivatives, times delta


CONSTANTS = {2: Interpolation(1 / 8, 1 / 2, 1, 2), 3: Interpolation(1 / (9 * math.sqrt(3)), 1 / 3, 5 / 4, 4)}


def propositions(settings: PropositionBounds, lab: Lab) -> pd.DataFrame:
    """The max-fibre error is exact. The other suprema are sampled, which lowers the bounds and the errors."""
    rows, derivatives = [], {}
    for name, surrogate, model, _ in lab.cases(settings.surrogates):
        grid, points = surrogate.grid, model.box.sample(settings.points, lab.rng("propositions", model.box, 0))
        values, jacobians = model(points), np.array([model.jacobian(point) for point in points])
        nodes = grid.indices(0, grid.size)
        compression = float(norms(surrogate.tensor.fibres(nodes) - model(grid.points(nodes))).max())
        for order in (order for order in CONSTANTS if order <= name.nodes):
            if (name.problem, order) not in derivatives:
                derivatives[name.problem, order] = largest_derivatives(model, points, order, _STEP * model.h)
            interpolant = trom.Surrogate(grid, surrogate.tensor, order)
            spacings = np.array([axis[1] - axis[0] for axis in grid.axes])
            bound_0, bound_1 = bounds(order, spacings, compression, *derivatives[name.problem, order])
            slope_errors = np.linalg.norm(interpolant.jacobian(points) - jacobians, 2, axis=(1, 2))
            rows.append({
                **name.columns(), "p": order, "runs": settings.points, "repeat": 0, "fibre_error": compression,
                "eps_0": norms(interpolant(points) - values).max(), "bound_0": bound_0,
                "eps_1": slope_errors.max(), "bound_1": bound_1,
            })  # fmt: skip
    return pd.DataFrame(rows)


def bounds(order: int, spacings: Array, compression: float, M_p: float, M_p1: float) -> tuple[float, float]:
    """The right-hand sides of both propositions, for the absolute max-fibre error `compression`."""
    (C_a, C_a1, C_e, C_e1), dim, delta = CONSTANTS[order], len(spacings), spacings.max()
    C_e1 *= (
        delta / spacings.min()
    )  # the paper's delta is the widest spacing, and the narrowest has the steepest weights
    on_map = C_e**dim * compression + dim * C_a * C_e ** (dim - 1) * M_p * delta**order
    terms = C_e1 * compression / delta + C_a1 * M_p * delta ** (order - 1) + (dim - 1) * C_a * M_p1 * delta**order
    return on_map, math.sqrt(dim) * C_e ** (dim - 1) * terms


def largest_derivatives(model: Any, points: Array, order: int, step: float) -> tuple[float, float]:
    """M_p and M_p+1: the largest derivative of that order along an axis, and the largest derivative of those."""
    dim, taps = points.shape[1], np.arange(order + 1)
    weights, moves = (-1.0) ** taps * comb(order, taps) / step**order, step * np.eye(dim)

    def along_each_axis(origins: Array) -> Array:
        stencils = origins[:, None, None] + moves[:, None] * taps[:, None]
        return weights @ model(stencils.reshape(-1, dim)).reshape(*stencils.shape[:3], -1)

    inside = np.minimum(points, model.box.upper - (order + 2) * step)
    at_points = along_each_axis(inside)
    mixed = [norms(along_each_axis(inside + move) - at_points).max() / step for move in moves]
    return float(norms(at_points).max()), float(max(mixed))

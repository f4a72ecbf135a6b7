"""Costs other than the plain sum of squares, compiled. `Likelihood` is their front in Python.

The solver knows only least squares. So `reweigh` turns the misfits w (f - y) into working
residuals r and factors a. With the misfits' Jacobian J, the sum of squares of r + a J step has the
cost's gradient, and nearly its Hessian. That is iteratively reweighted least squares.

It takes two stages. The family of the noise gives each observation's residual, and the loss says
what that residual costs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array, Indices
from trom._support.jit import constructor, fast_subroutine, helper, kernel, subroutine

FAMILIES = ("normal", "poisson", "lognormal")
NORMAL, POISSON, LOGNORMAL = range(3)

NAMES = ("linear", "soft_l1", "huber", "cauchy", "arctan")  # scipy's
LINEAR, SOFT_L1, HUBER, CAUCHY, ARCTAN, UNKNOWN_LEVELS = range(6)

# A surrogate's error can make a tiny mean count, or a tiny ratio to the datum, negative. So below
# this floor it is bent to stay positive. No data tell a millionth from less.
FLOOR = 1e-6

_LEVEL = np.dtype(
    [
        ("count", float),  # of a group's values that are measured, and not censored
        ("squares", float),  # of their residuals
        ("precision", float),  # one over the likeliest standard deviation
        ("slope", float),  # of the censored values' cost, by the precision
        ("curvature", float),
    ]
)
_LEAST_VARIANCE = 1e-200  # keeps the logarithm finite for a group that is fitted exactly
_LEVEL_ITERATIONS = 30  # Newton's method needs about five


class Loss(NamedTuple):
    """The noise of a block of B data sets."""

    family: int
    kind: int
    groups: Indices  # (N_obs,): which unknown noise level each observation has; or empty
    y: Array  # (B, N_obs)
    weights: Array  # (B, N_obs): w, which is 0 for a missing value
    sides: Array  # (B, N_obs): -1 or 1 where the true value lies below or above y; or empty


class LossMemory(NamedTuple):
    levels: NDArray[np.void]  # a _LEVEL for each group
    squares: Array  # of the deviance residuals, before a robust loss


class RowLoss(NamedTuple):
    """The same for one of the data sets."""

    family: int
    kind: int
    groups: Indices
    y: Array
    weights: Array
    sides: Array
    scale: float  # the residual at which a robust loss leaves the square
    levels: NDArray[np.void]
    squares: Array


class Reweighed(NamedTuple):
    costs: Array  # (S,)
    residuals: Array  # (S, N_obs): the working residuals
    factors: Array  # (S, N_obs)
    deviances: Array  # (S, N_obs): the deviance residuals, before a robust loss
    levels: Array  # (S, groups): the likeliest standard deviations, or NaN


def reweighed(loss: Loss, misfits: Array, scale: float | Array | None = 1.0) -> Reweighed:
    """For (S, N_obs) misfits, one row for each data set, or any number for a single one."""
    found = Reweighed(
        costs=np.empty(len(misfits)),
        residuals=np.array(misfits, order="C"),
        factors=np.empty(misfits.shape),
        deviances=np.empty(misfits.shape),
        levels=np.empty((len(misfits), loss.groups.max(initial=-1) + 1)),
    )
    _reweigh_rows(loss, np.full(len(misfits), scale, float), found)
    has_failed = np.isnan(misfits.sum(axis=1))
    found.costs[has_failed] = np.nan
    found.deviances[has_failed] = np.nan
    return found


@kernel
def _reweigh_rows(loss: Loss, scales: Array, out: Reweighed) -> None:
    memory = new_loss_memory(loss, out.residuals.shape[1])
    for row in range(len(scales)):
        own = loss_of(loss, row % len(loss.y), scales[row], memory)
        residual = out.residuals[row]
        out.costs[row] = reweigh(own, residual, out.factors[row])
        for i in range(len(residual)):
            out.deviances[row, i] = math.copysign(math.sqrt(own.squares[i]), residual[i])
        for group in range(out.levels.shape[1]):
            precision = own.levels[group]["precision"]
            out.levels[row, group] = 1 / precision if precision else np.nan


@constructor
def new_loss_memory(loss: Loss, length: int) -> LossMemory:
    count = 0
    for group in loss.groups:
        count = max(count, group + 1)
    return LossMemory(np.zeros(count, _LEVEL), np.empty(length))


@constructor
def loss_of(loss: Loss, row: int, scale: float, memory: LossMemory) -> RowLoss:
    y = loss.y[row]
    weights = loss.weights[row] if len(loss.weights) else y[:0]
    sides = loss.sides[row] if len(loss.sides) else y[:0]
    levels, squares = memory
    return RowLoss(loss.family, loss.kind, loss.groups, y, weights, sides, scale, levels, squares)


@subroutine
def reweigh(loss: RowLoss, residual: Array, factors: Array) -> float:
    """The cost. `residual` comes with the misfits, and leaves with the working residuals."""
    if loss.family == POISSON:
        return _poisson(loss, residual, factors)
    if loss.family == LOGNORMAL:
        _take_logarithms(loss, residual, factors)
    else:
        for i in range(len(factors)):
            factors[i] = 1.0
    if loss.kind == UNKNOWN_LEVELS:
        return _with_unknown_levels(loss, residual, factors)
    total = 0.0
    for i in range(len(residual)):
        if len(loss.sides) and loss.sides[i]:
            _censor(loss, i, 1.0, residual, factors)
            total += loss.squares[i]
        else:
            loss.squares[i] = residual[i] ** 2
            rho, slope = _robust(loss.kind, loss.squares[i] / loss.scale**2)
            total += loss.scale**2 * rho
            residual[i] *= math.sqrt(slope)
            factors[i] *= math.sqrt(slope)
    return 0.5 * total


@helper
def _positive(value: float) -> tuple[float, float]:
    """The value, bent below FLOOR so that it only approaches 0, and the slope of that map."""
    shrinkage = FLOOR / (2 * FLOOR - min(value, FLOOR))
    return max(value, FLOOR * shrinkage), shrinkage**2


@fast_subroutine
def _poisson(loss: RowLoss, residual: Array, factors: Array) -> float:
    """Half the deviance. Pearson's residuals and these factors make the step Fisher's scoring."""
    total = 0.0
    for i in range(len(residual)):
        count = loss.y[i]
        mean, slope = _positive(residual[i] + count)
        ratio = mean / max(count, 1.0)
        part = count * (ratio - 1 - math.log(ratio)) if count else mean
        loss.squares[i] = 2 * loss.weights[i] * max(part, 0.0)
        total += loss.squares[i]
        precision = loss.weights[i] / math.sqrt(mean)
        residual[i] = precision * (mean - count)
        factors[i] = precision * slope
    return 0.5 * total


@helper
def _take_logarithms(loss: RowLoss, residual: Array, factors: Array) -> None:
    """The weights are 1 / (sigma y), so the misfit is log(f / y) / sigma to first order."""
    for i in range(len(residual)):
        factors[i] = 0.0
        if loss.weights[i]:
            precision = loss.weights[i] * loss.y[i]
            ratio, slope = _positive(1 + residual[i] / precision)
            residual[i] = precision * math.log(ratio)
            factors[i] = slope / ratio


@helper
def _robust(kind: int, square: float) -> tuple[float, float]:
    """scipy's function rho of a squared residual, and its derivative."""
    if kind == SOFT_L1:
        root = math.sqrt(1 + square)
        return 2 * square / (root + 1), 1 / root
    if kind == HUBER and square > 1:
        return 2 * math.sqrt(square) - 1, 1 / math.sqrt(square)
    if kind == CAUCHY:
        return math.log1p(square), 1 / (1 + square)
    if kind == ARCTAN:
        return math.atan(square), 1 / (1 + square**2)
    return square, 1.0


@subroutine
def _beyond_limit(z: float) -> tuple[float, float, float]:
    """For a model that lies z standard deviations on the wrong side of a limit.

    Returns the cost -log Phi(-z), its slope s, and s - z. The curvature is s (s - z).
    """
    if z > 25:  # Phi would soon underflow, and the asymptotic series is exact to 1e-10.
        excess = (1 - (2 - (10 - 74 / z**2) / z**2) / z**2) / z
        return 0.5 * z**2 + math.log(math.sqrt(2 * math.pi) * (z + excess)), z + excess, excess
    tail = 0.5 * math.erfc(abs(z) / math.sqrt(2))
    cost = -math.log(tail) if z > 0 else -math.log1p(-tail)
    slope = math.exp(cost - 0.5 * z**2) / math.sqrt(2 * math.pi)
    return cost, slope, slope - z


@helper
def _censor(loss: RowLoss, i: int, precision: float, residual: Array, factors: Array) -> None:
    """Reweigh one censored value, whose noise has the standard deviation 1 / precision."""
    side = loss.sides[i]
    cost, slope, excess = _beyond_limit(-side * precision * residual[i])
    loss.squares[i] = 2 * cost / precision**2
    residual[i] = -side * math.sqrt(slope / excess) / precision
    factors[i] *= math.sqrt(slope * excess)


@subroutine
def _with_unknown_levels(loss: RowLoss, residual: Array, factors: Array) -> float:
    """Each group's noise is set to its likeliest level.

    With n measured values, the cost is then n/2 exp(-2/n log L - 1), up to the constant in L.
    Unless values are censored, that is n/2 times the geometric mean of the variances, and for one
    group it is half the sum of squares.
    """
    _fit_levels(loss, residual)
    count = 0.0
    deviance = 0.0  # -2 log L
    for level in loss.levels:
        count += level["count"]
        if level["count"]:
            deviance -= 2 * level["count"] * math.log(level["precision"])
    for i in range(len(residual)):
        precision = loss.levels[loss.groups[i]]["precision"]
        if len(loss.sides) and loss.sides[i] and precision:
            _censor(loss, i, precision, residual, factors)
        else:
            loss.squares[i] = residual[i] ** 2 if precision else 0.0
        if loss.weights[i]:
            deviance += precision**2 * (loss.squares[i] + _LEAST_VARIANCE)
    variance = math.exp(deviance / count - 1) if count else 0.0
    for i in range(len(residual)):
        precision = loss.levels[loss.groups[i]]["precision"] if loss.weights[i] else 0.0
        residual[i] *= precision * math.sqrt(variance)
        factors[i] *= precision * math.sqrt(variance)
    return 0.5 * count * variance


@helper
def _fit_levels(loss: RowLoss, residual: Array) -> None:
    """Minimise -n log t + S t^2 / 2 + C(t) over each group's precision t.

    C is the cost of the censored values. Each round replaces it by a parabola, and solves for t.
    A group without a measured value gets the precision 0, and so is left out.
    """
    for level in loss.levels:
        level["count"] = level["squares"] = level["precision"] = 0.0
    for i in range(len(residual)):
        if loss.weights[i] and not (len(loss.sides) and loss.sides[i]):
            level = loss.levels[loss.groups[i]]
            level["count"] += 1
            level["squares"] += residual[i] ** 2 + _LEAST_VARIANCE
    for _ in range(_LEVEL_ITERATIONS if len(loss.sides) else 1):
        for level in loss.levels:
            level["slope"] = level["curvature"] = 0.0
        for i in range(len(loss.sides)):
            if loss.sides[i]:
                level = loss.levels[loss.groups[i]]
                distance = -loss.sides[i] * residual[i]
                _, slope, excess = _beyond_limit(level["precision"] * distance)
                level["slope"] += distance * slope
                level["curvature"] += distance**2 * slope * excess
        is_settled = True
        for level in loss.levels:
            if level["count"]:
                a = level["squares"] + level["curvature"]
                b = level["slope"] - level["precision"] * level["curvature"]
                root = 2 * level["count"] / (b + math.sqrt(b * b + 4 * a * level["count"]))
                is_settled &= abs(root - level["precision"]) < 1e-5 * root  # the next is 1e-10
                level["precision"] = root
        if is_settled:
            break

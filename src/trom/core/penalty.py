"""The Tikhonov term lam/2 |alpha - alpha_ref|^2 of equation (12), and its part of equation (13)."""

from typing import NamedTuple

from trom._support.arrays import Array
from trom._support.jit import helper, inlined
from trom.core.region import Axes, from_unit, to_unit


class Penalty(NamedTuple):
    """The paper measures the distance as it stands. A `relative` one is in widths of the box."""

    axes: Axes
    lam: float
    reference: Array
    relative: bool


@inlined
def penalty_at(penalty: Penalty, point: Array) -> float:
    """Its value at a point of the unit cube."""
    if penalty.lam == 0:
        return 0.0
    total = 0.0
    for axis in range(len(point)):
        offset, _ = _offset(penalty, axis, point[axis])
        total += offset**2
    return 0.5 * penalty.lam * total


@inlined
def add_penalty(penalty: Penalty, point: Array, gradient: Array, hessian: Array) -> None:
    """Add its gradient, and its Gauss-Newton Hessian unless `hessian` is empty."""
    if penalty.lam == 0:
        return
    for axis in range(len(point)):
        offset, slope = _offset(penalty, axis, point[axis])
        gradient[axis] += penalty.lam * offset * slope
        if len(hessian):
            hessian[axis, axis] += penalty.lam * slope * slope


@helper
def _offset(penalty: Penalty, axis: int, unit: float) -> tuple[float, float]:
    """The distance from the reference along one axis, and its derivative."""
    reference = penalty.reference[axis]
    if penalty.relative:
        return unit - to_unit(penalty.axes, axis, reference), 1.0
    parameter, slope = from_unit(penalty.axes, axis, unit)
    return parameter - reference, slope

"""Where a search may go, and the penalty there. Solvers work in the unit cube of the surrogate's or the model's box."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import helper, inlined, routine
from trom._support.short_loops import short_loops
from trom.core.box import Box
from trom.errors import BoxError

Axes = NDArray[np.void]

_FLOAT = np.dtype(float)
_AXIS = np.dtype(
    [
        ("lower", float),  # the parameter at 0 and at 1 of the unit cube
        ("upper", float),
        ("log", float),
        ("cells", float),  # between the kinks of the interpolant; 0 for a model
        ("floor", float),  # the bounds of the search in the unit cube
        ("ceiling", float),
        ("least", float),  # the same as parameters
        ("most", float),
    ]
)


class Region:
    """The part `box` of the box `whole`. `axes` is the form that kernels take."""

    def __init__(self, whole: Box, box: Box, nodes: tuple[int, ...] | None = None) -> None:
        self.whole, self.box, self.nodes, self.centre = whole, box, nodes, box.centre
        self.floor, self.ceiling = np.clip(whole.to_unit(np.array([box.lower, box.upper])), 0, 1)
        cells = np.zeros(box.dim) if nodes is None else np.subtract(nodes, 1)
        columns = whole.lower, whole.upper, whole.log, cells, self.floor, self.ceiling, box.lower, box.upper
        self.axes: Axes = np.array(list(zip(*columns, strict=True)), _AXIS)
        self.free = ~box.fixed
        self._bounds = np.array([box.lower, box.upper])

    def holds(self, point: Any) -> bool:
        """Whether it is a plain (D,) array within the box. That spares `Box.check_one`, a tenth of a fit's time."""
        is_plain = (
            type(point) is np.ndarray and point.dtype is _FLOAT and point.strides == (8,) and point.flags.writeable
        )
        return is_plain and _lies_within(self._bounds, point)

    def narrowed(self, bounds: Any) -> "Region":
        """To a box, or to {name: (lower, upper) or a fixed value} for some of the parameters."""
        names = self.box.names
        if not hasattr(bounds, "keys"):
            given = bounds if isinstance(bounds, Box) else Box(bounds)
            is_unnamed = given.dim == len(names) and given.names == Box([(0, 1)] * given.dim).names
            bounds = dict(zip(names, given.bounds().values(), strict=True)) if is_unnamed else given.bounds()
        if unknown := [name for name, _ in bounds.items() if name not in names]:
            raise BoxError(f"box names {unknown[0]!r}, but the parameters are {', '.join(names)}")
        merged = self.box.bounds()
        for name, entry in bounds.items():
            span: Any = (entry, entry) if isinstance(entry, Real) else entry
            merged[name] = (*span, *merged[name][2:]) if np.shape(span) == (2,) else span
        box = Box(merged, common_units=self.whole.common_units)
        for name, bound in (("lower", box.lower), ("upper", box.upper)):
            self.whole.check(bound, f"box can only narrow the surrogate's own, but its {name} corner")
        return Region(self.whole, box, self.nodes)

    def points(self, units: Array) -> Array:
        """The parameters at (..., D) points of the unit cube, exact on the bounds."""
        lower, upper = self.box.lower, self.box.upper
        inside = np.clip(self.whole.from_unit(units), lower, upper)
        return np.where(units <= self.floor, lower, np.where(units >= self.ceiling, upper, inside))

    def units(self, points: Array) -> Array:
        return np.clip(self.whole.to_unit(points), self.floor, self.ceiling)


@routine
def _lies_within(bounds: Array, point: Array) -> bool:
    is_inside = len(point) == bounds.shape[1]
    for axis in range(len(point) if is_inside else 0):
        is_inside &= bounds[0, axis] <= point[axis] <= bounds[1, axis]
    return is_inside


@inlined
def to_unit(axes: Axes, axis: int, value: float) -> float:
    span = axes[axis]
    lower, upper = span["lower"], span["upper"]
    if value <= span["least"]:
        return span["floor"]
    if value >= span["most"]:
        return span["ceiling"]
    return np.log(value / lower) / np.log(upper / lower) if span["log"] else (value - lower) / (upper - lower)


@inlined
def from_unit(axes: Axes, axis: int, unit: float) -> tuple[float, float]:
    """The parameter, and its derivative."""
    span = axes[axis]
    lower, upper = span["lower"], span["upper"]
    value = lower * (upper / lower) ** unit if span["log"] else lower + unit * (upper - lower)
    if unit >= span["ceiling"] or value > span["most"]:
        value = span["most"]
    if unit <= span["floor"] or value < span["least"]:
        value = span["least"]
    return value, value * np.log(upper / lower) if span["log"] else upper - lower


@inlined
def record(axes: Axes, unit: Array, points: Array, row: int) -> None:
    """Put the parameters at `unit` into points[row], if there is such a row."""
    short_loops()
    if row < len(points):
        for axis in range(len(unit)):
            points[row, axis] = from_unit(axes, axis, unit[axis])[0]


class Penalty(NamedTuple):
    """lam/2 |x - reference|^2, measured in the unit cube if it is `relative`."""

    axes: Axes
    lam: float
    reference: Array
    relative: bool


@helper
def _offset(penalty: Penalty, axis: int, unit: float) -> tuple[float, float]:
    """The distance from the reference along one axis, and its derivative."""
    if penalty.relative:
        return unit - to_unit(penalty.axes, axis, penalty.reference[axis]), 1.0
    value, slope = from_unit(penalty.axes, axis, unit)
    return value - penalty.reference[axis], slope


@inlined
def penalty_at(penalty: Penalty, unit: Array) -> float:
    short_loops()
    total = 0.0
    for axis in range(len(unit) if penalty.lam else 0):
        total += _offset(penalty, axis, unit[axis])[0] ** 2
    return 0.5 * penalty.lam * total


@inlined
def add_penalty(penalty: Penalty, unit: Array, gradient: Array, hessian: Array) -> None:
    """Add its gradient, and its Gauss-Newton Hessian unless `hessian` is empty."""
    short_loops()
    for axis in range(len(unit) if penalty.lam else 0):
        offset, slope = _offset(penalty, axis, unit[axis])
        gradient[axis] += penalty.lam * offset * slope
        if len(hessian):
            hessian[axis, axis] += penalty.lam * slope * slope

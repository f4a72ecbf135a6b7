"""The admissible set A of equation (12), in the coordinates that the solvers use.

Solvers work in the unit cube of the surrogate's box, where the nodes are evenly spaced whether a
parameter's scale is linear or logarithmic. A search may be confined to a part of that box.
"""

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import inlined
from trom.core.box import Box

Axes = NDArray[np.void]

_AXIS = np.dtype(
    [
        ("at_zero", float),  # the parameter at 0 of the unit cube
        ("at_one", float),
        ("log", float),  # 1 for a logarithmic scale
        ("cells", float),  # of the grid; 0 for a model, which has none
        ("lower", float),  # the bounds of the search, in the unit cube
        ("upper", float),
        ("at_lower", float),  # the same bounds as parameters
        ("at_upper", float),
    ]
)


class Region:
    """The part `box` of the box `whole`, which has a grid of `nodes` if it is a surrogate's.

    `lower` and `upper` are its corners in the unit cube. `axes` is the form that kernels take.
    """

    def __init__(self, whole: Box, box: Box, nodes: tuple[int, ...] | None = None) -> None:
        self.whole = whole
        self.box = box
        self.nodes = nodes
        self.centre = box.centre
        self.free = ~box.fixed
        self.lower = np.clip(whole.to_unit(box.lower), 0, 1)
        self.upper = np.clip(whole.to_unit(box.upper), 0, 1)

        self.axes: Axes = np.empty(box.dim, _AXIS)
        self.axes["at_zero"] = whole.lower
        self.axes["at_one"] = whole.upper
        self.axes["log"] = whole.log
        self.axes["cells"] = 0 if nodes is None else np.subtract(nodes, 1)
        self.axes["lower"] = self.lower
        self.axes["upper"] = self.upper
        self.axes["at_lower"] = box.lower
        self.axes["at_upper"] = box.upper

    def points(self, units: Array) -> Array:
        """The parameters at (..., D) points of the unit cube, exact on the bounds."""
        points = np.clip(self.whole.from_unit(units), self.box.lower, self.box.upper)
        points = np.where(units >= self.upper, self.box.upper, points)
        return np.where(units <= self.lower, self.box.lower, points)

    def units(self, points: Array) -> Array:
        """The inverse of `points`."""
        return np.clip(self.whole.to_unit(points), self.lower, self.upper)


@inlined
def to_unit(axes: Axes, axis: int, parameter: float) -> float:
    """`Region.units` for one parameter."""
    span = axes[axis]
    if parameter <= span["at_lower"]:
        return span["lower"]
    if parameter >= span["at_upper"]:
        return span["upper"]
    if span["log"]:
        return np.log(parameter / span["at_zero"]) / np.log(span["at_one"] / span["at_zero"])
    return (parameter - span["at_zero"]) / (span["at_one"] - span["at_zero"])


@inlined
def from_unit(axes: Axes, axis: int, unit: float) -> tuple[float, float]:
    """`Region.points` for one parameter, and its derivative."""
    span = axes[axis]
    ratio = span["at_one"] / span["at_zero"]
    width = span["at_one"] - span["at_zero"]
    parameter = span["at_zero"] * ratio**unit if span["log"] else span["at_zero"] + unit * width
    if unit >= span["upper"] or parameter > span["at_upper"]:
        parameter = span["at_upper"]
    if unit <= span["lower"] or parameter < span["at_lower"]:
        parameter = span["at_lower"]
    slope = parameter * np.log(ratio) if span["log"] else width
    return parameter, slope


@inlined
def store_parameters(axes: Axes, unit: Array, points: Array, row: int) -> None:
    """Put the parameters at `unit` into points[row], if there is such a row."""
    if row < len(points):
        for axis in range(len(unit)):
            points[row, axis] = from_unit(axes, axis, unit[axis])[0]

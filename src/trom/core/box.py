"""The box A of admissible parameters (section 2), and its map to the unit cube."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, real_array
from trom._support.limits import require_memory
from trom._support.names import in_order
from trom.errors import BoxError, OptionError, OutsideBoxError, ShapeError

PlainBounds = Mapping[str, Sequence[Any]] | Sequence[Sequence[Any]]

# Points may miss the box by this share of its width: enough for bounds rounded to float32.
_SLACK = 1e-6


class Box:
    """Named parameters with bounds: `Box({"beta": (0.5, 4.0), "gamma": (0.01, 1.0, "log")})`.

    A plain sequence of bounds gets the names p1, p2, ... Equal bounds fix a parameter, which keeps
    its place in every parameter vector. `lower`, `upper`, `log` and `fixed` are read-only arrays
    of length D. `common_units` says that all parameters share one unit, so that plain distances
    between points mean something.
    """

    def __init__(self, bounds: PlainBounds, *, common_units: bool = False) -> None:
        if not isinstance(bounds, Mapping):
            if not np.iterable(bounds):
                raise BoxError(f"a box needs {{name: (lower, upper)}}, not {bounds!r}")
            bounds = {f"p{number}": entry for number, entry in enumerate(bounds, 1)}
        if not bounds:
            raise BoxError("a box needs at least one parameter")
        entries = [_parse(name, entry) for name, entry in bounds.items()]
        lower, upper, log = zip(*entries, strict=True)
        self.names: tuple[str, ...] = tuple(bounds)
        self.lower: Array = np.array(lower)
        self.upper: Array = np.array(upper)
        self.log = np.array(log)
        self.fixed = self.lower == self.upper
        self.common_units = common_units
        self._start = self._scaled(self.lower)
        self._width = self._scaled(self.upper) - self._start
        self._divisor = np.where(self.fixed, 1.0, self._width)
        for array in (self.lower, self.upper, self.log, self.fixed):
            array.flags.writeable = False

    @property
    def dim(self) -> int:
        """D, the number of parameters, fixed ones included."""
        return len(self.names)

    @property
    def centre(self) -> Array:
        """The middle of the box on each parameter's own scale, (D,)."""
        return self.from_unit(np.full(self.dim, 0.5))

    def bounds(self) -> dict[str, tuple[Any, ...]]:
        """Plain values from which `Box(...)` makes this box again."""
        rows = zip(self.names, self.lower.tolist(), self.upper.tolist(), self.log, strict=True)
        return {name: (low, high, "log") if log else (low, high) for name, low, high, log in rows}

    def to_unit(self, points: Array) -> Array:
        """Map (..., D) points to the unit cube, each on its own scale. Fixed parameters give 0."""
        return (self._scaled(points) - self._start) / self._divisor

    def from_unit(self, unit: Array) -> Array:
        """The inverse of `to_unit`; 0 and 1 give the bounds exactly."""
        points = self._start + unit * self._width
        points[..., self.log] = np.exp(points[..., self.log])
        points = np.where(unit <= 0, self.lower, np.where(unit >= 1, self.upper, points))
        return np.clip(points, self.lower, self.upper)

    def stretch(self, points: Array) -> Array:
        """The derivative of `from_unit` at (..., D) points; 1 for fixed parameters."""
        return np.where(self.log & ~self.fixed, points, 1.0) * self._divisor

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """(count, D) random points, uniform on each parameter's own scale."""
        size = 4 * 8 * count * self.dim  # with the copies that `from_unit` makes
        require_memory(size, f"a sample of {count:,} points", "ask for fewer")
        return self.from_unit(rng.random((count, self.dim)))

    def describe(self, point: Array, digits: int = 10) -> str:
        """One point as `name=value` pairs, for messages."""
        pairs = zip(self.names, point, strict=True)
        return ", ".join(f"{name}={value:.{digits}g}" for name, value in pairs)

    def check(self, points: ArrayLike, what: str = "the point") -> Array:
        """A (D,) point or (B, D) batch as float64, moved inside if it misses by rounding.

        A dict, Series or frame is read by name.
        """
        array = np.array(real_array(in_order(points, self.names, what), what), ndmin=1)
        if array.ndim > 2 or array.shape[-1] != self.dim:
            raise ShapeError(
                f"{what} has shape {array.shape}; give ({self.dim},) or (B, {self.dim}) "
                f"for the parameters {', '.join(self.names)}"
            )
        if np.count_nonzero((self.lower <= array) & (array <= self.upper)) == array.size:
            return array
        slack = _SLACK * np.where(self.log | self.fixed, np.abs(array), self.upper - self.lower)
        inside = (array >= self.lower - slack) & (array <= self.upper + slack) & np.isfinite(array)
        if not inside.all():
            where = tuple(np.argwhere(~inside)[0])
            axis = where[-1]
            row = f" in row {where[0]}" if array.ndim == 2 else ""
            raise OutsideBoxError(
                f"{what} has {self.names[axis]}={array[where]:.10g}{row}, outside "
                f"[{self.lower[axis]:.10g}, {self.upper[axis]:.10g}]; "
                "move it inside or widen the box"
            )
        return np.clip(array, self.lower, self.upper)

    def check_one(self, point: ArrayLike, what: str = "the point") -> Array:
        """As `check`, for a single (D,) point."""
        array = self.check(point, what)
        if array.ndim != 1:
            raise ShapeError(
                f"{what} has shape {array.shape}; give one point of shape ({self.dim},)"
            )
        return array

    def _scaled(self, points: Array) -> Array:
        scaled = np.array(points, dtype=np.float64)
        scaled[..., self.log] = np.log(scaled[..., self.log])
        return scaled

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Box):
            return False
        return self.names == other.names and self.bounds() == other.bounds()

    def __hash__(self) -> int:
        return hash(tuple(self.bounds().items()))

    def __repr__(self) -> str:
        return f"Box({self.bounds()})"


def box_of(model: object, box: Any) -> Box:
    """`box`, or plain bounds as a Box, or else the model's own."""
    if not callable(model):
        kind = type(model).__name__
        raise OptionError(f"the model must be a function of the parameter vector, not {kind}")
    box = getattr(model, "box", None) if box is None else box
    if box is None:
        raise BoxError(
            "this model has no box of its own; pass box=trom.Box({name: (lower, upper)})"
        )
    return box if isinstance(box, Box) else Box(box)


def _parse(name: str, entry: Sequence[Any]) -> tuple[float, float, bool]:
    if not isinstance(name, str) or not name:
        raise BoxError(f"parameter names must be text, not {name!r}")
    advice = f"parameter {name!r} needs (lower, upper) or (lower, upper, 'log'), not {entry!r}"
    try:
        first, second, *scale = entry
        lower = float(first)
        upper = float(second)
    except (TypeError, ValueError) as error:
        raise BoxError(advice) from error
    if isinstance(entry, str) or scale not in ([], ["log"], ["linear"]):
        raise BoxError(advice)
    log = scale == ["log"]
    subject = f"parameter {name!r}"
    if not np.isfinite(upper - lower):
        raise BoxError(f"{subject} has bounds ({lower}, {upper}); give finite ones")
    if lower > upper:
        raise BoxError(f"{subject} has lower bound {lower} above upper bound {upper}; swap them")
    if log and lower <= 0:
        raise BoxError(
            f"{subject} has a log scale, so its lower bound must be above 0, not {lower}"
        )
    return lower, upper, log

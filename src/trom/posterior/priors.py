"""Priors by name. Each is cut off at the box, and the default is uniform on the parameter's own scale."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import routine
from trom.core.box import Box
from trom.core.region import Axes, from_unit
from trom.errors import OptionError

UNIFORM, NORMAL, LOGNORMAL = range(3)
_KINDS = {"normal": NORMAL, "lognormal": LOGNORMAL, "log-normal": LOGNORMAL}


def prior_table(priors: Mapping[str, Any] | None, box: Box) -> Array:
    """(D, 3): the kind, and the mean and standard deviation of the parameter or of its natural logarithm."""
    table = np.zeros((box.dim, 3))
    if priors is not None and not isinstance(priors, Mapping):
        raise OptionError(f"priors must be {{name: ('normal', mean, deviation)}}, not {priors!r}")
    for name, prior in (priors or {}).items():
        if name not in box.names:
            raise OptionError(f"priors names {name!r}, but the parameters are {', '.join(box.names)}")
        axis = box.names.index(name)
        if prior != "uniform":
            table[axis] = _checked(name, prior, box.lower[axis], box.upper[axis])
    return table


def _checked(name: str, prior: Any, lower: float, upper: float) -> tuple[int, float, float]:
    kind, mean, deviation = prior if isinstance(prior, list | tuple) and len(prior) == 3 else (None, None, None)
    if not (
        kind in _KINDS and isinstance(mean, Real) and isinstance(deviation, Real) and 0 < float(deviation) < math.inf
    ):
        raise OptionError(
            f"the prior of {name!r} must be 'uniform', ('normal', mean, deviation) or ('lognormal', mean, deviation) "
            f"with a deviation above 0, not {prior!r}"
        )
    if lower == upper:
        raise OptionError(f"{name!r} is fixed, so it takes no prior")
    if _KINDS[kind] == LOGNORMAL:
        if lower < 0:
            raise OptionError(f"a log-normal prior needs a positive parameter, but {name!r} may be {lower:g}")
        lower, upper = math.log(lower) if lower else -math.inf, math.log(upper)
    if not lower - 4 * float(deviation) < float(mean) < upper + 4 * float(deviation):
        hint = ", and its mean is that of the natural logarithm" * (_KINDS[kind] == LOGNORMAL)
        raise OptionError(f"the prior of {name!r} lies outside its bounds{hint}; change one of them")
    return _KINDS[kind], float(mean), float(deviation)


@routine
def prior_energy(table: Array, axes: Axes, unit: Array) -> float:
    """Minus the logarithm of the prior's density in the unit cube, but for a constant."""
    total = 0.0
    for axis in range(len(unit)):
        if table[axis, 0] != UNIFORM:
            value, slope = from_unit(axes, axis, unit[axis])
            if table[axis, 0] == LOGNORMAL:
                value = max(value, 1e-300)
                value, slope = np.log(value), slope / value
            total += 0.5 * ((value - table[axis, 1]) / table[axis, 2]) ** 2 - np.log(slope)
    return total

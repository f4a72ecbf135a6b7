"""Priors by name. Each is cut off at the box. The default is uniform on the parameter's scale."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom._support.jit import helper
from trom.core.box import Box
from trom.core.region import Axes, from_unit
from trom.errors import OptionError

UNIFORM, NORMAL, LOGNORMAL = range(3)
_KINDS = {"normal": NORMAL, "lognormal": LOGNORMAL, "log-normal": LOGNORMAL}

Priors = NDArray[np.void]
# The mean and deviation are those of the parameter, or of its natural logarithm.
_PRIOR = np.dtype([("kind", np.int64), ("mean", float), ("deviation", float)])


def prior_table(priors: Mapping[str, Any] | None, box: Box) -> Priors:
    """One record for each parameter."""
    table = np.zeros(box.dim, _PRIOR)
    if priors is not None and not isinstance(priors, Mapping):
        raise OptionError(f"priors must be {{name: ('normal', mean, deviation)}}, not {priors!r}")
    for name, prior in (priors or {}).items():
        if name not in box.names:
            raise OptionError(
                f"priors names {name!r}, but the parameters are {', '.join(box.names)}"
            )
        axis = box.names.index(name)
        if prior != "uniform":
            table[axis] = _checked(name, prior, box.lower[axis], box.upper[axis])
    return table


def _checked(name: str, prior: Any, lower: float, upper: float) -> tuple[int, float, float]:
    if not _is_well_formed(prior):
        raise OptionError(
            f"the prior of {name!r} must be 'uniform', ('normal', mean, deviation) or "
            f"('lognormal', mean, deviation) with a deviation above 0, not {prior!r}"
        )
    kind = _KINDS[prior[0]]
    mean = float(prior[1])
    deviation = float(prior[2])
    if lower == upper:
        raise OptionError(f"{name!r} is fixed, so it takes no prior")
    hint = ""
    if kind == LOGNORMAL:
        if lower < 0:
            raise OptionError(
                f"a log-normal prior needs a positive parameter, but {name!r} may be {lower:g}"
            )
        lower = math.log(lower) if lower else -math.inf
        upper = math.log(upper)
        hint = ", and its mean is that of the natural logarithm"
    if not lower - 4 * deviation < mean < upper + 4 * deviation:
        raise OptionError(
            f"the prior of {name!r} lies outside its bounds{hint}; change one of them"
        )
    return kind, mean, deviation


def _is_well_formed(prior: Any) -> bool:
    if not (isinstance(prior, list | tuple) and len(prior) == 3):
        return False
    kind, mean, deviation = prior
    are_numbers = isinstance(mean, Real) and isinstance(deviation, Real)
    return kind in _KINDS and are_numbers and 0 < deviation < math.inf


@helper
def prior_energy(priors: Priors, axes: Axes, unit: Array) -> float:
    """Minus the logarithm of the prior's density in the unit cube, but for a constant."""
    total = 0.0
    for axis in range(len(unit)):
        prior = priors[axis]
        if prior["kind"] == UNIFORM:
            continue
        value, slope = from_unit(axes, axis, unit[axis])
        if prior["kind"] == LOGNORMAL:
            value = max(value, 1e-300)
            slope /= value
            value = np.log(value)
        total += 0.5 * ((value - prior["mean"]) / prior["deviation"]) ** 2 - np.log(slope)
    return total

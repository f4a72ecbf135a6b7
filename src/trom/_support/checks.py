"""Checks of simple arguments, with errors that name them."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np

from trom.errors import OptionError


def check_level(value: Any, name: str) -> float:
    if not (isinstance(value, (float, Real)) and 0 <= float(value) < math.inf):
        raise OptionError(f"{name} must be a finite number, at least 0, not {value!r}")
    return float(value)


def check_seconds(value: Any, name: str) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise OptionError(f"{name} must be a number of seconds above 0, not {value!r}")
    return float(value)


def check_share(value: Any, name: str) -> float:
    if not (isinstance(value, Real) and 0 < float(value) < 1):
        raise OptionError(f"{name} must lie between 0 and 1, as 0.95 does, not {value!r}")
    return float(value)


def check_count(value: Any, name: str, least: int = 1, most: float = math.inf) -> int:
    if not (isinstance(value, (int, Integral)) and least <= int(value) <= most):
        span = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise OptionError(f"{name} must be a whole number, {span}, not {value!r}")
    return int(value)


def check_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise OptionError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def check_range(lam_range: Any) -> tuple[float, float]:
    if np.shape(lam_range) != (2,) or not 0 < lam_range[0] < lam_range[1] < math.inf:
        raise OptionError(f"lam_range must be (lowest, highest), both above 0, not {lam_range!r}")
    return float(lam_range[0]), float(lam_range[1])

"""The discrepancy principle: the largest lambda whose residual stays within a given level."""

import math
from collections.abc import Callable

import numpy as np

from trom.fitting.noise import Observations
from trom.fitting.outcome import AT_LOWER_END, AT_UPPER_END, WITHIN_RANGE, Estimates
from trom.fitting.setup import Setup


def choose_lambda(setup: Setup, observations: Observations, solve: Callable[[float], Estimates]) -> Estimates:
    """For one data set. The result's counts are those of the whole search.

    `solve` must begin at the same start each time. Warm starts would carry a false minimum from one lambda to the next.
    """
    level, tried = _level(setup, observations), dict[float, Estimates]()

    def residual(lam: float) -> float:
        tried[lam] = solve(lam)
        return float(tried[lam].outcome["residual"][0])

    lam, end = largest_lambda(residual, level, *(setup.lam_range or _default_range(setup, observations)))
    chosen = tried[lam]
    for count in ("nit", "nfev", "model_calls"):
        chosen.outcome[count] = sum(found.outcome[count] for found in tried.values())
    chosen.outcome["range_end"] = end
    return chosen


def largest_lambda(
    residual: Callable[[float], float], level: float, lowest: float, highest: float
) -> tuple[float, int]:
    """Descend by decades until the level is met, then solve for the crossing. Also says if an end was hit."""
    from scipy.optimize import brentq  # slow to import, and most fits do without

    tried: dict[float, float] = {}

    def excess(lam: float) -> float:
        if lam not in tried:
            tried[lam] = residual(lam)
        return tried[lam] - level

    decades = np.geomspace(highest, lowest, math.ceil(math.log10(highest / lowest)) + 1).tolist()
    accepted = next((lam for lam in decades if excess(lam) <= 0), None)
    if accepted is not None and accepted != highest:
        brentq(excess, accepted, decades[decades.index(accepted) - 1], xtol=1e-7 * accepted)
    chosen = max((lam for lam in tried if tried[lam] <= level * (1 + 1e-9)), default=lowest)
    return chosen, AT_LOWER_END if accepted is None else AT_UPPER_END if accepted == highest else WITHIN_RANGE


def _level(setup: Setup, observations: Observations) -> float:
    """As given, or the noise and the surrogate's error added in squares. Refining removes that error."""
    if setup.discrepancy is not None:
        return setup.discrepancy
    error = 0.0 if setup.model else float(np.linalg.norm(setup.surrogate_errors(observations)))
    return math.hypot((setup.noise.share or 0.0) * float(observations.sizes()[0]), error)


def _default_range(setup: Setup, observations: Observations) -> tuple[float, float]:
    """From a penalty that is lost in the data's rounding to one that outweighs them, in any units."""
    box, data_norm = setup.region.box, float(observations.sizes()[0])
    widths = (np.ones(box.dim) if setup.relative else box.upper - box.lower)[~box.fixed]
    if not len(widths) or not data_norm:
        return 1e-12, 1e4
    return 1e-14 * (data_norm / widths.max()) ** 2, 1e2 * (data_norm / widths.min()) ** 2

"""The discrepancy principle: the largest lambda whose residual stays within a given level."""

import math
from collections.abc import Callable

import numpy as np

from trom.inverse.noise import Observations
from trom.inverse.outcome import AT_LOWER_END, AT_UPPER_END, WITHIN_RANGE, Estimates
from trom.inverse.setup import Setup


def choose_lambda(setup: Setup, observations: Observations, solve: Callable[[float], Estimates]) -> Estimates:
    """For one data set: descend by decades until the level is met, then solve for the crossing.

    `solve` must begin at the same start each time. Warm starts would carry a false minimum from one lambda to the next.
    The result's counts are those of the whole search.
    """
    from scipy.optimize import brentq  # slow to import, and most fits do without

    level, tried = _level(setup, observations), dict[float, Estimates]()

    def residual(lam: float) -> float:
        if lam not in tried:
            tried[lam] = solve(lam)
        return float(tried[lam].outcome["residual"][0])

    lowest, highest = setup.lam_range or _default_range(setup, float(observations.sizes()[0]))
    decades = np.geomspace(highest, lowest, math.ceil(math.log10(highest / lowest)) + 1).tolist()
    accepted = next((lam for lam in decades if residual(lam) <= level), None)
    if accepted is not None and accepted != highest:
        brentq(lambda lam: residual(lam) - level, accepted, decades[decades.index(accepted) - 1], xtol=1e-7 * accepted)
    chosen = tried[max((lam for lam in tried if residual(lam) <= level * (1 + 1e-9)), default=lowest)]
    for count in ("nit", "nfev", "model_calls"):
        chosen.outcome[count] = sum(found.outcome[count] for found in tried.values())
    end = AT_LOWER_END if accepted is None else AT_UPPER_END if accepted == highest else WITHIN_RANGE
    chosen.outcome["range_end"] = end
    return chosen


def _level(setup: Setup, observations: Observations) -> float:
    """As given, or the noise and the surrogate's error added in squares. Refining removes that error."""
    if setup.discrepancy is not None:
        return setup.discrepancy
    error = 0.0 if setup.model else float(np.linalg.norm(setup.surrogate_errors(observations)))
    return math.hypot((setup.noise.share or 0.0) * float(observations.sizes()[0]), error)


def _default_range(setup: Setup, data_norm: float) -> tuple[float, float]:
    """From a penalty that is lost in the data's rounding to one that outweighs them, in any units."""
    box = setup.region.box
    widths = (np.ones(box.dim) if setup.relative else box.upper - box.lower)[~box.fixed]
    if not len(widths) or not data_norm:
        return 1e-12, 1e4
    return 1e-14 * (data_norm / widths.max()) ** 2, 1e2 * (data_norm / widths.min()) ** 2

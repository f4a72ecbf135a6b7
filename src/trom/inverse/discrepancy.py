"""The discrepancy principle: the largest lambda whose residual stays within a given level."""

import math
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.inverse.objectives import Objective, Solution


class Choice(NamedTuple):
    lam: float
    solution: Solution  # its counts are those of the whole search
    end: str | None  # "lower" or "upper", if that end of the range was hit


def default_range(objective: Objective, data_norm: float) -> tuple[float, float]:
    """From a penalty that is lost in the data's rounding to one that outweighs them, in any units."""
    box = objective.box
    widths = (np.ones(box.dim) if objective.options.relative else box.upper - box.lower)[~box.fixed]
    if not len(widths) or not data_norm:
        return 1e-12, 1e4
    return 1e-14 * (data_norm / widths.max()) ** 2, 1e2 * (data_norm / widths.min()) ** 2


def choose_lambda(objective: Objective, start: Array, level: float, lam_range: tuple[float, float]) -> Choice:
    """Descend by decades until the level is met, then solve for the crossing.

    Every solve begins at `start`. Warm starts would carry a false minimum from one lambda to the next.
    """
    from scipy.optimize import brentq  # slow to import, and most fits do without

    tried: dict[float, Solution] = {}

    def excess(lam: float) -> float:
        if lam not in tried:
            tried[lam] = objective.solve(start, lam)
        return tried[lam].residual - level

    lowest, highest = lam_range
    decades = np.geomspace(highest, lowest, math.ceil(math.log10(highest / lowest)) + 1).tolist()
    accepted = next((lam for lam in decades if excess(lam) <= 0), None)
    if accepted is not None and accepted != highest:
        brentq(excess, accepted, decades[decades.index(accepted) - 1], xtol=1e-7 * accepted)
    lam = max((lam for lam, solution in tried.items() if solution.residual <= level * (1 + 1e-9)), default=lowest)
    nit, nfev = np.sum([(solution.nit, solution.nfev) for solution in tried.values()], axis=0).tolist()
    end = "lower" if accepted is None else "upper" if accepted == highest else None
    return Choice(lam, tried[lam]._replace(nit=nit, nfev=nfev), end)

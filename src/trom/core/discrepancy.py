"""The discrepancy principle (section 3.2 and appendix A).

It takes the largest lambda whose estimate still meets |f(alpha_lambda) - y| <= rho, equation (67).
The caller gives rho. Equation (66) is the same rule, divided by the norm of the data.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

WITHIN_RANGE, AT_LOWER_END, AT_UPPER_END = range(3)


class LambdaChoice(NamedTuple):
    lam: float
    end: int  # AT_LOWER_END if no lambda meets the level, AT_UPPER_END if the highest does


def largest_lambda(
    residual: Callable[[float], float], level: float, lowest: float, highest: float
) -> LambdaChoice:
    """Descend by decades until `residual(lam)` meets the `level` rho, then find the crossing."""
    from scipy.optimize import brentq  # slow to import, and most fits do without

    residuals: dict[float, float] = {}

    def excess(lam: float) -> float:
        if lam not in residuals:
            residuals[lam] = residual(lam)
        return residuals[lam] - level

    count = math.ceil(math.log10(highest / lowest)) + 1
    decades = np.geomspace(highest, lowest, count).tolist()
    first = next((number for number, lam in enumerate(decades) if excess(lam) <= 0), None)
    if first is None:
        end = AT_LOWER_END
    elif first == 0:
        end = AT_UPPER_END
    else:
        end = WITHIN_RANGE
        brentq(excess, decades[first], decades[first - 1], xtol=1e-7 * decades[first])

    # Where the estimate changes basin the residual jumps, and the root may lie on the wrong side.
    accepted = [lam for lam, value in residuals.items() if value <= level * (1 + 1e-9)]
    return LambdaChoice(max(accepted, default=lowest), end)

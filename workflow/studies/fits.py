"""The paper's way to invert, and what the tables report of a fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.discrepancy import largest_lambda
from trom.core.initial_guess import initial_guess
from trom.core.inversion import Solution, invert_surrogate
from trom.core.surrogate import Surrogate

Row = dict[str, Any]

# The paper's Table 8 shows the largest lambda. The smallest is our choice.
SMALLEST_LAMBDA = 1e-6
LARGEST_LAMBDA = 1e4

# A fit has ended in a false minimum if its residual is this many times that of the best fit.
_FAILURE_RATIO = 2


class Fit(NamedTuple):
    """What Gauss-Newton found, and what it was given."""

    x: Array
    residual: float
    nit: int
    nfev: int
    lam: float
    start: Array


def fit_from(
    surrogate: Surrogate, y: Array, lam: float, reference: Array, start: Array | str
) -> Fit:
    """Gauss-Newton from a point, or from what the search "tt" finds for this objective."""
    if isinstance(start, str):
        start = initial_guess(surrogate, y, lam, reference, method=start)
    found = invert_surrogate(surrogate, y, lam, reference, start)
    return Fit(found.x, found.residual, found.nit, found.nfev, lam, start)


def fit_to_level(
    surrogate: Surrogate, y: Array, level: float, reference: Array, start: Array | str
) -> Fit:
    return at_level(lambda lam: fit_from(surrogate, y, lam, reference, start), level)


def at_level(fit_at: Callable[[float], Fit], level: float, largest: float = LARGEST_LAMBDA) -> Fit:
    """Choose lambda by the discrepancy principle. Then solve once more, as the paper does."""
    choice = largest_lambda(lambda lam: fit_at(lam).residual, level, SMALLEST_LAMBDA, largest)
    return fit_at(choice.lam)


def discrepancy_levels(surrogate: Surrogate, truths: Array, clean: Array, noise: float) -> Array:
    """The paper's rho for each truth: the noise and the surrogate's error, added in squares."""
    return np.hypot(noise * norms(clean), norms(surrogate(truths) - clean))


def is_false_minimum(fit: Fit | Solution, best: Fit | Solution) -> bool:
    return fit.residual > _FAILURE_RATIO * best.residual


def outcome(fit: Fit | Solution, truth: Array) -> Row:
    return {"error": relative_error(fit.x, truth), "residual": fit.residual, "iter": fit.nit}


def relative_error(estimate: Array, truth: Array) -> Array:
    return norms(estimate - truth) / norms(truth)


def norms(rows: Array) -> Array:
    return np.linalg.norm(rows, axis=-1)

"""From a regression or a Chebyshev cross to the surrogate, with its errors."""

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.chebyshev import ChebyshevCross
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import in_box
from trom.core.accuracy import record_misses
from trom.core.box import Box
from trom.core.surrogate import Surrogate
from trom.tt.truncation import norm

_LOSS = 0.25  # of the error reached: what compression may add, which is 3% in the root sum of squares


def from_regression(regression: Regression, values: Array, box: Box, tol: float, order: int | None) -> Surrogate:
    """`values` are those that the regression was fitted to."""
    allowed = _allowed(regression.own_error, tol)
    expansion = regression.expansion(allowed / 2, np.random.default_rng(0))
    surrogate = expansion.on_even_grid(box, regression.scales, allowed, order)
    surrogate.method = "regression"
    return _tested(surrogate, regression, values, regression.optimism())


def from_cross(
    cross: ChebyshevCross, regression: Regression, values: Array, box: Box, tol: float, order: int | None
) -> Surrogate:
    """The samples of the regression before it are the cross's test points."""
    surrogate = cross.expansion().on_even_grid(box, regression.scales, _allowed(cross.error, tol), order)
    surrogate.method = "chebyshev svd" if cross.calls == np.prod(cross.shape, dtype=float) else "chebyshev cross"
    return _tested(surrogate, regression, values, 0.0)


def _allowed(error: float, tol: float) -> float:
    return _LOSS * max(error, 0.4 * tol, 1e-14)


def _tested(surrogate: Surrogate, regression: Regression, values: Array, optimism: Array | float) -> Surrogate:
    points, values = in_box(surrogate.box, regression.unit[regression.checked]), values[regression.checked]
    misses = surrogate(points) - values - optimism
    # The even grid's error is known exactly, even where it sits between the samples.
    if (
        0
        < (seen := norm(np.sqrt(regression.volumes)[:, None] * misses / regression.scales.size))
        < surrogate.weighted_error
    ):
        misses *= surrogate.weighted_error / seen
    record_misses(surrogate, values, misses, regression.volumes)
    assert surrogate.observation_errors is not None
    surrogate.weighted_error = norm(surrogate.observation_errors / regression.final_scales.size)
    return surrogate

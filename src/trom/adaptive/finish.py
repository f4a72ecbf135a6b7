"""From a regression or a Chebyshev cross to the surrogate, with its errors."""

import math

import numpy as np

from trom._support.arrays import Array
from trom.adaptive.chebyshev import ChebyshevCross
from trom.adaptive.regression.fit import Regression
from trom.adaptive.scattered import in_box
from trom.core.accuracy import record_misses
from trom.core.box import Box
from trom.core.surrogate import Surrogate
from trom.tt.truncation import norm

# Compression may add this share of the error reached, which raises the total by 3%.
_COMPRESSION_SHARE = 0.25
# Where the error is far below tol, compression may add a tenth of tol: this times the share above.
_TOL_SHARE = 0.4
_ROUNDING = 1e-14


def from_regression(
    regression: Regression, values: Array, box: Box, tol: float, order: int | None
) -> Surrogate:
    """The surrogate of a regression that was fitted to the model's `values`."""
    allowed = _compression_error(regression.error_without_noise, tol)
    expansion = regression.expansion(allowed / 2, np.random.default_rng(0))
    surrogate = expansion.on_even_grid(box, regression.scales, allowed, order)
    surrogate.method = "regression"
    _record_errors(surrogate, regression, values, regression.loo_correction())
    return surrogate


def from_cross(
    cross: ChebyshevCross,
    regression: Regression,
    values: Array,
    box: Box,
    tol: float,
    order: int | None,
) -> Surrogate:
    """The surrogate of a cross. The samples of the regression before it are its test points."""
    allowed = _compression_error(cross.error, tol)
    surrogate = cross.expansion().on_even_grid(box, regression.scales, allowed, order)
    sampled_whole_grid = cross.calls == math.prod(cross.shape)
    surrogate.method = "chebyshev svd" if sampled_whole_grid else "chebyshev cross"
    _record_errors(surrogate, regression, values, 0.0)
    return surrogate


def _compression_error(error: float, tol: float) -> float:
    """What compression may add to the `error` reached."""
    return _COMPRESSION_SHARE * max(error, _TOL_SHARE * tol, _ROUNDING)


def _record_errors(
    surrogate: Surrogate, regression: Regression, values: Array, correction: Array | float
) -> None:
    """Test the surrogate at the regression's samples; `correction` makes them as if held out."""
    points = in_box(surrogate.box, regression.unit[regression.tested])
    values = values[regression.tested]
    errors = surrogate(points) - values - correction

    # The interpolation's error is known exactly, even where it lies between the samples.
    interpolation_error = surrogate.weighted_error
    at_samples = norm(np.sqrt(regression.volumes)[:, None] * errors / regression.scales.size)
    if 0 < at_samples < interpolation_error:
        errors *= interpolation_error / at_samples

    record_misses(surrogate, values, errors, regression.volumes)
    assert surrogate.observation_errors is not None
    surrogate.weighted_error = norm(surrogate.observation_errors / regression.final_scales.size)

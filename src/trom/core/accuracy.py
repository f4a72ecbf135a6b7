"""A surrogate's errors at held-out points, among them err_trom of section 6.2."""

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.tt.truncation import norm, row_norms

_SHOWN = 2000  # held-out values that are kept for the check plot


def record_errors(surrogate: Surrogate, points: Array, values: Array) -> None:
    """Set the surrogate's errors from the model's (B, N_obs) `values` at held-out `points`."""
    volumes = np.full(len(points), 1 / len(points))
    record_misses(surrogate, values, surrogate(points) - values, volumes)


def record_misses(surrogate: Surrogate, values: Array, errors: Array, volumes: Array) -> None:
    """The same from `errors` (B, N_obs) at points that stand for shares `volumes` of the box."""
    weights = np.sqrt(volumes)
    error_norms = row_norms(errors)
    value_norms = row_norms(values)
    if not value_norms.any():  # nothing to be relative to but the surrogate itself
        value_norms = error_norms
    surrogate.max_norm = float(value_norms.max())
    surrogate.rms_norm = norm(weights * value_norms)
    surrogate.error_estimate = float(error_norms.max()) / (surrogate.max_norm or 1.0)
    surrogate.rms_error = norm(weights * error_norms) / (surrogate.rms_norm or 1.0)
    surrogate.observation_errors = np.array([norm(weights * column) for column in errors.T])

    shown = np.random.default_rng(0).choice(values.size, min(values.size, _SHOWN), replace=False)
    shown[0] = np.abs(errors).argmax()
    true = values.flat[shown]
    surrogate.held_out = np.column_stack([true, true + errors.flat[shown]])

"""What a surrogate records about its own error."""

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.tt.truncation import norm, row_norms

_SHOWN = 2000  # held-out values that are kept for the check plot


def record_errors(surrogate: Surrogate, points: Array, values: Array) -> None:
    """Set the surrogate's errors off the grid from the model's (B, N_obs) `values` at held-out `points`."""
    record_misses(surrogate, values, surrogate(points) - values, np.full(len(points), 1 / len(points)))


def record_misses(surrogate: Surrogate, values: Array, misses: Array, volumes: Array) -> None:
    """The same from the (B, N_obs) `misses` at points that stand for the shares `volumes` of the box."""
    roots, lengths, sizes = np.sqrt(volumes), row_norms(misses), row_norms(values)
    if not sizes.any():  # nothing to be relative to but the surrogate itself
        sizes = lengths
    surrogate.max_norm, surrogate.rms_norm = float(sizes.max()), norm(roots * sizes)
    surrogate.error_estimate = float(lengths.max()) / (surrogate.max_norm or 1.0)
    surrogate.rms_error = norm(roots * lengths) / (surrogate.rms_norm or 1.0)
    surrogate.observation_errors = np.array([norm(roots * column) for column in misses.T])
    shown = np.random.default_rng(0).choice(values.size, min(values.size, _SHOWN), replace=False)
    shown[0] = np.abs(misses).argmax()
    surrogate.held_out = np.column_stack([values.flat[shown], values.flat[shown] + misses.flat[shown]])

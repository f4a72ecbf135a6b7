"""What the solvers hand to the assessment."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array

CONVERGED, NO_DESCENT, OUT_OF_ITERATIONS, OUT_OF_CALLS, BLOCKED, NOT_FITTED = range(6)
MESSAGES = {
    CONVERGED: "converged",
    NO_DESCENT: "converged: no step lowers the objective further",
    OUT_OF_ITERATIONS: "stopped at the limit on iterations; raise max_iter",
    OUT_OF_CALLS: "stopped at the limit on calls of the model; raise max_calls",
    BLOCKED: "stopped where the model begins to fail; a better fit may lie beyond",
    NOT_FITTED: "not fitted",
}
WITHIN_RANGE, AT_LOWER_END, AT_UPPER_END = range(3)
RANGE_ENDS = {
    WITHIN_RANGE: "",
    AT_LOWER_END: "; lambda is at the lower end of its range, as no fit reaches the discrepancy level",
    AT_UPPER_END: "; lambda is at the upper end of its range, as the reference itself fits to the discrepancy level",
}
# Relative gains of the objective that end a search. A surrogate's own error makes more digits pointless.
ON_MODEL, FROM_ONE_START, FROM_SEVERAL = 1e-13, 1e-9, 1e-8

Outcomes = NDArray[np.void]
OUTCOME = np.dtype(
    [
        ("residual", float),  # the norm of the whitened residual
        ("value", float),  # of the objective
        ("lam", float),
        ("scale", float),  # of a robust loss
        ("nit", np.int64),
        ("nfev", np.int64),
        ("model_calls", np.int64),
        ("status", np.int32),
        ("range_end", np.int32),
    ]
)


class Estimates(NamedTuple):
    """For a block of B data sets."""

    x: Array  # (B, D)
    outcome: Outcomes  # (B,)
    minima: Array  # (B, S, D): where the searches ended, in the unit cube and in no order; S is 0 for a lone start
    values: Array  # (B, S): the objective there, and infinite for a place that is not used
    path: Array  # the iterates that led to x, if there is one data set
    linearised: Array | None = None  # (B, D + 1, N_obs): the true model's whitened residual and its derivatives


NO_MINIMA, NO_VALUES, NO_PATH = np.empty((0, 0, 0)), np.empty((0, 0)), np.empty((0, 0))

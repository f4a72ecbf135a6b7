"""`Estimates`, which the solvers hand to `trom.results`, and the ways in which a search ends."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.core.discrepancy import AT_LOWER_END, AT_UPPER_END, WITHIN_RANGE
from trom.core.gauss_newton import CONVERGED, NO_DESCENT, OUT_OF_ITERATIONS

OUT_OF_CALLS, BLOCKED, NOT_FITTED, JITTER = range(OUT_OF_ITERATIONS + 1, OUT_OF_ITERATIONS + 5)
MESSAGES = {
    CONVERGED: "converged",
    NO_DESCENT: "converged: no step lowers the objective further",
    OUT_OF_ITERATIONS: "stopped at the limit on iterations; raise max_iter",
    OUT_OF_CALLS: "stopped at the limit on calls of the model; raise max_calls",
    BLOCKED: "stopped where the model begins to fail; a better fit may lie beyond",
    NOT_FITTED: "not fitted",
    JITTER: (
        "stopped at jitter or rounding in the model's outputs, which spoils finite differences "
        "and so the standard errors; trom.calibrate does without them"
    ),
}
RANGE_ENDS = {
    WITHIN_RANGE: "",
    AT_LOWER_END: (
        "; lambda is at the lower end of its range, as no fit reaches the discrepancy level"
    ),
    AT_UPPER_END: (
        "; lambda is at the upper end of its range, "
        "as the reference itself fits to the discrepancy level"
    ),
}

Outcomes = NDArray[np.void]
OUTCOME = np.dtype(
    [
        ("residual", float),  # the norm of the whitened residual
        ("cost", float),  # the objective
        ("lam", float),
        ("scale", float),  # of a robust loss
        ("nit", np.int64),
        ("nfev", np.int64),
        ("model_calls", np.int64),
        ("status", np.int32),
        ("range_end", np.int32),
    ]
)
COUNTS = ("nit", "nfev", "model_calls")

NO_MINIMA = np.empty((0, 0, 0))
NO_COSTS = np.empty((0, 0))
NO_PATH = np.empty((0, 0))


class Estimates(NamedTuple):
    """For a block of B data sets. `minima` and `costs` are empty after a lone start."""

    x: Array  # (B, D)
    outcome: Outcomes  # (B,)
    minima: Array  # (B, S, D): where the searches ended, in the unit cube and in no order
    costs: Array  # (B, S): the objective there, and infinite for a place that is not used
    path: Array  # the iterates that led to x, if there is one data set
    # (B, D + 1, N_obs): the true model's whitened residual and its derivatives
    linearised: Array | None = None

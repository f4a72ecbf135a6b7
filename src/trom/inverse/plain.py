"""The plainest fit in one compiled call: on a surrogate, from a given start, with no weights and no gaps.

The solve takes some ten microseconds, so checking and reducing its arguments from Python would be most of the time.
"""

import math
from functools import partial

import numpy as np

from trom.arrays import Array, Indices
from trom.inverse.assessment import Assessment
from trom.inverse.fit import Fit
from trom.inverse.gauss_newton import MESSAGES, OUT_OF_ITERATIONS
from trom.inverse.objectives import Options, SurrogateObjective, solve_rows
from trom.inverse.view import project, view_of
from trom.jit import kernel
from trom.surrogate.surrogate import Surrogate


def plain_fit(surrogate: Surrogate, y: Array, lam: float, start: Array, options: Options) -> Fit | None:
    """None if the data, the start or the reference need a closer look. The fit keeps `y` and the reference."""
    reference, relative, paper_rules, max_iter, differences, _ = options
    if not y.ndim == start.ndim == reference.ndim == 1:
        return None
    view, path, result = view_of(surrogate, None), np.empty((max_iter + 1, len(start))), np.empty(len(start) + 4)
    if not _check_and_solve(
        surrogate.table, view.directions, y, differences, view.frame,
        lam, reference, relative, paper_rules, max_iter, start, path, result,
    ):  # fmt: skip
        return None
    *x, residual, nit, nfev, status = result.tolist()
    return Fit(
        result[:-4], residual, lam, "relative" if relative else "absolute", int(nit), int(nfev), 0,
        status != OUT_OF_ITERATIONS, MESSAGES[int(status)], path[: int(nit) + 1],
        partial(_assess, surrogate, y, options, x, residual, lam),
    )  # fmt: skip


def _assess(
    surrogate: Surrogate, y: Array, options: Options, x: list[float], residual: float, lam: float
) -> Assessment:
    objective = SurrogateObjective(surrogate, y[None], None, options)
    return Assessment(objective, objective, None, len(y), np.array(x), residual, lam, None)


@kernel
def _check_and_solve(
    table: Indices, directions: Array, y: Array, differences: bool, frame: Array,
    lam: float, reference: Array, relative: bool, paper_rules: bool, max_iter: int, start: Array, path: Array,
    result: Array,
) -> bool:  # fmt: skip
    if len(y) != directions.shape[1] or len(start) != len(table) or len(reference) != len(table):
        return False
    for axis in range(len(table)):
        lower, upper = frame[0, axis], frame[1, axis]
        if not (lower <= start[axis] <= upper and lower <= reference[axis] <= upper):
            return False
    if not math.isfinite(np.dot(y, y)):
        return False
    data, outside = np.empty((1, len(directions))), np.empty(1)
    project(directions, y.reshape(1, -1), data, outside)
    solve_rows(
        table, np.empty((0, 0)), data, outside, differences, frame,
        lam, reference, relative, paper_rules, max_iter, start.reshape(1, -1), path, result.reshape(1, -1),
    )  # fmt: skip
    return True

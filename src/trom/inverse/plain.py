"""The plainest fit in one compiled call: on a surrogate, from a given start, with no weights and no gaps.

The solve takes some ten microseconds, so checking and reducing its arguments from Python would be most of the time.
"""

import math

import numpy as np

from trom.arrays import Array, Indices
from trom.inverse.assessment import Assessment
from trom.inverse.objectives import Options, Solution, SurrogateObjective, solve_rows, unpack
from trom.inverse.view import project, view_of
from trom.jit import kernel
from trom.surrogate.interpolation import dot
from trom.surrogate.surrogate import Surrogate


def solve_plain(surrogate: Surrogate, y: Array, lam: float, start: Array, options: Options) -> Solution | None:
    """None if the data, the start or the reference need a closer look."""
    reference, relative, paper_rules, max_iter, differences, _ = options
    if not y.ndim == start.ndim == reference.ndim == 1:
        return None
    view, path, result = view_of(surrogate, None), np.empty((max_iter + 1, len(start))), np.empty(len(start) + 4)
    solved = _check_and_solve(
        surrogate.table, view.directions, y, differences, view.frame,
        lam, reference, relative, paper_rules, max_iter, start, path, result,
    )  # fmt: skip
    return unpack(result, path) if solved else None


def assess_plain(surrogate: Surrogate, y: Array, options: Options, x: Array, residual: float, lam: float) -> Assessment:
    objective = SurrogateObjective(surrogate, y[None], None, options)
    return Assessment(objective, objective, None, len(y), x, residual, lam, None)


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
    if not math.isfinite(dot(y, y)):
        return False
    data, outside = np.empty((1, len(directions))), np.empty(1)
    project(directions, y.reshape(1, -1), data, outside)
    solve_rows(
        table, np.empty((0, 0)), data, outside, differences, frame,
        lam, reference, relative, paper_rules, max_iter, start.reshape(1, -1), path, result.reshape(1, -1),
    )  # fmt: skip
    return True

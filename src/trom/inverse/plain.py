"""The plainest fit in one compiled call: on a surrogate, from a given start, with no weights and no gaps.

The solve takes some ten microseconds, so checking and reducing its arguments from Python would be most of the time.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, real_array
from trom._support.jit import kernel
from trom._support.products import dot
from trom.inverse.assessment import Assessment
from trom.inverse.objectives import Options, SurrogateObjective, solve_rows
from trom.inverse.options import Rules
from trom.inverse.view import project, view_of
from trom.surrogate.surrogate import Surrogate

Outcome = tuple[Array, float, int, int, int, Array]  # the fields of a Solution, which is slow to make

_DECLINED = -1


def solve_plain(
    surrogate: Surrogate, y: Array, lam: float, reference: ArrayLike | None, start: ArrayLike, rules: Rules
) -> tuple[Outcome, Callable[[], Assessment]] | None:
    """None if the data, the start or the reference need a closer look."""
    relative, paper_rules, max_iter, differences = rules
    reference = surrogate.box.centre if reference is None else real_array(reference, "reference")
    start, dim = real_array(start, "start"), len(surrogate.table)
    if not (y.ndim == 1 and start.shape == reference.shape == (dim,)):
        return None
    view = view_of(surrogate, None)
    # One copy serves the kernel, which puts the estimate in the start's place, and later the assessment.
    given, path = np.concatenate((real_array(y, "y"), reference, start)), np.empty((max_iter + 1, dim))
    residual, nit, nfev, status = _check_and_solve(
        surrogate.table, view.directions, view.frame, given, path, lam, relative, paper_rules, differences
    )
    if status == _DECLINED:
        return None
    outcome = given[-dim:].copy(), residual, nit, nfev, status, path[: nit + 1]
    return outcome, partial(_assess, surrogate, given, rules, residual, lam)


def _assess(surrogate: Surrogate, given: Array, rules: Rules, residual: float, lam: float) -> Assessment:
    y, reference, x = np.split(given, [-2 * surrogate.box.dim, -surrogate.box.dim])
    objective = SurrogateObjective(surrogate, y[None], None, Options(reference, *rules))
    return Assessment(objective, objective, None, len(y), x, residual, lam, None)


@kernel
def _check_and_solve(
    table: Indices, directions: Array, frame: Array, given: Array, path: Array,
    lam: float, relative: bool, paper_rules: bool, differences: bool,
) -> tuple[float, int, int, int]:  # fmt: skip
    """The residual, iterations, evaluations and status."""
    dim = len(table)
    y, reference, start = given[: -2 * dim], given[-2 * dim : -dim], given[-dim:]
    usable = len(y) == directions.shape[1] and math.isfinite(dot(y, y))
    for axis in range(dim):
        lower, upper = frame[0, axis], frame[1, axis]
        usable &= lower <= start[axis] <= upper and lower <= reference[axis] <= upper
    if not usable:
        return 0.0, 0, 0, _DECLINED
    data, outside, result = np.empty((1, len(directions))), np.empty(1), np.empty((1, dim + 4))
    project(directions, y.reshape(1, -1), data, outside)
    solve_rows(
        table, data[:0], data, outside, differences, frame,
        lam, reference, relative, paper_rules, len(path) - 1, start.reshape(1, -1), path, result,
    )  # fmt: skip
    for axis in range(dim):
        start[axis] = result[0, axis]
    return result[0, dim], int(result[0, dim + 1]), int(result[0, dim + 2]), int(result[0, dim + 3])

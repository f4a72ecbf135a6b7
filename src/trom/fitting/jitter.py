"""Whether jitter or rounding in a model has spoilt the differences on which its fit rests.

Differences over a step h turn jitter of size j into slopes of size j / h. Those look like
information, so the standard errors shrink. Two more calls show it: the change of a smooth model
along a new direction is what its Jacobian predicts, but for a term in h^3.
"""

import numpy as np

from trom.core.differences import STEP, step_shares
from trom.core.gauss_newton import CONVERGED
from trom.fitting.likelihood import Likelihood
from trom.fitting.noise import Observations
from trom.fitting.outcome import JITTER, Estimates
from trom.fitting.problem import InverseProblem

CALLS = 2

_STEPS = 3  # of the differences, along each axis
_LONG_STEP = 1e-2  # of the box, for a parameter to which the model did not respond at all
_SMOOTH = 1e-4  # a relative mismatch of the change that curvature may cause
_TOLERATED = 0.07  # the relative error of the slope along the least known direction


def check_for_jitter(problem: InverseProblem, observations: Observations, found: Estimates) -> None:
    """Note it in the outcome of one data set's fit on the true model."""
    model = problem.model
    assert model is not None
    # A fit that was cut short has a warning already, and its Jacobian is that of an earlier point.
    has_converged = found.outcome["status"][0] == CONVERGED
    if model.own_jacobian is not None or model.calls_left < CALLS or not has_converged:
        return
    calls_before = model.calls
    if _has_jitter(problem, observations, found):
        found.outcome["status"] = JITTER
    found.outcome["nfev"] += model.calls - calls_before
    found.outcome["model_calls"] += model.calls - calls_before


def _has_jitter(problem: InverseProblem, observations: Observations, found: Estimates) -> bool:
    assert problem.model is not None and found.linearised is not None
    region = problem.region
    unit = region.units(found.x[0])
    likelihood = Likelihood(problem.noise, observations, 0, found.outcome["scale"])
    factors = likelihood.reweigh(found.linearised[:, 0]).factors[0]
    jacobian = found.linearised[0, 1:] * factors

    is_ignored = ~jacobian.any(axis=1)
    widths = region.upper - region.lower
    steps = STEP * step_shares(region.box, found.x)[0] * widths
    move = np.where(is_ignored, _LONG_STEP * widths, _STEPS * steps)
    has_room = (unit - move >= region.lower) & (unit + move <= region.upper) & region.free
    # Uneven, so that the new points fall otherwise among the rounded values than the old did.
    move *= has_room * np.cos(0.6 * np.arange(1, len(unit) + 1) / len(unit))
    if not move.any():
        return False
    ends = observations.residuals(
        problem.model(region.points(np.array([unit + move, unit - move])))
    )
    predicted = move @ jacobian
    mismatch = np.linalg.norm(factors * (ends[0] - ends[1]) / 2 - predicted)
    size = np.linalg.norm(move[:, None] * jacobian)
    if not mismatch > _SMOOTH * size:  # also if the model failed
        return False

    jitter = mismatch / (_STEPS * np.sqrt(has_room.sum()))
    changes = (steps[:, None] * jacobian)[region.free]
    return bool(jitter > _TOLERATED * np.linalg.svd(changes, compute_uv=False).min())

"""Recover parameters from one data set."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array
from trom._support.checks import check_count, check_level, check_range
from trom.errors import OptionError
from trom.inverse.assessment import Assessment, surrogate_error
from trom.inverse.discrepancy import choose_lambda, default_range
from trom.inverse.fit import Fit
from trom.inverse.gauss_newton import MESSAGES, OUT_OF_ITERATIONS
from trom.inverse.objectives import ModelObjective, Objective, SurrogateObjective
from trom.inverse.observations import check_data, check_weights, weigh
from trom.inverse.options import check_rules, make_options
from trom.inverse.plain import Outcome, solve_plain
from trom.sampling.sampler import Model
from trom.surrogate.box import Box, box_of
from trom.surrogate.surrogate import Surrogate

_RANGE_ENDS = {
    None: "",
    "lower": "; lambda is at the lower end of its range, as no fit reaches the discrepancy level",
    "upper": "; lambda is at the upper end of its range, as the reference itself fits to the discrepancy level",
}


def invert(
    surrogate: Surrogate | Model,
    y: ArrayLike,
    lam: float | None = None,
    reference: ArrayLike | None = None,
    start: ArrayLike | None = None,
    *,
    noise: float | None = None,
    sigma: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    refine: Model | None = None,
    starts: int | None = None,
    discrepancy: float | None = None,
    lam_range: tuple[float, float] | None = None,
    penalty: str | None = None,
    stopping: str = "relative",
    max_iter: int = 200,
    jacobian: str = "analytic",
    reduced: bool = True,
    box: Box | None = None,
    workers: int = 1,
) -> Fit:
    """Minimise 1/2 |w (f(x) - y)|^2 + lam/2 |x - reference|^2 over the box, by projected Gauss-Newton.

    surrogate: or a model, which needs a `box` of its own or the argument `box`.
    y: (N_obs,), with NaN for a missing value.
    lam: 0 by default, or chosen by the discrepancy principle if `noise` or `discrepancy` is given.
    reference: the centre of the box by default.
    start: by default the best grid point, or the reference for a model.
    noise: the norm of the noise over that of the (weighted) data.
    sigma: known standard deviations, one or (N_obs,). They weigh the data, and do not choose lam.
    weights: factors w for the residuals, whose common scale the standard errors do not depend on.
    refine: the true model, on which the last steps then run, over `workers` processes.
    starts: follow this many local minima of the grid and keep the best; 1 by default, 16 with `refine`.
    discrepancy: the residual to aim for, in place of the one that `noise` and the surrogate's error give.
    lam_range: (lowest, highest) for that search.
    penalty: "absolute" measures x - reference as it stands, "relative" in widths of the box. The default is
        "absolute", except for a lam that is chosen here on a box without `common_units`.
    stopping: "relative" is free of units; "paper" is the paper's pair of rules.
    jacobian: "fd" takes central differences, as is done anyway for a model without a `jacobian` method.
    reduced: False works in observation space, which is slower and gives the same answer.
    """
    chooses_lam = lam is None and (noise is not None or discrepancy is not None)
    lam = 0.0 if lam is None else check_level(lam, "lam")
    is_plain = reduced and noise is sigma is weights is refine is discrepancy is None
    if is_plain and type(y) is np.ndarray and start is not None and isinstance(surrogate, Surrogate):
        rules = check_rules(penalty, stopping, max_iter, jacobian)
        if plain := solve_plain(surrogate, y, lam, reference, start, rules):
            return _fit(*plain, lam, relative=rules[0])

    if refine is not None and not (isinstance(surrogate, Surrogate) and callable(refine)):
        raise OptionError(
            "refine takes the true model, a function of the parameters, and needs a surrogate to start on"
        )
    if noise is not None and sigma is not None:
        raise OptionError("give noise or sigma, not both: each states the size of the noise")
    box = surrogate.box if isinstance(surrogate, Surrogate) else box_of(surrogate, box)
    options = make_options(box, reference, penalty, chooses_lam, stopping, max_iter, jacobian, reduced)
    data = check_data(y, len(surrogate.basis) if isinstance(surrogate, Surrogate) else None, batch=False)
    weighted, factors = weigh(data, check_weights(weights, sigma, data.shape))

    on_surrogate = None
    objective: Objective
    if isinstance(surrogate, Surrogate):
        objective = on_surrogate = SurrogateObjective(surrogate, weighted[None], factors, options)
    else:
        objective = ModelObjective(surrogate, box, weighted, factors, options, workers)
    if start is not None:
        first = box.check_one(start, "start")
    elif on_surrogate:
        first = _best_start(on_surrogate, lam, starts if starts is not None else 16 if refine else 1)
    else:
        first = options.reference

    stated_noise, end = None, None
    if noise is not None:
        stated_noise = check_level(noise, "noise") * float(np.linalg.norm(weighted))
    elif sigma is not None and factors is not None:
        stated_noise = math.sqrt(np.count_nonzero(factors))
    if chooses_lam:
        if discrepancy is None:
            discrepancy = math.hypot(
                stated_noise or 0.0, surrogate_error(on_surrogate) if on_surrogate and not refine else 0.0
            )
        lam_range = default_range(objective, float(np.linalg.norm(weighted))) if lam_range is None else lam_range
        lam, solution, end = choose_lambda(
            objective, first, check_level(discrepancy, "discrepancy"), check_range(lam_range)
        )
    else:
        solution = objective.solve(first, lam)
    if refine is not None:
        objective = ModelObjective(refine, box, weighted, factors, options, workers)
        last = objective.solve(solution.x, lam)
        solution = last._replace(nit=solution.nit + last.nit, nfev=solution.nfev + last.nfev)

    x, calls = solution.x.copy(), objective.sampler.calls if isinstance(objective, ModelObjective) else 0
    assess = partial(Assessment, objective, on_surrogate, factors, len(data), x, solution.residual, lam, stated_noise)
    return _fit(solution, assess, lam, options.relative, calls, end)


def _fit(
    outcome: Outcome,
    assess: Callable[[], Assessment],
    lam: float,
    relative: bool,
    calls: int = 0,
    end: str | None = None,
) -> Fit:
    x, residual, nit, nfev, status, path = outcome
    penalty, message = "relative" if relative else "absolute", MESSAGES[status] + _RANGE_ENDS[end]
    return Fit(x, residual, lam, penalty, nit, nfev, calls, status != OUT_OF_ITERATIONS, message, path, assess)


def _best_start(objective: SurrogateObjective, lam: float, count: int) -> Array:
    if check_count(count, "starts") == 1:
        return objective.grid_starts(lam)[0]
    candidates = objective.local_minima(lam, count)
    points, residuals, _ = objective.solve_all(candidates, lam)
    return candidates[np.argmin(residuals**2 + lam * objective.options.distance(objective.box, points))]

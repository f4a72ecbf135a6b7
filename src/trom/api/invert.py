"""Recover parameters from one data set."""

from concurrent.futures import Executor
from contextlib import closing
from typing import Any

from numpy.typing import ArrayLike

from trom.api.arguments import one_problem
from trom.core.surrogate import Surrogate
from trom.fitting.options import Options
from trom.fitting.outcome import JITTER
from trom.fitting.route import estimate
from trom.results.fit import Fit
from trom.runners.model_runner import Model
from trom.runners.store import StorePath


def invert(
    surrogate: Surrogate | Model,
    y: Any,
    lam: float | None = None,
    reference: ArrayLike | None = None,
    start: Any = None,
    *,
    likelihood: str = "normal",
    censored: ArrayLike | None = None,
    noise: float | None = None,
    sigma: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    loss: str = "linear",
    f_scale: float | None = None,
    noise_by: str | ArrayLike | None = None,
    refine: Model | None = None,
    starts: int | None = None,
    discrepancy: float | None = None,
    lam_range: tuple[float, float] | None = None,
    penalty: str | None = None,
    stopping: str = "relative",
    max_iter: int = 200,
    max_calls: int | None = None,
    jacobian: str = "analytic",
    reduced: bool = True,
    box: Any = None,
    vectorized: bool | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    store: StorePath | None = None,
    model_id: str | None = None,
) -> Fit:
    """Minimise 1/2 |w (f(x) - y)|^2 + lam/2 |x - reference|^2 over the box, from several starts.

    Other kinds of noise put minus their log-likelihood in place of the first term.

    surrogate: or a model, which needs a `box` of its own or the argument `box`.
    y: (N_obs,) or shaped like the model's result, with NaN or a mask for a missing value. A Series,
        frame or dict is matched to the surrogate's outputs by its labels.
    lam: 0 by default, or chosen by the discrepancy principle if `noise` or `discrepancy` is given.
    reference: the centre of the box by default.
    start: the estimate is then the minimum that is reached from here, and other starts serve only
        the warnings.

    The noise:
    likelihood: "normal", "poisson" for counts, or "lognormal" for noise in proportion to the
        values. With the last, sigma, weights, loss and noise_by concern log y.
    censored: like y. -1 if the true value lies below y, 1 if it lies above, and 0 if y is measured.
    noise: its norm over that of the (weighted) data.
    sigma: known standard deviations, one or (N_obs,). They weigh the data, and do not choose lam.
    weights: factors w for the residuals, whose common scale the standard errors do not depend on.
    covariance: (N_obs, N_obs), for known correlated noise.
    loss: "soft_l1", "huber", "cauchy" or "arctan", as in scipy, to resist outliers.
    f_scale: the weighted residual at which that loss sets in. By default one standard deviation,
        stated or estimated.
    noise_by: "columns", "rows" or a label for each observation. Each such group has an unknown
        noise level of its own.

    The search:
    box: on a surrogate, narrower bounds or fixed values for some parameters, such as
        {"a": 2.0, "k": (0.1, 1.0)}.
    starts: follow this many and keep the best. By default up to 16, until three agree.
    refine: the true model, on which the fit is finished, over `workers` processes.
    max_calls: of the true model; by default 300 (D + 1), and no limit for a model alone from a
        given start.
    executor, store, model_id: for the calls of the true model, as in `build`.
    vectorized: whether the model takes (B, D) batches. By default that is tried if single points
        fail.
    stopping: "relative" is Levenberg-Marquardt, with rules that are free of units. "paper" is the
        paper's method: Gauss-Newton from the best grid point.
    jacobian: "fd" takes differences, as is done anyway for a model without a `jacobian` method.
    reduced: False works in observation space, which is slower and gives the same answer.

    The choice of lam:
    discrepancy: the residual to aim for, in place of the one that `noise` and the surrogate's error
        give.
    lam_range: (lowest, highest) for that search.
    penalty: "absolute" measures x - reference as it stands, "relative" in widths of the box. The
        default is "absolute", except for a lam that is chosen here on a box without `common_units`.

    >>> fit = invert(surrogate, y, sigma=0.02, refine=simulate)
    >>> fit.x, fit.stderr, fit.warnings
    """
    options = Options(
        lam=lam,
        reference=reference,
        penalty=penalty,
        discrepancy=discrepancy,
        lam_range=lam_range,
        likelihood=likelihood,
        censored=censored,
        noise=noise,
        sigma=sigma,
        weights=weights,
        covariance=covariance,
        loss=loss,
        f_scale=f_scale,
        noise_by=noise_by,
        box=box,
        starts=starts,
        stopping=stopping,
        max_iter=max_iter,
        jacobian=jacobian,
        reduced=reduced,
        refine=refine,
        max_calls=max_calls,
        vectorized=vectorized,
        workers=workers,
        executor=executor,
        store=store,
        model_id=model_id,
    )
    problem, observations, _, subject = one_problem(surrogate, y, options)
    if start is not None:
        start = problem.region.box.check_one(start, "start")[None]
    with closing(problem):
        fit = Fit(estimate(problem, observations, start), lambda: (problem, observations))
        if subject is not None:
            fit.subject = subject
        if fit.estimates.outcome["status"][0] == JITTER:
            from trom.calibration.run import without_differences  # most fits do without the rounds

            return without_differences(fit)
    return fit

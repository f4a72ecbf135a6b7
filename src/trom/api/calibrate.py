"""The fit and the posterior of one data set, from few calls of a costly model."""

import os
import sys
from collections.abc import Mapping
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.checks import check_count
from trom._support.frames import is_labelled
from trom._support.sizes import check_draws
from trom.api.arguments import one_problem
from trom.api.labelled import measurements_in
from trom.api.stand_in import refuse_interpolation, stand_in_for
from trom.calibration.result import Calibration
from trom.calibration.run import calibration_of
from trom.core.box import Box, box_of
from trom.core.region import Region
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, ShapeError
from trom.fitting.options import Options
from trom.fitting.true_model import TrueModel
from trom.results.wording import subject_of
from trom.runners.execution import Model
from trom.runners.model_runner import ModelRunner
from trom.runners.store import StorePath, open_store


def calibrate(
    model: Model,
    box: Any,
    y: Any,
    *,
    likelihood: str = "normal",
    censored: ArrayLike | None = None,
    sigma: ArrayLike | None = None,
    noise: float | None = None,
    weights: ArrayLike | None = None,
    covariance: ArrayLike | None = None,
    loss: str = "linear",
    f_scale: float | None = None,
    noise_by: str | ArrayLike | None = None,
    priors: Mapping[str, Any] | None = None,
    surrogate: Surrogate | None = None,
    draws: int = 4000,
    chains: int = 4,
    seed: int = 0,
    max_calls: int | None = None,
    failures: str = "stop",
    workers: int = 1,
    executor: Executor | None = None,
    store: StorePath | None = None,
    model_id: str | None = None,
    vectorized: bool | None = None,
    timeout: float | None = None,
    recheck: bool = True,
    progress: bool | None = None,
) -> Calibration:
    """Fit `model` to `y`, and draw from the posterior, with rounds of calls where the data point.

    box: {name: (lower, upper)} or a Box; None for the model's own or the surrogate's.
    y: an array like the model's result. A frame, a dict or the path of a file is matched to the
        names that the model gives its outputs, which takes one call ahead of the rounds.
    likelihood, censored, sigma, noise, weights, covariance, loss, f_scale, noise_by: the noise, as
        in `invert`.
    priors, draws, chains: as in `sample`. With priors, the fit is the posterior's mode.
    surrogate: an earlier one of this model, whose posterior places the first calls.
    max_calls: a limit, 100 (D + 1) by default. Most problems end after 10 to 15 (D + 1).
    failures, workers, executor, model_id, vectorized, timeout, recheck: as in `build`.
    store: a folder that keeps every call. A run that was killed resumes from it, and the calls of
        builds and of other runs give a head start.
    progress: print a line for each round; by default, if the error stream is a terminal.

    >>> run = calibrate(simulate, {"a": (0, 5), "k": (0.01, 10, "log")}, y, sigma=0.02)
    >>> run.fit.x, run.posterior.interval(0.95), run.converged, run.warnings
    """
    if not (surrogate is None or isinstance(surrogate, Surrogate)):
        raise OptionError("surrogate takes what trom.build or trom.load returned")
    box = box_of(model, surrogate.box if box is None and surrogate else box)

    def runner_for(model: Model) -> ModelRunner:
        return ModelRunner(
            model,
            box,
            vectorized=vectorized,
            workers=workers,
            executor=executor,
            store=open_store(store, model, model_id),
            failures=failures,
            timeout=timeout,
            recheck=recheck,
        )

    calls_ahead = 0
    stand_in = None
    is_file = isinstance(y, str | os.PathLike)
    if surrogate is None and (is_file or is_labelled(y)):
        with runner_for(model) as runner:
            stand_in = stand_in_for(runner)
        calls_ahead = runner.calls
    if is_file:
        from trom.readers.read import read_data  # large, and arrays do without

        names = surrogate or stand_in
        assert names is not None
        y = read_data(y, names)
    measurements = measurements_in(y, surrogate or stand_in or model)
    if measurements and len(measurements) > 1:
        raise ShapeError(f"y holds {len(measurements)} data sets; calibrate each in turn")
    if measurements and stand_in:
        refuse_interpolation(measurements[0].layout, stand_in)
    with runner_for(measurements[0].model(model) if measurements else model) as runner:
        return calibrate_with(
            runner,
            box,
            y,
            priors=priors,
            surrogate=surrogate,
            draws=draws,
            chains=chains,
            seed=seed,
            max_calls=max_calls,
            progress=progress,
            stand_in=stand_in,
            calls_ahead=calls_ahead,
            likelihood=likelihood,
            censored=censored,
            sigma=sigma,
            noise=noise,
            weights=weights,
            covariance=covariance,
            loss=loss,
            f_scale=f_scale,
            noise_by=noise_by,
        )


def calibrate_with(
    runner: ModelRunner,
    box: Box,
    y: Any,
    *,
    priors: Mapping[str, Any] | None = None,
    surrogate: Surrogate | None = None,
    draws: int = 4000,
    chains: int = 4,
    seed: int = 0,
    max_calls: int | None = None,
    progress: bool | None = None,
    stand_in: Surrogate | None = None,
    calls_ahead: int = 0,
    **noise: Any,
) -> Calibration:
    """`calibrate`, for a runner that gives the entries of `y` and may get them from elsewhere.

    Without a surrogate, labels are matched to the `stand_in`, which took `calls_ahead` to make.
    """
    sizes = check_draws(chains, draws, box.dim)
    seed = check_count(seed, "seed", least=0)
    if surrogate is not None and surrogate.box.names != box.names:
        raise OptionError(
            f"the surrogate's parameters are {', '.join(surrogate.box.names)}, "
            f"but those of the box are {', '.join(box.names)}"
        )
    target = surrogate or stand_in or runner.model
    if surrogate is not None:  # It may cover only a part of the box, which the rounds can leave.
        bounds: Any = _shared_bounds(box, surrogate)
    else:
        bounds = None if measurements_in(y, target) else box
    posed = one_problem(target, y, Options(lam=0.0, box=bounds, **noise))

    subject = posed.subject or subject_of(posed.problem)
    # Where a surrogate has checked the arrangement of the data, only their number is left to check.
    is_arranged = posed.problem.surrogate is not None
    shape = posed.observations.values.shape[1:] if is_arranged else posed.problem.shape
    problem = replace(
        posed.problem,
        surrogate=None,
        model=TrueModel(runner, shape, differences=True),
        region=Region(box, box),
        reference=box.centre,
    )
    if posed.measurement is not None:
        subject = subject._replace(cautions=tuple(posed.measurement.warnings_with(runner.model)))
    with closing(problem):
        return calibration_of(
            problem,
            posed.observations,
            subject,
            priors=priors,
            guide=posed.problem if surrogate else None,
            sizes=sizes,
            seed=seed,
            max_calls=max_calls,
            calls_ahead=calls_ahead,
            progress=sys.stderr.isatty() if progress is None else progress,
        )


def _shared_bounds(box: Box, surrogate: Surrogate) -> dict[str, tuple[float, float]]:
    lower = np.maximum(box.lower, surrogate.box.lower)
    upper = np.minimum(box.upper, surrogate.box.upper)
    is_lost = (lower > upper) | ((lower == upper) & ~box.fixed)
    if is_lost.any():
        raise OptionError(
            f"the surrogate does not cover the range of {box.names[is_lost.argmax()]!r}, "
            "so it can give no head start; leave it out"
        )
    return {name: (lower[axis], upper[axis]) for axis, name in enumerate(box.names)}

"""Tables 11 to 13: the model against its surrogates, and observation space against reduced coordinates."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from trom.fitting.route import estimate
from trom.fitting.setup import Setup
from workflow.planning.config import Integration, ModelComparison
from workflow.planning.names import METHOD_LABELS
from workflow.running.jobs import timed
from workflow.studies.lab import PAPER, Case, Lab, Row, norms, outcome

_EXECUTIONS = 200  # of a fit on a surrogate, which is too short to time alone
_ROUNDS = 7


def model_comparison(settings: ModelComparison, lab: Lab) -> pd.DataFrame:
    cases = list(lab.cases(settings.surrogates))
    name, _, model, reference = cases[0]
    solvers = {"FOM-FD-GN": (model, "fd"), "FOM-Sens-GN": (model, "analytic")}
    solvers |= {METHOD_LABELS[case.name.method]: (case.surrogate, "analytic") for case in cases}
    model(model.box.sample(200, lab.rng("warm-up", model.box, 0)))  # analyses the solver's patterns beforehand
    trom.invert(model, model(reference), **PAPER)
    rows = []
    for repeat in range(lab.repeats):
        references = np.tile(reference, (settings.runs, 1))
        experiments = {
            "truth": (references, lab.starts(model.box, reference, settings.runs, repeat)),
            "other": (lab.truths(model.box, reference, settings.runs, repeat), references),
        }
        for label, (truths, starts) in experiments.items():
            for truth, y, start in zip(truths, model(truths), starts, strict=True):
                for solver, (target, jacobian) in solvers.items():
                    fit, seconds = _time_fit(target, y, settings.lam, reference, start, jacobian=jacobian)
                    # The paper counts a solve for the sensitivities as one evaluation.
                    evals = fit.nfev + fit.nit * (solver == "FOM-Sens-GN")
                    rows.append({
                        "reference": label, "model": solver, **name.columns(), "lam": settings.lam,
                        "runs": settings.runs, "repeat": repeat, **outcome(fit, truth),
                        "residual": fit.residual / norms(y), "evals": evals, "time": seconds,
                    })  # fmt: skip
    frame = pd.DataFrame(rows).drop(columns="method")
    baseline = frame[frame.model == "FOM-FD-GN"].groupby(["reference", "repeat"]).time.mean().rename("baseline")
    own = frame.groupby(["reference", "repeat", "model"]).time.transform("mean")
    return frame.assign(speedup=frame.join(baseline, on=["reference", "repeat"]).baseline / own)


def _time_fit(target: Any, *arguments: Any, jacobian: str) -> tuple[trom.Fit, float]:
    def solve(count: int) -> trom.Fit:
        for _ in range(count):
            fit = trom.invert(target, *arguments, jacobian=jacobian, **PAPER)
        return fit

    count = _EXECUTIONS if isinstance(target, trom.Surrogate) else 1
    fit, seconds = timed(solve, count)
    return fit, seconds / count


def integration(settings: Integration, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both routes run in one compiled loop over all executions, so Python's overhead is in neither."""
    frames = [
        [row for case in lab.cases(names) for row in _both_routes(case, settings, lab)]
        for names in (settings.by_dimension, settings.by_tolerance)
    ]
    name, _, model, truth = next(lab.cases(settings.by_dimension))
    start, y = lab.starts(model.box, truth, 1, 0)[0], model(truth)
    seconds = min(_time_fit(model, y, settings.lam, truth, start, jacobian="fd")[1] for _ in range(2))
    frames[0].append({**name.columns(), "method": "FOM", "route": "full/FD", "repeat": 0, "time": seconds})
    return pd.DataFrame(frames[0]), pd.DataFrame(frames[1])


def _both_routes(case: Case, settings: Integration, lab: Lab) -> Iterator[Row]:
    name, surrogate, model, truth = case
    data: Array = np.tile(model(truth), (settings.executions, 1))
    starts = lab.starts(model.box, truth, settings.executions, 0)
    routes: dict[str, Row] = {"full/FD": {"reduced": False, "jacobian": "fd"}, "reduced": {}}
    # The paper times the solver alone, and `invert_many` would add error bars and warnings.
    setups = [Setup(surrogate, data.shape[1:], settings.lam, truth, **how, **PAPER) for how in routes.values()]
    rounds = [
        [timed(estimate, setup, setup.noise.observe(data, None), starts)[1] for setup in setups] for _ in range(_ROUNDS)
    ]
    times = np.median(rounds, axis=0) / settings.executions
    ranks = {"r2": surrogate.ranks[1], "r_max": max(surrogate.ranks)}
    for route, seconds, speedup in zip(routes, times, (np.nan, times[0] / times[1]), strict=True):
        yield {**name.columns(), "route": route, "repeat": 0, **ranks, "time": seconds, "speedup": speedup}

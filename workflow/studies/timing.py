"""Tables 11 to 13: the model against surrogates, and full against reduced coordinates."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom.core.inversion import Solution, invert_model, invert_surrogate
from workflow.planning.config import Integration, ModelComparison
from workflow.planning.names import METHOD_LABELS
from workflow.studies.clock import timed
from workflow.studies.fits import Row, norms, relative_error
from workflow.studies.lab import Case, Lab

# The options of `invert_surrogate` for the paper's plain route and for its integrated one.
ROUTES: dict[str, dict[str, Any]] = {
    "full/FD": {"reduced": False, "differences": True},
    "reduced": {"reduced": True, "differences": False},
}

_SURROGATE_EXECUTIONS = 200  # one fit on a surrogate is too short to time
_TIMINGS = 7  # of each route, so that their median ignores a few disturbed ones
_WARM_UP_POINTS = 200  # enough for the heat solver to analyse its patterns of non-zeros


class _Solver(NamedTuple):
    """`solve` takes y, lambda, the reference and the start."""

    solve: Callable[[Array, float, Array, Array], Solution]
    executions: int = 1

    def timed_fit(
        self, y: Array, lam: float, reference: Array, start: Array
    ) -> tuple[Solution, float]:
        def solve_repeatedly() -> Solution:
            for _ in range(self.executions):
                fit = self.solve(y, lam, reference, start)
            return fit

        fit, seconds = timed(solve_repeatedly)
        return fit, seconds / self.executions


def model_comparison(settings: ModelComparison, lab: Lab) -> pd.DataFrame:
    """Table 11. All the surrogates are of one model, and have one reference."""
    cases = list(lab.cases(settings.surrogates))
    name, _, model, reference = cases[0]
    solvers = {
        "FOM-FD-GN": _Solver(partial(invert_model, model, model.box)),
        "FOM-Sens-GN": _Solver(partial(invert_model, model, model.box, jacobian=model.jacobian)),
    }
    for case in cases:
        solve = partial(invert_surrogate, case.surrogate)
        solvers[METHOD_LABELS[case.name.method]] = _Solver(solve, _SURROGATE_EXECUTIONS)

    model(model.box.sample(_WARM_UP_POINTS, lab.rng("warm-up", model.box)))
    for solver in solvers.values():
        solver.solve(model(reference), settings.lam, reference, model.box.centre)

    rows = []
    for repeat in range(lab.repeats):
        for run in _runs_of_table_11(cases[0], settings.runs, repeat, lab):
            for label, solver in solvers.items():
                fit, seconds = solver.timed_fit(run.y, settings.lam, reference, run.start)
                # The paper counts a solve for the sensitivities as one evaluation.
                sensitivities = fit.nit if label == "FOM-Sens-GN" else 0
                row = {
                    "reference": run.reference,
                    "model": label,
                    **name.columns(),
                    "lam": settings.lam,
                    "runs": settings.runs,
                    "repeat": repeat,
                    "error": relative_error(fit.x, run.truth),
                    "residual": fit.residual / norms(run.y),
                    "iter": fit.nit,
                    "evals": fit.nfev + sensitivities,
                    "time": seconds,
                }
                rows.append(row)
    return _with_speedups(pd.DataFrame(rows).drop(columns="method"))


class _Run(NamedTuple):
    reference: str  # "truth" or "other"
    truth: Array
    y: Array
    start: Array


def _runs_of_table_11(case: Case, count: int, repeat: int, lab: Lab) -> Iterator[_Run]:
    """Random starts where the reference is the truth, then random truths from the reference."""
    y = case.model(case.reference)
    for start in lab.starts(case.box, case.reference, count, repeat):
        yield _Run("truth", case.reference, y, start)
    truths = lab.truths(case.box, case.reference, count, repeat)
    for truth, y in zip(truths, case.model(truths), strict=True):
        yield _Run("other", truth, y, case.reference)


def _with_speedups(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean time of finite differences on the model, over each solver's own."""
    experiment = ["reference", "repeat"]
    baseline = runs[runs.model == "FOM-FD-GN"].groupby(experiment).time.mean().rename("baseline")
    own = runs.groupby([*experiment, "model"]).time.transform("mean")
    return runs.assign(speedup=runs.join(baseline, on=experiment).baseline / own)


def integration(settings: Integration, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables 12 and 13."""
    by_dimension: list[Row] = []
    for case in lab.cases(settings.by_dimension):
        by_dimension += _both_routes(case, settings, lab)
    by_tolerance: list[Row] = []
    for case in lab.cases(settings.by_tolerance):
        by_tolerance += _both_routes(case, settings, lab)
    by_dimension.append(_on_model(lab.case(settings.by_dimension[0]), settings, lab))
    return pd.DataFrame(by_dimension), pd.DataFrame(by_tolerance)


def _both_routes(case: Case, settings: Integration, lab: Lab) -> Iterator[Row]:
    """Each route runs all executions in one compiled loop, so Python's overhead is in neither."""
    truth = case.reference
    data = np.tile(case.model(truth), (settings.executions, 1))
    starts = lab.starts(case.box, truth, settings.executions)
    solve = partial(invert_surrogate, case.surrogate, data, settings.lam, truth, starts)
    timings: dict[str, list[float]] = {route: [] for route in ROUTES}
    for _ in range(_TIMINGS):  # in turns, so that a slow spell of the machine hits both
        for route, options in ROUTES.items():
            _, seconds = timed(solve, **options)
            timings[route].append(seconds)
    times = {route: np.median(timings[route]) / settings.executions for route in ROUTES}
    for route, time in times.items():
        yield {
            **case.name.columns(),
            "route": route,
            "repeat": 0,
            "r2": case.surrogate.ranks[1],
            "r_max": max(case.surrogate.ranks),
            "time": time,
            "speedup": times["full/FD"] / time if route == "reduced" else np.nan,
        }


def _on_model(case: Case, settings: Integration, lab: Lab) -> Row:
    truth = case.reference
    y = case.model(truth)
    start = lab.starts(case.box, truth, count=1)[0]
    solve = partial(invert_model, case.model, case.box, y, settings.lam, truth, start)
    solve()  # this one includes the solver's start-up
    _, seconds = timed(solve)
    labels = {**case.name.columns(), "method": "FOM", "route": "full/FD", "repeat": 0}
    return {**labels, "time": seconds}

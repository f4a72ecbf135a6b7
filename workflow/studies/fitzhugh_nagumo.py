"""Tables 6 and 10: what the start does on a landscape with many minima. The last surrogate serves the other starts."""

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from workflow.planning.config import FhnRandomTruths, FhnStarts
from workflow.studies.lab import (
    PAPER,
    SEARCHES,
    Case,
    Lab,
    Row,
    discrepancy_levels,
    fit_from,
    fit_to_level,
    norms,
    outcome,
)

# A run has ended in a false minimum if its residual is this many times that from the grid start.
FAILURE_RATIO = 2

_REFINED_REPEATS = 10  # nothing is judged by these runs


def fhn_starts(settings: FhnStarts, lab: Lab) -> pd.DataFrame:
    rows, truth = [], np.array(settings.truth)
    for number, (name, surrogate, model, _) in enumerate(lab.cases(settings.surrogates), 1):
        for repeat in range(lab.repeats):
            y = lab.noisy(model.box, model(truth), settings.noise, repeat)
            common = {**name.columns(), "noise": settings.noise, "lam": settings.lam, "repeat": repeat}
            fits = {search: fit_from(surrogate, y, settings.lam, truth, search) for search in SEARCHES}
            for search, fit in fits.items():
                points = dict(zip(("grid_a0", "grid_a1", "a0", "a1"), [*fit.path[0], *fit.x], strict=True))
                rows.append({"start": search, "runs": 1, **common, **points, **_run(surrogate, y, fit, truth)})
            if number == len(settings.surrogates):
                for start in lab.starts(model.box, truth, settings.starts, repeat):
                    run = _run(surrogate, y, fit_from(surrogate, y, settings.lam, truth, start), truth, fits["grid"])
                    rows.append({"start": "random", "runs": settings.starts, **common, **run})
    return pd.DataFrame(rows)


def fhn_random_truths(settings: FhnRandomTruths, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 10, and the same data sets with the last steps on the true model.

    The paper's start minimises the objective with its penalty, so each lambda that is tried has a search of its own.
    Our search runs once, at the lambda so chosen.
    """
    rows, refined, reference = [], [], np.array(settings.reference)
    for number, case in enumerate(lab.cases(settings.surrogates), 1):
        name, surrogate, model, _ = case
        for repeat, truths, clean in lab.experiments(case, reference, settings.truths):
            data = lab.noisy(model.box, clean, settings.noise, repeat)
            rho = discrepancy_levels(surrogate, truths, clean, settings.noise).max()
            common = {**name.columns(), "noise": settings.noise, "runs": settings.truths, "repeat": repeat, "rho": rho}
            for truth, y in zip(truths, data, strict=True):
                best = fit_to_level(surrogate, y, rho, reference, "grid", settings.largest_lam)
                for search, fit in {"grid": best, "own": fit_from(surrogate, y, best.lam, reference, "own")}.items():
                    rows.append({"start": search, **common, "lam": fit.lam, **_run(surrogate, y, fit, truth)})
                if number == len(settings.surrogates):
                    fit = fit_to_level(surrogate, y, rho, reference, reference, settings.largest_lam)
                    rows.append(
                        {"start": "reference", **common, "lam": fit.lam, **_run(surrogate, y, fit, truth, best)}
                    )
                if repeat < _REFINED_REPEATS:
                    refined.append({**common, **_refined(case, y, truth, best, settings.noise)})
    return pd.DataFrame(rows), pd.DataFrame(refined)


def _refined(case: Case, y: Array, truth: Array, papers: trom.Fit, noise: float) -> Row:
    plain = trom.invert(case.surrogate, y, **PAPER).x
    # The bound method hides the model's own Jacobian, so that every call is counted.
    last = trom.invert(case.surrogate, y, start=plain, refine=case.model.__call__, stopping="paper", max_iter=10)
    points = {"error": papers.x, "error_unregularised": plain, "error_refined": last.x}
    errors = {column: norms(x - truth) / norms(truth) for column, x in points.items()}
    return {**errors, "calls": last.model_calls, "at_noise": last.residual <= 1.05 * noise * norms(y)}


def _run(surrogate: trom.Surrogate, y: Array, fit: trom.Fit, truth: Array, best: trom.Fit | None = None) -> Row:
    failed = {"failed": float(fit.residual > FAILURE_RATIO * best.residual)} if best else {}
    return {"initial": norms(surrogate(fit.path[0]) - y), **outcome(fit, truth), **failed}

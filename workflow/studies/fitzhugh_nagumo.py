"""Tables 6 and 10: what the start does on a landscape with many minima.

The searches run on every surrogate of a study, and the other starts on its last one.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from workflow.planning.config import FhnRandomTruths, FhnStarts
from workflow.studies.fits import (
    SEARCHES,
    Fit,
    Row,
    discrepancy_levels,
    fit_from,
    fit_to_level,
    is_false_minimum,
    norms,
    outcome,
)
from workflow.studies.lab import Case, Lab


def fhn_starts(settings: FhnStarts, lab: Lab) -> pd.DataFrame:
    """Table 6: one truth, from the searches and from random starts."""
    rows = []
    truth = np.array(settings.truth)
    for number, case in enumerate(lab.cases(settings.surrogates), start=1):
        for repeat in range(lab.repeats):
            y = lab.noisy(case.box, case.model(truth), settings.noise, repeat)
            labels = {
                **case.name.columns(),
                "noise": settings.noise,
                "lam": settings.lam,
                "repeat": repeat,
            }
            fits = {}
            for search in SEARCHES:
                fit = fit_from(case.surrogate, y, settings.lam, truth, search)
                fits[search] = fit
                results = _start_and_estimate(fit) | _results(case, y, fit, truth)
                rows.append({"start": search, "runs": 1, **labels, **results})
            if number < len(settings.surrogates):
                continue
            for start in lab.starts(case.box, truth, settings.starts, repeat):
                fit = fit_from(case.surrogate, y, settings.lam, truth, start)
                results = _results(case, y, fit, truth)
                results["failed"] = float(is_false_minimum(fit, fits["grid"]))
                rows.append({"start": "random", "runs": settings.starts, **labels, **results})
    return pd.DataFrame(rows)


class DataSet(NamedTuple):
    """One of Table 10. `labels` are the columns that say which row it belongs to."""

    y: Array
    truth: Array
    rho: float
    repeat: int
    labels: Row


def data_sets(case: Case, settings: FhnRandomTruths, lab: Lab) -> Iterator[DataSet]:
    for repeat, truths, clean in lab.experiments(
        case, np.array(settings.reference), settings.truths
    ):
        rho = discrepancy_levels(case.surrogate, truths, clean, settings.noise).max()
        labels = {
            **case.name.columns(),
            "noise": settings.noise,
            "runs": settings.truths,
            "repeat": repeat,
            "rho": rho,
        }
        data = lab.noisy(case.box, clean, settings.noise, repeat)
        for y, truth in zip(data, truths, strict=True):
            yield DataSet(y, truth, rho, repeat, labels)


def papers_fit(case: Case, data: DataSet, settings: FhnRandomTruths, start: Array | str) -> Fit:
    reference = np.array(settings.reference)
    return fit_to_level(case.surrogate, data.y, data.rho, reference, start, settings.largest_lam)


def fhn_random_truths(settings: FhnRandomTruths, lab: Lab) -> pd.DataFrame:
    """Table 10: random truths, from the searches and from the reference.

    The paper's start minimises the objective with its penalty, so each lambda that is tried has a
    search of its own. Our search runs once, at the lambda so chosen.
    """
    rows = []
    reference = np.array(settings.reference)
    for number, case in enumerate(lab.cases(settings.surrogates), start=1):
        for data in data_sets(case, settings, lab):
            best = papers_fit(case, data, settings, "grid")
            own = fit_from(case.surrogate, data.y, best.lam, reference, "own")
            fits = {"grid": best, "own": own}
            if number == len(settings.surrogates):
                fits["reference"] = papers_fit(case, data, settings, reference)
            for start, fit in fits.items():
                results = _results(case, data.y, fit, data.truth)
                if start == "reference":
                    results["failed"] = float(is_false_minimum(fit, best))
                rows.append({"start": start, **data.labels, "lam": fit.lam, **results})
    return pd.DataFrame(rows)


def _start_and_estimate(fit: Fit) -> Row:
    return {"grid_a0": fit.start[0], "grid_a1": fit.start[1], "a0": fit.x[0], "a1": fit.x[1]}


def _results(case: Case, y: Array, fit: Fit, truth: Array) -> Row:
    return {"initial": norms(case.surrogate(fit.start) - y), **outcome(fit, truth)}

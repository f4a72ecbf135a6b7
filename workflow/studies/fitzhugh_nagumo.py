"""Tables 6 and 10: what the start does on a landscape with many minima.

The search runs on every surrogate of a study, and the other starts on its last one.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from workflow.planning.config import FhnRandomTruths, FhnStarts
from workflow.studies.fits import (
    Fit,
    Row,
    at_level,
    discrepancy_levels,
    is_false_minimum,
    outcome,
)
from workflow.studies.lab import Case, Lab
from workflow.studies.tabulated import Objective, Tabulated


def fhn_starts(settings: FhnStarts, lab: Lab) -> pd.DataFrame:
    """Table 6: one truth, from the search and from random starts."""
    return _on_each_surrogate(_runs_of_table_6, settings, lab)


def _runs_of_table_6(case: Case, settings: FhnStarts, lab: Lab, is_last: bool) -> Iterator[Row]:
    truth = np.array(settings.truth)
    clean = case.model(truth)
    repeats = range(lab.repeats)
    data = np.array([lab.noisy(case.box, clean, settings.noise, repeat) for repeat in repeats])
    objectives = Tabulated(case.surrogate).objectives(data, truth)
    for repeat, objective in enumerate(objectives):
        labels = {
            **case.name.columns(),
            "noise": settings.noise,
            "lam": settings.lam,
            "repeat": repeat,
        }
        best = objective.fit(settings.lam)
        results = _start_and_estimate(best) | _results(objective, best, truth)
        yield {"start": "grid", "runs": 1, **labels, **results}
        if not is_last:
            continue
        for start in lab.starts(case.box, truth, settings.starts, repeat):
            fit = objective.fit(settings.lam, start)
            results = _results(objective, fit, truth)
            results["failed"] = float(is_false_minimum(fit, best))
            yield {"start": "random", "runs": settings.starts, **labels, **results}


class DataSet(NamedTuple):
    """One of Table 10. `labels` are the columns that say which row it belongs to."""

    y: Array
    objective: Objective
    truth: Array
    rho: float
    labels: Row


def data_sets(case: Case, settings: FhnRandomTruths, lab: Lab) -> Iterator[DataSet]:
    reference = np.array(settings.reference)
    table = Tabulated(case.surrogate)
    for repeat, truths, clean in lab.experiments(case, reference, settings.truths):
        rho = discrepancy_levels(case.surrogate, truths, clean, settings.noise).max()
        labels = {
            **case.name.columns(),
            "noise": settings.noise,
            "runs": settings.truths,
            "repeat": repeat,
            "rho": rho,
        }
        data = lab.noisy(case.box, clean, settings.noise, repeat)
        for y, objective, truth in zip(
            data, table.objectives(data, reference), truths, strict=True
        ):
            yield DataSet(y, objective, truth, rho, labels)


def papers_fit(data: DataSet, settings: FhnRandomTruths, start: Array | None = None) -> Fit:
    """Without a `start`, each lambda that is tried has a search of its own, with its penalty."""
    return at_level(partial(data.objective.fit, start=start), data.rho, settings.largest_lam)


def fhn_random_truths(settings: FhnRandomTruths, lab: Lab) -> pd.DataFrame:
    """Table 10: random truths, from the search and from the reference."""
    return _on_each_surrogate(_runs_of_table_10, settings, lab)


def _runs_of_table_10(
    case: Case, settings: FhnRandomTruths, lab: Lab, is_last: bool
) -> Iterator[Row]:
    for data in data_sets(case, settings, lab):
        best = papers_fit(data, settings)
        results = _results(data.objective, best, data.truth)
        yield {"start": "grid", **data.labels, "lam": best.lam, **results}
        if is_last:
            fit = papers_fit(data, settings, np.array(settings.reference))
            results = _results(data.objective, fit, data.truth)
            results["failed"] = float(is_false_minimum(fit, best))
            yield {"start": "reference", **data.labels, "lam": fit.lam, **results}


def _on_each_surrogate(
    runs: Callable[..., Iterator[Row]], settings: FhnStarts | FhnRandomTruths, lab: Lab
) -> pd.DataFrame:
    rows: list[Row] = []
    for number, text in enumerate(settings.surrogates, start=1):
        is_last = number == len(settings.surrogates)
        rows += runs(lab.case(text), settings, lab, is_last)
    return pd.DataFrame(rows)


def _start_and_estimate(fit: Fit) -> Row:
    return {"grid_a0": fit.start[0], "grid_a1": fit.start[1], "a0": fit.x[0], "a1": fit.x[1]}


def _results(objective: Objective, fit: Fit, truth: Array) -> Row:
    return {"initial": objective.residual(fit.start), **outcome(fit, truth)}

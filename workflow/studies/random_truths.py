"""Tables 7 to 9: random truths around a fixed reference, with lambda by the discrepancy principle."""

from collections.abc import Iterator

import pandas as pd

from workflow.planning.config import RandomTruths
from workflow.running.jobs import timed
from workflow.studies.lab import (
    SEARCHES,
    Case,
    Experiment,
    Lab,
    Row,
    discrepancy_levels,
    fit_from,
    fit_to_level,
    norms,
    outcome,
)


def random_truths(settings: RandomTruths, lab: Lab) -> pd.DataFrame:
    return pd.DataFrame(
        {**case.name.columns(), "noise": noise, "runs": settings.truths, "repeat": experiment.repeat, **row}
        for names, noise in ((settings.clean, 0.0), (settings.noisy, settings.noise))
        for case in lab.cases(names)
        for experiment in lab.experiments(case, case.reference, settings.truths)
        for row in _runs(case, lab, noise, experiment, searched=experiment.repeat < settings.searched_repeats)
    )


def _runs(case: Case, lab: Lab, noise: float, experiment: Experiment, searched: bool) -> Iterator[Row]:
    (name, surrogate, model, reference), (repeat, truths, clean) = case, experiment
    rho = discrepancy_levels(surrogate, truths, clean, noise).max()
    for draw, (truth, y) in enumerate(zip(truths, lab.noisy(model.box, clean, noise, repeat), strict=True), 1):
        fit, seconds = timed(fit_to_level, surrogate, y, rho, reference, reference)
        initial = norms(surrogate(reference) - y)
        row = {"draw": draw, "rho": rho, "lam": fit.lam, "initial": initial, "drop": initial / fit.residual}
        row |= {**outcome(fit, truth), "time": seconds}
        if searched and name.dim > 3 and name.method == "cross" and noise:  # Table 9
            for search in SEARCHES:
                found = outcome(fit_from(surrogate, y, fit.lam, reference, search), truth)
                row |= {f"{column}_{search}": value for column, value in found.items()}
        if repeat == 0:  # for the picture
            for kind, point in {"true": truth, "fit": fit.x, "reference": reference}.items():
                row |= {f"{kind}_{parameter}": value for parameter, value in zip(fit.names, point, strict=True)}
        yield row

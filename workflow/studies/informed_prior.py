"""Section 6.3 for the heat problem: the reference parameter is the truth."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from workflow.planning.config import Consistency, InformedPrior
from workflow.studies.clock import timed
from workflow.studies.fits import Row, discrepancy_levels, fit_from, outcome
from workflow.studies.lab import Case, Lab


def consistency(settings: Consistency, lab: Lab) -> pd.DataFrame:
    """Data made by the surrogate itself must give the truth back."""
    rows = []
    for case in lab.cases(settings.surrogates):
        truth = case.reference
        y = case.surrogate(truth)
        for repeat in range(lab.repeats):
            for start in lab.starts(case.box, truth, settings.starts, repeat):
                fit = fit_from(case.surrogate, y, settings.lam, truth, start)
                row = {**case.name.columns(), "repeat": repeat, **outcome(fit, truth)}
                row["error"] = np.abs(fit.x / truth - 1).mean()  # here, that of each component
                rows.append(row)
    return pd.DataFrame(rows)


def informed_prior(settings: InformedPrior, lab: Lab) -> pd.DataFrame:
    """Table 5: data from the model, with and without noise, from random starts."""
    rows: list[Row] = []
    for case in lab.cases(settings.clean):
        rows += _runs(case, settings, lab, noise=0.0, draws=1)
    for case in lab.cases(settings.noisy):
        rows += _runs(case, settings, lab, noise=settings.noise, draws=settings.noise_draws)
    return pd.DataFrame(rows)


def _runs(case: Case, settings: InformedPrior, lab: Lab, noise: float, draws: int) -> Iterator[Row]:
    truth = case.reference
    clean = case.model(truth)
    rho = discrepancy_levels(case.surrogate, truth, clean, noise)
    for repeat in range(lab.repeats):
        data = lab.noisy(case.box, np.tile(clean, (draws, 1)), noise, repeat)
        starts = lab.starts(case.box, truth, settings.starts, repeat)
        for y, start in product(data, starts):
            fit, seconds = timed(fit_from, case.surrogate, y, settings.lam, truth, start)
            yield {
                **case.name.columns(),
                "noise": noise,
                "lam": settings.lam,
                "runs": draws * settings.starts,
                "repeat": repeat,
                "rho": rho,
                **outcome(fit, truth),
                "time": seconds,
            }

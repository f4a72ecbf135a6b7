"""Tables 14 and 15, and the sweep over lambda."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workflow.planning.config import LambdaSweep, Sweep
from workflow.studies.clock import timed
from workflow.studies.fits import (
    LARGEST_LAMBDA,
    SMALLEST_LAMBDA,
    Row,
    discrepancy_levels,
    fit_from,
    fit_to_level,
    norms,
    outcome,
    relative_error,
)
from workflow.studies.lab import Case, Experiment, Lab

_LAMBDAS = np.geomspace(SMALLEST_LAMBDA, LARGEST_LAMBDA, 201)  # twenty in each decade


def noise_sweep(settings: Sweep, lab: Lab) -> pd.DataFrame:
    rows: list[Row] = []
    for case in lab.cases(settings.surrogates):
        for experiment in lab.experiments(case, case.reference, settings.truths):
            for noise in settings.levels:
                rows += _runs(case, experiment, noise, lab)
    return pd.DataFrame(rows)


# Table 15 is the same experiment on other surrogates.
dimension_sweep = noise_sweep


def _runs(case: Case, experiment: Experiment, noise: float, lab: Lab) -> Iterator[Row]:
    """The level has one relative error for the surrogate: its mean over the truths."""
    repeat, truths, clean = experiment
    delta_rom = np.mean(relative_error(case.surrogate(truths), clean))
    data = lab.noisy(case.box, clean, noise, repeat)
    for truth, y, clean_norm in zip(truths, data, norms(clean), strict=True):
        level = np.hypot(noise, delta_rom) * clean_norm
        fit, seconds = timed(fit_to_level, case.surrogate, y, level, case.reference, case.reference)
        yield {
            **case.name.columns(),
            "runs": len(truths),
            "offline_time": (case.surrogate.metadata or {})["seconds"],
            "noise": noise,
            "repeat": repeat,
            "delta_rom": delta_rom,
            "error": relative_error(fit.x, truth),
            "residual": fit.residual / clean_norm,
            "iter": fit.nit,
            "evals": fit.nfev,
            "lam": fit.lam,
            "time": seconds,
        }


def lambda_sweep(settings: LambdaSweep, lab: Lab) -> pd.DataFrame:
    rows = []
    for case in lab.cases(settings.surrogates):
        reference = case.reference
        truth = lab.truths(case.box, reference, count=1)[0]
        clean = case.model(truth)
        y = lab.noisy(case.box, clean, settings.noise)
        rho = float(discrepancy_levels(case.surrogate, truth, clean, settings.noise))
        chosen = fit_to_level(case.surrogate, y, rho, reference, reference).lam
        for lam in sorted([chosen, *_LAMBDAS]):
            fit = fit_from(case.surrogate, y, lam, reference, reference)
            labels = {**case.name.columns(), "rho": rho, "lam": lam, "chosen": lam == chosen}
            rows.append(labels | outcome(fit, truth))
    return pd.DataFrame(rows)

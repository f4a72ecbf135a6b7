"""Tables 14 and 15, and the sweep over lambda."""

import numpy as np
import pandas as pd

import trom
from workflow.planning.config import LambdaSweep, Sweep
from workflow.running.jobs import timed
from workflow.studies.lab import (
    LAMBDA_RANGE,
    PAPER,
    Lab,
    discrepancy_levels,
    fit_to_level,
    norms,
    outcome,
)


def noise_sweep(settings: Sweep, lab: Lab) -> pd.DataFrame:
    """The level uses one relative error for the surrogate: its mean over the truths. Residuals are relative."""
    rows = []
    for case in lab.cases(settings.surrogates):
        name, surrogate, model, reference = case
        common = {**name.columns(), "runs": settings.truths, "offline_time": (surrogate.metadata or {})["seconds"]}
        for repeat, truths, clean in lab.experiments(case, reference, settings.truths):
            delta_rom = np.mean(norms(surrogate(truths) - clean) / norms(clean))
            for noise in settings.levels:
                for truth, y, size in zip(
                    truths, lab.noisy(model.box, clean, noise, repeat), norms(clean), strict=True
                ):
                    level = np.hypot(noise, delta_rom) * size
                    fit, seconds = timed(fit_to_level, surrogate, y, level, reference, reference)
                    found = {**outcome(fit, truth), "residual": fit.residual / size, "evals": fit.nfev, "lam": fit.lam}
                    rows.append(
                        {**common, "noise": noise, "repeat": repeat, "delta_rom": delta_rom, **found, "time": seconds}
                    )
    return pd.DataFrame(rows)


dimension_sweep = noise_sweep


def lambda_sweep(settings: LambdaSweep, lab: Lab) -> pd.DataFrame:
    rows = []
    for name, surrogate, model, reference in lab.cases(settings.surrogates):
        truth = lab.truths(model.box, reference, 1, 0)[0]
        y = lab.noisy(model.box, model(truth), settings.noise, 0)
        rho = float(discrepancy_levels(surrogate, truth, model(truth), settings.noise))
        chosen = fit_to_level(surrogate, y, rho, reference, reference).lam
        for lam in sorted([chosen, *np.geomspace(*LAMBDA_RANGE, 201)]):
            fit = trom.invert(surrogate, y, lam, reference, reference, **PAPER)
            rows.append({**name.columns(), "rho": rho, "lam": lam, "chosen": lam == chosen, **outcome(fit, truth)})
    return pd.DataFrame(rows)

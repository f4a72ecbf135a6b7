"""Tables 14 and 15, and the sweep over lambda."""

import numpy as np
import pandas as pd

import trom
from workflow.planning.config import LambdaSweep, Sweep
from workflow.studies.lab import LAMBDA_RANGE, PAPER, Lab, discrepancy_levels, fit_to_level, norms, outcome


def noise_sweep(settings: Sweep, lab: Lab) -> pd.DataFrame:
    """The level uses one relative error for the surrogate: its mean over the truths. Residuals are relative."""
    rows = []
    for name, surrogate, model, reference in lab.cases(settings.surrogates):
        common = {**name.columns(), "runs": settings.truths, "offline_time": (surrogate.metadata or {})["seconds"]}
        for repeat in range(lab.repeats):
            truths = lab.truths(model.box, reference, settings.truths, repeat)
            clean = model(truths)
            delta_rom = np.mean(norms(surrogate(truths) - clean) / norms(clean))
            for noise in settings.levels:
                for truth, y, size in zip(
                    truths, lab.noisy(model.box, clean, noise, repeat), norms(clean), strict=True
                ):
                    fit, seconds = fit_to_level(surrogate, y, np.hypot(noise, delta_rom) * size, reference, reference)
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
        chosen = fit_to_level(surrogate, y, rho, reference, reference)[0].lam
        for lam in sorted([chosen, *np.geomspace(*LAMBDA_RANGE, 61)]):
            fit = trom.invert(surrogate, y, lam, reference, reference, **PAPER)
            rows.append({**name.columns(), "rho": rho, "lam": lam, "chosen": lam == chosen, **outcome(fit, truth)})
    return pd.DataFrame(rows)

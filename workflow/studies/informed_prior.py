"""Section 6.3 for the heat problem: the reference parameter is the truth."""

from itertools import product

import numpy as np
import pandas as pd

import trom
from workflow.planning.config import Consistency, InformedPrior
from workflow.running.jobs import timed
from workflow.studies.lab import PAPER, Lab, discrepancy_levels, outcome


def consistency(settings: Consistency, lab: Lab) -> pd.DataFrame:
    """Data made by the surrogate itself must give the truth back."""
    rows = []
    for name, surrogate, _, truth in lab.cases(settings.surrogates):
        for repeat in range(lab.repeats):
            for start in lab.starts(surrogate.box, truth, settings.starts, repeat):
                fit = trom.invert(surrogate, surrogate(truth), settings.lam, truth, start, **PAPER)
                error = np.abs(fit.x / truth - 1).mean()
                rows.append({**name.columns(), "repeat": repeat, **outcome(fit, truth), "error": error})
    return pd.DataFrame(rows)


def informed_prior(settings: InformedPrior, lab: Lab) -> pd.DataFrame:
    """Table 5: data from the model, with and without noise, from random starts."""
    rows = []
    for names, noise, draws in ((settings.clean, 0.0, 1), (settings.noisy, settings.noise, settings.noise_draws)):
        for name, surrogate, model, truth in lab.cases(names):
            clean, box = model(truth), model.box
            sizes = {"noise": noise, "lam": settings.lam, "runs": draws * settings.starts}
            rho = discrepancy_levels(surrogate, truth, clean, noise)
            for repeat in range(lab.repeats):
                data = lab.noisy(box, np.tile(clean, (draws, 1)), noise, repeat)
                for y, start in product(data, lab.starts(box, truth, settings.starts, repeat)):
                    fit, seconds = timed(trom.invert, surrogate, y, settings.lam, truth, start, **PAPER)
                    rows.append(
                        {
                            **name.columns(),
                            **sizes,
                            "repeat": repeat,
                            "rho": rho,
                            **outcome(fit, truth),
                            "time": seconds,
                        }
                    )
    return pd.DataFrame(rows)

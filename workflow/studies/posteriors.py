"""Beyond the paper: whole posteriors for its problems, beside its estimates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from workflow.planning.config import FhnPosterior, HeatPosterior
from workflow.studies.lab import Case, Lab, Row, discrepancy_levels, fit_to_level

_KEPT_DRAWS = 400


def heat_posterior(settings: HeatPosterior, lab: Lab) -> pd.DataFrame:
    """The paper's remark on identifiability: an inclusion that lies within another leaves no trace in the data."""
    case = next(lab.cases([settings.surrogate]))
    truths = {"apart": settings.apart, "hidden": settings.hidden}
    return pd.DataFrame(
        {"case": name, **row}
        for name, truth in truths.items()
        for row in _rows(case, lab, np.array(truth), settings.noise, case.reference)
    )


def fhn_posterior(settings: FhnPosterior, lab: Lab) -> pd.DataFrame:
    return pd.DataFrame(
        _rows(next(lab.cases([settings.surrogate])), lab, np.array(settings.truth), settings.noise, "grid")
    )


def _rows(case: Case, lab: Lab, truth: Array, noise: float, start: Array | str) -> Iterator[Row]:
    """The truth, the paper's estimate from `start`, and draws corrected on the model."""
    _, surrogate, model, reference = case
    clean = model(truth)
    y = lab.noisy(model.box, clean, noise, 0)
    level = float(discrepancy_levels(surrogate, truth, clean, noise))
    estimate = fit_to_level(surrogate, y, level, reference, start)
    seed = int(lab.rng("posterior", model.box, 0).integers(2**31))
    posterior = trom.sample(surrogate, y, sigma=noise * np.sqrt(np.mean(clean**2)), refine=model, draws=2000, seed=seed)
    draws = posterior.draws.reshape(-1, len(truth))
    facts = {
        "noise": noise,
        "calls": posterior.model_calls,
        "agreement": posterior.agreement,
        "rhat": posterior.rhat.max(),
    }
    kinds = {"truth": truth[None], "estimate": estimate.x[None], "draw": draws[:: len(draws) // _KEPT_DRAWS]}
    for kind, points in kinds.items():
        for point in points:
            yield {**facts, "kind": kind, **dict(zip(model.box.names, point, strict=True))}

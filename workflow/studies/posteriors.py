"""Beyond the paper: whole posteriors for its problems, beside estimates by its method."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trom import sample
from trom._support.arrays import Array
from workflow.planning.config import FhnPosterior, HeatPosterior
from workflow.studies.fits import Row, discrepancy_levels, fit_to_level
from workflow.studies.lab import Case, Lab

_DRAWS = 2000
_KEPT_DRAWS = 400  # enough for the figure


def heat_posterior(settings: HeatPosterior, lab: Lab) -> pd.DataFrame:
    """The paper's remark on identifiability: an inclusion within another leaves no trace."""
    case = lab.case(settings.surrogate)
    rows = []
    for label, truth in {"apart": settings.apart, "hidden": settings.hidden}.items():
        for row in _rows(case, lab, np.array(truth), settings.noise, start=case.reference):
            rows.append({"case": label, **row})
    return pd.DataFrame(rows)


def fhn_posterior(settings: FhnPosterior, lab: Lab) -> pd.DataFrame:
    case = lab.case(settings.surrogate)
    return pd.DataFrame(_rows(case, lab, np.array(settings.truth), settings.noise, start="tt"))


def _rows(case: Case, lab: Lab, truth: Array, noise: float, start: Array | str) -> Iterator[Row]:
    """The truth, a fit by the paper's method from `start`, and draws corrected on the model."""
    clean = case.model(truth)
    y = lab.noisy(case.box, clean, noise)
    level = float(discrepancy_levels(case.surrogate, truth, clean, noise))
    estimate = fit_to_level(case.surrogate, y, level, case.reference, start)

    sigma = noise * np.sqrt(np.mean(clean**2))
    seed = int(lab.rng("posterior", case.box).integers(2**31))
    posterior = sample(case.surrogate, y, sigma=sigma, refine=case.model, draws=_DRAWS, seed=seed)
    draws = posterior.draws.reshape(-1, case.box.dim)
    thinned = draws[:: len(draws) // _KEPT_DRAWS]

    facts = {
        "noise": noise,
        "calls": posterior.model_calls,
        "agreement": posterior.agreement,
        "rhat": posterior.rhat.max(),
    }
    kinds = {"truth": truth[None], "estimate": estimate.x[None], "draw": thinned}
    for kind, points in kinds.items():
        for point in points:
            yield {**facts, "kind": kind, **dict(zip(case.box.names, point, strict=True))}

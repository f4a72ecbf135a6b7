"""The bound of Lemma 4.1 against the distance that it bounds."""

from dataclasses import asdict

import numpy as np
import pandas as pd

import trom
from workflow.planning.config import LemmaBound
from workflow.studies.lab import Lab, norms

_POINTS_ON_SEGMENT = 3


def lemma_bound(settings: LemmaBound, lab: Lab) -> pd.DataFrame:
    """K is the segment between the two minimisers: the smallest convex set that the lemma admits."""
    rows = []
    for name, surrogate, model, reference in lab.cases(settings.surrogates):
        for y in model(lab.truths(model.box, reference, settings.truths, 0)):
            start = trom.grid_search(surrogate, y, settings.lam, reference)
            reduced = trom.invert(surrogate, y, settings.lam, reference, start).x
            full = trom.invert(model, y, settings.lam, reference, reduced).x
            found = trom.error_bound(surrogate, model, y, np.linspace(reduced, full, _POINTS_ON_SEGMENT), settings.lam)
            rows.append({**name.columns(), "observed": norms(reduced - full), "bound": found.bound, **asdict(found)})
    return pd.DataFrame(rows)

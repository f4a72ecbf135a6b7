"""The bound of Lemma 4.1 against the distance that it bounds.

The paper's stopping rules end before that distance is resolved, so these fits are `trom.invert`'s.
"""

from dataclasses import asdict

import numpy as np
import pandas as pd

from trom import invert
from trom.core.error_bound import estimate_bound
from trom.core.initial_guess import initial_guess
from workflow.planning.config import LemmaBound
from workflow.studies.fits import norms
from workflow.studies.lab import Lab

_POINTS_ON_SEGMENT = 3  # its ends and its middle; the segment is short


def lemma_bound(settings: LemmaBound, lab: Lab) -> pd.DataFrame:
    """K is the segment between the minimisers: the smallest convex set that the lemma admits."""
    rows = []
    lam = settings.lam
    for name, surrogate, model, reference in lab.cases(settings.surrogates):
        for y in model(lab.truths(model.box, reference, settings.truths)):
            start = initial_guess(surrogate, y, lam, reference, method="auto")
            on_surrogate = invert(surrogate, y, lam, reference, start).x
            on_model = invert(model, y, lam, reference, on_surrogate).x
            segment = np.linspace(on_surrogate, on_model, _POINTS_ON_SEGMENT)
            constants = estimate_bound(surrogate, model, y, segment, lam, model.jacobian)
            distances = {"observed": norms(on_surrogate - on_model), "bound": constants.bound}
            rows.append({**name.columns(), **distances, **asdict(constants)})
    return pd.DataFrame(rows)

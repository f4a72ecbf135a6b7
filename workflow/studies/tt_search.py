"""How often the paper's TT search (section 3.4) finds the grid's minimum, and what a miss costs."""

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom._support.limits import require_memory
from trom.core.initial_guess import axis_distances, initial_guess, searched_tensor
from trom.core.reduction import reduce_data
from trom.core.tt_search import PATHS, smallest_entry
from trom.tt.train import TensorTrain
from workflow.planning.config import TtSearch
from workflow.studies.fits import Row, fit_from, relative_error
from workflow.studies.lab import Case, Lab

_PATH_COUNTS = (PATHS // 10, PATHS, 10 * PATHS)
_SAME_FIT = 0.01  # the relative distance within which two fits count as one


def search_trials(settings: TtSearch, lab: Lab) -> pd.DataFrame:
    rows = []
    for case in lab.cases(settings.surrogates):
        size = 4 * 8 * case.surrogate.grid.size  # with the copies that the search makes
        require_memory(size, f"the objective on all of {case.name}", "take fewer nodes")
        truths = lab.truths(case.box, case.reference, settings.truths)
        data = lab.noisy(case.box, case.model(truths), settings.noise)
        labels = {
            **case.name.columns(),
            "noise": settings.noise,
            "lam": settings.lam,
            "runs": settings.truths,
            "repeat": 0,
        }
        rows += [labels | _trial(case, y, settings.lam) for y in data]
    return pd.DataFrame(rows)


def _trial(case: Case, y: Array, lam: float) -> Row:
    """Both searches on one data set, against the objective at every grid point."""
    surrogate = case.surrogate
    reference = case.reference
    distances = axis_distances(surrogate, reference)
    tensor = searched_tensor(surrogate, reduce_data(surrogate, y), lam, distances)
    entries = tensor.full() if isinstance(tensor, TensorTrain) else tensor
    best = np.array(np.unravel_index(entries.argmin(), entries.shape))
    found = {paths: smallest_entry(tensor, paths) for paths in _PATH_COUNTS}

    best_start = surrogate.grid.points(best)
    own_start = initial_guess(surrogate, y, lam, reference, method="auto")
    papers_fit = fit_from(surrogate, y, lam, reference, surrogate.grid.points(found[PATHS]))
    best_fit = fit_from(surrogate, y, lam, reference, best_start)
    return {
        **{f"hit_{paths}": float(np.array_equal(index, best)) for paths, index in found.items()},
        "hit_own": float(np.array_equal(own_start, best_start)),
        "excess": entries[tuple(found[PATHS])] / entries.min() - 1,
        "same_fit": float(relative_error(papers_fit.x, best_fit.x) < _SAME_FIT),
    }

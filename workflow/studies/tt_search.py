"""When the paper's TT search (section 3.4) misses the grid's minimum, and why.

It keeps the leading indices under which M - J has the largest norm, with M the maximum of the
objective J. As J is small beside M where it matters, that ranks them by the mean of J under them,
and not by its least value there.
"""

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom.core.initial_guess import initial_guess, tt_objective
from trom.core.objective_train import PATHS
from trom.tt.train import contract
from workflow.planning.config import TtSearch
from workflow.studies.clock import timed
from workflow.studies.fits import Row, fit_from, relative_error
from workflow.studies.lab import Case, Lab

_PATH_COUNTS = (PATHS // 10, PATHS, 10 * PATHS)
_SAME_FIT = 0.01  # the relative distance within which two fits count as one


def search_trials(settings: TtSearch, lab: Lab) -> pd.DataFrame:
    rows = []
    for case in lab.cases(settings.surrogates):
        truths = lab.truths(case.box, case.reference, settings.truths)
        data = lab.noisy(case.box, case.model(truths), settings.noise)
        # Only the head of the objective's train depends on y, so its tail is contracted once.
        objective = tt_objective(case.surrogate, data[0], settings.lam, case.reference)
        tail = contract(objective.tail)[:, :, 0]
        labels = {
            **case.name.columns(),
            "noise": settings.noise,
            "lam": settings.lam,
            "runs": settings.truths,
            "repeat": 0,
        }
        rows += [labels | _trial(case, y, settings.lam, tail) for y in data]
    return pd.DataFrame(rows)


def _trial(case: Case, y: Array, lam: float, tail: Array) -> Row:
    """Both searches on one data set, against the objective at every grid point."""
    surrogate = case.surrogate
    reference = case.reference
    papers_start, seconds = timed(initial_guess, surrogate, y, lam, reference, method="tt")
    own_start = initial_guess(surrogate, y, lam, reference, method="auto")

    objective = tt_objective(surrogate, y, lam, reference)
    entries = (objective.head[0] @ tail).reshape(surrogate.grid.shape)
    best = np.unravel_index(entries.argmin(), entries.shape)
    best_start = surrogate.grid.points(np.array(best))
    found = {paths: tuple(objective.smallest_entry(paths)) for paths in _PATH_COUNTS}

    papers_fit = fit_from(surrogate, y, lam, reference, papers_start)
    best_fit = fit_from(surrogate, y, lam, reference, best_start)
    return {
        **{f"hit_{paths}": float(index == best) for paths, index in found.items()},
        "hit_own": float(np.array_equal(own_start, best_start)),
        "excess": entries[found[PATHS]] / entries.min() - 1,
        "place": worst_place(-((entries.max() - entries) ** 2), best),
        "place_by_mean": worst_place(entries, best),
        "same_fit": float(relative_error(papers_fit.x, best_fit.x) < _SAME_FIT),
        "time": seconds,
    }


def worst_place(scores: Array, entry: tuple[np.intp, ...]) -> int:
    """Rank the leading indices of each length by the sum of the `scores` under them.

    Returns the worst place that those of `entry` take.
    """
    worst = 1
    for length in range(scores.ndim - 1, 0, -1):
        scores = scores.sum(axis=-1)
        better = np.count_nonzero(scores < scores[entry[:length]])
        worst = max(worst, 1 + int(better))
    return worst

"""When the paper's TT search (section 3.4) misses the grid's minimum, and why.

It keeps the leading indices under which M - J has the largest norm, with M the maximum of the objective J. As J is
small beside M where it matters, that ranks them by the mean of J under them, and not by its least value there.
"""

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from trom.api.grid_search import paper_objective
from trom.core.objective_train import PATHS
from trom.tt.train import contract
from workflow.planning.config import TtSearch
from workflow.running.jobs import timed
from workflow.studies.lab import Lab, fit_from, norms

_PATHS = (PATHS // 10, PATHS, 10 * PATHS)


def search_trials(settings: TtSearch, lab: Lab) -> pd.DataFrame:
    rows = []
    for name, surrogate, model, reference in lab.cases(settings.surrogates):
        data = lab.noisy(model.box, model(lab.truths(model.box, reference, settings.truths, 0)), settings.noise, 0)
        tail = contract(paper_objective(surrogate, surrogate(reference), settings.lam, reference).tail)[:, :, 0]
        common = {**name.columns(), "noise": settings.noise, "lam": settings.lam, "runs": settings.truths, "repeat": 0}
        for y in data:
            seconds = timed(trom.grid_search, surrogate, y, settings.lam, reference, method="tt")[1]
            objective = paper_objective(surrogate, y, settings.lam, reference)
            entries = (objective.head[0] @ tail).reshape(surrogate.grid.shape)  # only the head depends on y
            best = np.unravel_index(entries.argmin(), entries.shape)
            found = {paths: tuple(objective.smallest_entry(paths)) for paths in _PATHS}
            own = trom.grid_search(surrogate, y, settings.lam, reference)
            starts = surrogate.grid.points(np.array([found[PATHS], best]))
            papers, exact = (fit_from(surrogate, y, settings.lam, reference, start) for start in starts)
            rows.append({
                **common, **{f"hit_{paths}": float(found[paths] == best) for paths in _PATHS},
                "hit_own": float(np.array_equal(own, starts[1])), "excess": entries[found[PATHS]] / entries.min() - 1,
                "place": worst_place(-((entries.max() - entries) ** 2), best),
                "place_by_mean": worst_place(entries, best),
                "same_fit": float(norms(papers.x - exact.x) < 1e-2 * norms(exact.x)), "time": seconds,
            })  # fmt: skip
    return pd.DataFrame(rows)


def worst_place(scores: Array, entry: tuple[np.intp, ...]) -> int:
    """Sort all leading indices of one length by the sum of `scores` under them: the worst place of `entry`'s own."""
    worst = 1
    for length in range(scores.ndim - 1, 0, -1):
        scores = scores.sum(axis=-1)
        worst = max(worst, 1 + int(np.count_nonzero(scores < scores[entry[:length]])))
    return worst

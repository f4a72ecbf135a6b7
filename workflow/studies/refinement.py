"""Beyond the paper: the data of Table 10, with the last steps on the true model."""

from dataclasses import replace

import pandas as pd

from trom import invert
from workflow.planning.config import FhnRefinement
from workflow.studies.fits import Row, norms, relative_error
from workflow.studies.fitzhugh_nagumo import DataSet, data_sets, papers_fit
from workflow.studies.lab import Case, Lab

_REPEATS = 10  # few will do, as nothing is judged by these runs
_NOISE_SLACK = 1.05  # the noise's size is known relative to the clean data, and y is noisy


def fhn_refinement(settings: FhnRefinement, lab: Lab) -> pd.DataFrame:
    lab = replace(lab, repeats=min(lab.repeats, _REPEATS))
    rows = []
    for case in lab.cases(settings.surrogates):
        rows += [_three_fits(case, data, settings) for data in data_sets(case, settings, lab)]
    return pd.DataFrame(rows)


def _three_fits(case: Case, data: DataSet, settings: FhnRefinement) -> Row:
    papers = papers_fit(data, settings)
    unregularised = data.objective.fit(0.0)
    refined = invert(
        case.surrogate,
        data.y,
        start=unregularised.x,
        refine=case.model.__call__,  # this hides the model's Jacobian, so every call is counted
        stopping="paper",
        max_iter=10,
    )
    return {
        **data.labels,
        "error": relative_error(papers.x, data.truth),
        "error_unregularised": relative_error(unregularised.x, data.truth),
        "error_refined": relative_error(refined.x, data.truth),
        "calls": refined.model_calls,
        "at_noise": refined.residual <= _NOISE_SLACK * settings.noise * norms(data.y),
    }

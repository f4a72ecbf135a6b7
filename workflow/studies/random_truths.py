"""Tables 7 to 9: random truths round a fixed reference, and lambda by the discrepancy principle."""

from collections.abc import Iterator

import pandas as pd

from trom._support.arrays import Array
from workflow.planning.config import RandomTruths
from workflow.studies.clock import timed
from workflow.studies.fits import (
    Row,
    discrepancy_levels,
    fit_from,
    fit_to_level,
    norms,
    outcome,
)
from workflow.studies.lab import Case, Lab


def random_truths(settings: RandomTruths, lab: Lab) -> pd.DataFrame:
    rows: list[Row] = []
    for case in lab.cases(settings.clean):
        rows += _runs(case, settings, lab, noise=0.0)
    for case in lab.cases(settings.noisy):
        rows += _runs(case, settings, lab, noise=settings.noise)
    return pd.DataFrame(rows)


def _runs(case: Case, settings: RandomTruths, lab: Lab, noise: float) -> Iterator[Row]:
    reference = case.reference
    is_in_table_9 = noise > 0 and case.name.dim > 3 and case.name.method == "cross"
    for repeat, truths, clean in lab.experiments(case, reference, settings.truths):
        rho = discrepancy_levels(case.surrogate, truths, clean, noise).max()
        data = lab.noisy(case.box, clean, noise, repeat)
        for draw, (truth, y) in enumerate(zip(truths, data, strict=True), start=1):
            fit, seconds = timed(fit_to_level, case.surrogate, y, rho, reference, reference)
            initial = norms(case.surrogate(reference) - y)
            row = {
                **case.name.columns(),
                "noise": noise,
                "runs": settings.truths,
                "repeat": repeat,
                "draw": draw,
                "rho": rho,
                "lam": fit.lam,
                "initial": initial,
                "drop": initial / fit.residual,
                **outcome(fit, truth),
                "time": seconds,
            }
            if is_in_table_9 and repeat < settings.searched_repeats:
                row |= _from_search(case, y, fit.lam, truth)
            if repeat == 0:  # for the figure of the recovered inclusions
                row |= _coordinates(case, "true", truth)
                row |= _coordinates(case, "fit", fit.x)
                row |= _coordinates(case, "reference", reference)
            yield row


def _from_search(case: Case, y: Array, lam: float, truth: Array) -> Row:
    fit = fit_from(case.surrogate, y, lam, case.reference, "tt")
    return {f"{column}_grid": value for column, value in outcome(fit, truth).items()}


def _coordinates(case: Case, prefix: str, point: Array) -> Row:
    return {f"{prefix}_{name}": value for name, value in zip(case.box.names, point, strict=True)}

"""Tables 7 to 9: random truths around a fixed reference, with lambda by the discrepancy principle."""

from collections.abc import Iterator

import pandas as pd

import trom
from workflow.planning.config import RandomTruths
from workflow.studies.lab import PAPER, Case, Lab, Row, discrepancy_levels, fit_to_level, norms, outcome


def random_truths(settings: RandomTruths, lab: Lab) -> pd.DataFrame:
    return pd.DataFrame(
        {**case.name.columns(), "noise": noise, "runs": settings.truths, "repeat": repeat, **row}
        for names, noise in ((settings.clean, 0.0), (settings.noisy, settings.noise))
        for case in lab.cases(names)
        for repeat in range(lab.repeats)
        for row in _experiment(case, lab, noise, settings.truths, repeat)
    )


def _experiment(case: Case, lab: Lab, noise: float, count: int, repeat: int) -> Iterator[Row]:
    _, surrogate, model, reference = case
    truths = lab.truths(model.box, reference, count, repeat)
    clean = model(truths)
    rho = discrepancy_levels(surrogate, truths, clean, noise).max()
    for draw, (truth, y) in enumerate(zip(truths, lab.noisy(model.box, clean, noise, repeat), strict=True), 1):
        fit, seconds = fit_to_level(surrogate, y, rho, reference, reference)
        initial = norms(surrogate(reference) - y)
        from_grid = trom.invert(surrogate, y, fit.lam, reference, **PAPER)
        yield {
            "draw": draw,
            "rho": rho,
            "lam": fit.lam,
            "initial": initial,
            "drop": initial / fit.residual,
            "time": seconds,
            **outcome(fit, truth),
            **{f"{column}_grid": value for column, value in outcome(from_grid, truth).items()},
            **{f"true_{name}": value for name, value in zip(fit.names, truth, strict=True)},
            **{f"fit_{name}": value for name, value in zip(fit.names, fit.x, strict=True)},
        }

"""Tables 6 and 10: what the start does on a landscape with many minima. The last surrogate serves the other starts."""

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from workflow.planning.config import FhnRandomTruths, FhnStarts
from workflow.studies.lab import PAPER, Lab, Row, discrepancy_levels, fit_to_level, norms, outcome

# A run has ended in a false minimum if its residual is this many times that from the grid start.
FAILURE_RATIO = 2


def fhn_starts(settings: FhnStarts, lab: Lab) -> pd.DataFrame:
    rows, truth = [], np.array(settings.truth)
    for number, (name, surrogate, model, _) in enumerate(lab.cases(settings.surrogates), 1):
        for repeat in range(lab.repeats):
            y = lab.noisy(model.box, model(truth), settings.noise, repeat)
            common = {**name.columns(), "noise": settings.noise, "lam": settings.lam, "repeat": repeat}
            best = trom.invert(surrogate, y, settings.lam, truth, **PAPER)
            points = dict(zip(("grid_a0", "grid_a1", "a0", "a1"), [*best.path[0], *best.x], strict=True))
            rows.append({"start": "grid", "runs": 1, **common, **points, **_run(surrogate, y, best, truth)})
            if number == len(settings.surrogates):
                for start in lab.starts(model.box, truth, settings.starts, repeat):
                    fit = trom.invert(surrogate, y, settings.lam, truth, start, **PAPER)
                    rows.append(
                        {"start": "random", "runs": settings.starts, **common, **_run(surrogate, y, fit, truth, best)}
                    )
    return pd.DataFrame(rows)


def fhn_random_truths(settings: FhnRandomTruths, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 10, and the same data sets with the last steps on the true model."""
    rows, refined, reference = [], [], np.array(settings.reference)
    for number, (name, surrogate, model, _) in enumerate(lab.cases(settings.surrogates), 1):
        for repeat in range(lab.repeats):
            truths = lab.truths(model.box, reference, settings.truths, repeat)
            clean = model(truths)
            data = lab.noisy(model.box, clean, settings.noise, repeat)
            rho = discrepancy_levels(surrogate, truths, clean, settings.noise).max()
            common = {**name.columns(), "noise": settings.noise, "runs": settings.truths, "repeat": repeat, "rho": rho}
            for truth, y in zip(truths, data, strict=True):
                start = trom.grid_search(surrogate, y)
                best, _ = fit_to_level(surrogate, y, rho, reference, start)
                rows.append({"start": "grid", **common, **_run(surrogate, y, best, truth)})
                if number == len(settings.surrogates):
                    fit, _ = fit_to_level(surrogate, y, rho, reference, reference)
                    rows.append({"start": "reference", **common, **_run(surrogate, y, fit, truth, best)})
                plain = trom.invert(surrogate, y, start=start, **PAPER).x
                # The bound method hides the model's own Jacobian, so that every call is counted.
                last = trom.invert(surrogate, y, start=plain, refine=model.__call__, stopping="paper", max_iter=10)
                errors = [norms(x - truth) / norms(truth) for x in (best.x, plain, last.x)]
                refined.append({
                    **common, **dict(zip(("error", "error_unregularised", "error_refined"), errors, strict=True)),
                    "calls": last.model_calls, "at_noise": last.residual <= 1.05 * settings.noise * norms(y),
                })  # fmt: skip
    return pd.DataFrame(rows), pd.DataFrame(refined)


def _run(surrogate: trom.Surrogate, y: Array, fit: trom.Fit, truth: Array, best: trom.Fit | None = None) -> Row:
    failed = {"failed": float(fit.residual > FAILURE_RATIO * best.residual)} if best else {}
    return {"initial": norms(surrogate(fit.path[0]) - y), **outcome(fit, truth), **failed}

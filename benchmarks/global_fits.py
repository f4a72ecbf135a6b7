"""From a box alone: a default build with 150 calls for each parameter, then refine"""

import warnings
from collections.abc import Iterator

import numpy as np

import trom
from benchmarks.measured import BOEHM_SIGMA, NIST, NOT_RUN, Case, data_folder, load_case
from benchmarks.timing import Row

_CALLS_PER_PARAMETER = 150
_SEEDS = dict.fromkeys(NIST, 2) | {"lynx and hare": 5, "Boehm": 5}
# Relative, on the published sum of squares.
_SLACK = {"lynx and hare": 1e-5, "Boehm": 48.2 / 47.977 - 1}
_BOEHM_LIKELIHOOD = 138.4


def run() -> Iterator[Row]:
    folder = data_folder()
    if not folder:
        yield {"problem": NOT_RUN}
        return
    for name, seeds in _SEEDS.items():
        case = load_case(folder, name)
        surrogates = [_build(case, seed) for seed in range(seeds)]
        sigma = BOEHM_SIGMA if name == "Boehm" else None
        fits = [
            trom.invert(surrogate, case.y, sigma=sigma, refine=case.model)
            for surrogate in surrogates
        ]
        squares = np.array([fit.residual**2 for fit in fits])
        yield _row(name, surrogates, fits, squares, case.squares * (1 + _SLACK.get(name, 1e-8)))
        if name == "Boehm":
            fits = [
                trom.invert(surrogate, case.y, noise_by="columns", refine=case.model)
                for surrogate in surrogates
            ]
            variances = np.array([list(fit.noise_levels.values()) for fit in fits]) ** 2
            likelihoods = len(case.y) / 2 * np.sum(1 + np.log(2 * np.pi * variances), axis=1)
            yield _row(
                "Boehm, levels estimated (-log L)", surrogates, fits, likelihoods, _BOEHM_LIKELIHOOD
            )


def _build(case: Case, seed: int) -> trom.Surrogate:
    calls = _CALLS_PER_PARAMETER * case.box.dim
    with warnings.catch_warnings(action="ignore"):  # most budgets miss the default tolerance
        return trom.build(case.model, case.box, max_calls=calls, seed=seed, progress=False)


def _row(
    name: str,
    surrogates: list[trom.Surrogate],
    fits: list[trom.Fit],
    values: np.ndarray,
    goal: float,
) -> Row:
    calls = [
        surrogate.model_calls + fit.model_calls
        for surrogate, fit in zip(surrogates, fits, strict=True)
    ]
    reasons = {
        " ".join(warning.split()[:4]).rstrip(",:") for fit in fits for warning in fit.warnings
    }
    return {
        "problem": name,
        "D": len(fits[0].x),
        "reached": f"{np.sum(values <= goal)} of {len(fits)}",
        "worst value": f"{values.max():.8g}",
        "calls in all": ", ".join(f"{count:,}" for count in calls),
        "of them refining": ", ".join(f"{fit.model_calls:,}" for fit in fits),
        "warnings begin": "; ".join(sorted(reasons)),
    }

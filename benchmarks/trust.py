"""Do the warnings mean something?

1,000 synthetic fits over five models, half of them with a fault.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array

_T = np.linspace(0, 1, 40)
_FITS = 1000
_FAR = 5  # standard errors from the truth


def _chain(p: Array) -> Array:
    first = np.exp(-p[1] * _T[::2])
    second = np.exp(-p[2] * _T[::2])
    return p[0] * np.column_stack([first, p[1] / (p[1] - p[2]) * (second - first)])


MODELS: dict[str, tuple[Callable[[Array], Array], list[tuple[Any, ...]]]] = {
    "decay": (lambda p: p[0] * np.exp(-p[1] * _T) + p[2], [(0.5, 4), (2, 20, "log"), (-1, 1)]),
    "logistic": (
        lambda p: p[0] / (1 + np.exp(-p[1] * (_T - p[2]))),
        [(0.5, 3), (6, 25), (0.25, 0.7)],
    ),
    "oscillator": (
        lambda p: p[0] * np.exp(-p[1] * _T) * np.cos(p[2] * _T),
        [(0.5, 2), (0.5, 4), (5, 40)],
    ),
    "peak": (
        lambda p: p[0] * np.exp(-(((_T - p[1]) / p[2]) ** 2)) + p[3],
        [(1, 3), (0.2, 0.8), (0.07, 0.2), (0, 1)],
    ),
    "two-step reaction": (_chain, [(0.5, 2), (4, 15, "log"), (0.5, 3, "log")]),
}
FAULTS = (
    "coarse surrogate",
    "outliers",
    "drift",
    "truth outside the box",
    "sigma too small",
    "one bad start",
)


class Trial(NamedTuple):
    fault: str
    distance: float  # of the worst parameter from the truth, in standard errors
    is_warned: bool


def trials(
    count: int, seed: int, build: Callable[..., trom.Surrogate] = trom.build
) -> Iterator[Trial]:
    """Truths fill the middle 80% of each range.

    The noise is 0.3 to 3% of the signal, and stated half the time.
    """
    rng = np.random.default_rng(seed)
    for model, bounds in MODELS.values():
        box = trom.Box(bounds)
        with warnings.catch_warnings(action="ignore"):
            fine = build(model, box, progress=False)
            coarse = trom.build(model, box, nodes=5, progress=False)
        for number in range(count // len(MODELS)):
            fault = FAULTS[number // 2 % len(FAULTS)] if number % 2 else "none"
            truth = box.from_unit(rng.uniform(0.1, 0.9, box.dim))
            if fault == "truth outside the box":
                axis = rng.integers(box.dim)
                truth[axis] = (
                    box.upper[axis] + rng.uniform(0.02, 0.3) * (box.upper - box.lower)[axis]
                )
            y = model(truth).ravel()
            sigma = 10 ** rng.uniform(-2.5, -1.5) * np.sqrt(np.mean(y**2))
            y = y + sigma * rng.standard_normal(len(y))
            options: dict[str, Any] = {"sigma": sigma if rng.random() < 0.5 else None}
            if fault == "outliers":
                places = rng.choice(len(y), rng.integers(1, 4), replace=False)
                signs = rng.choice([-1, 1], len(places))
                y[places] += sigma * signs * rng.uniform(10, 50, len(places))
            elif fault == "drift":
                amplitude = sigma * rng.uniform(5, 30)
                y += amplitude * np.sin(rng.uniform(3, 12) * _T + rng.uniform(0, 6))
            elif fault == "sigma too small":
                options["sigma"] = sigma / rng.uniform(2, 10)
            elif fault == "one bad start":
                options["start"] = box.from_unit(rng.integers(0, 2, box.dim).astype(float))
            fit = trom.invert(coarse if fault == "coarse surrogate" else fine, y, **options)
            yield Trial(fault, float(np.max(np.abs(fit.x - truth) / fit.stderr)), not fit.trusted)


def run() -> Iterator[Row]:
    found = list(trials(_FITS, seed=2))
    for fault in ("none", *FAULTS, "all"):
        chosen = [trial for trial in found if fault in (trial.fault, "all")]
        near = [trial.is_warned for trial in chosen if not trial.distance > _FAR]
        far = [trial.is_warned for trial in chosen if trial.distance > _FAR]
        yield {
            "fault": fault,
            "within 5 standard errors: warned": f"{sum(near)} of {len(near)}",
            "farther off: warned": f"{sum(far)} of {len(far)}",
        }

"""How often 95% intervals hold the truth, for each kind of noise

The model is a decay, a exp(-k t), at 40 times. Each cell pools both parameters, or all times.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array

_FITS = 2000
_DEAR = 300  # of them get a profile and a posterior too
_TIMES = np.linspace(0, 3, 40)
_BOX = {"a": (0.5, 8), "k": (0.05, 3)}
_TRUTH = np.array([2.5, 0.7])  # a mean count of 1.06
_SIGMA = 0.1
_LIMIT = 0.6  # a third of the values lie below it
_BRIGHT = 40  # times the counts
_LOSSES = ("soft_l1", "huber", "cauchy", "arctan")


class Case(NamedTuple):
    Y: Array
    options: dict[str, Any]
    gain: float = 1.0  # of the model

    def options_of(self, row: int) -> dict[str, Any]:
        if "censored" in self.options:
            return self.options | {"censored": self.options["censored"][row]}
        return self.options


def decay(p: Array) -> Array:
    return p[0] * np.exp(-p[1] * _TIMES)


def cases() -> dict[str, Case]:
    rng = np.random.default_rng(0)
    clean = decay(_TRUTH)

    def noise() -> Array:
        return _SIGMA * rng.standard_normal((_FITS, len(clean)))

    def censored(options: dict[str, Any]) -> Case:
        Y = clean + noise()
        return Case(np.maximum(Y, _LIMIT), options | {"censored": -1 * (Y < _LIMIT)})

    def counts(gain: float) -> Case:
        Y = rng.poisson(gain * clean, (_FITS, len(clean))).astype(float)
        return Case(Y, {"likelihood": "poisson"}, gain)

    stated = {"sigma": _SIGMA}
    lognormal = {"likelihood": "lognormal"}
    groups = np.arange(len(clean)) % 2
    found = {
        "normal, stated": Case(clean + noise(), stated),
        "normal": Case(clean + noise(), {}),
        "two levels, noise_by": Case(clean + (1 + 2 * groups) * noise(), {"noise_by": groups}),
        "Poisson, mean 42": counts(_BRIGHT),
        "Poisson, mean 1": counts(1),
        "log-normal, stated": Case(clean * np.exp(noise()), lognormal | stated),
        "log-normal": Case(clean * np.exp(noise()), lognormal),
        "censored, stated": censored(stated),
        "censored": censored({}),
    }
    for loss in _LOSSES:
        found[f"{loss}, stated"] = Case(clean + noise(), stated | {"loss": loss})
        is_wild = rng.random((_FITS, len(clean))) < 0.05
        found[f"{loss}, 5% outliers"] = Case(clean + (1 + 9 * is_wild) * noise(), {"loss": loss})
    return found


def run() -> Iterator[Row]:
    for name, case in cases().items():
        yield {"noise": name, **coverage(case)}


def coverage(case: Case) -> Row:
    surrogate = trom.build(lambda p: case.gain * decay(p), _BOX, [2, 40], 1e-9, order=6)
    fits = trom.invert_many(surrogate, case.Y, progress=False, **case.options)
    curve = case.gain * decay(_TRUTH)
    is_stated = "sigma" in case.options or case.options.get("likelihood") == "poisson"
    quantile = stdtrit(np.inf if is_stated else len(_TIMES) - len(_TRUTH), 0.975)

    def posterior(row: int) -> Array:
        options = case.options_of(row)
        return trom.sample(surrogate, case.Y[row], draws=250, seed=row, **options).interval().T

    with warnings.catch_warnings(action="ignore"):  # An open end counts as it stands.
        return {
            "standard errors": f"{np.mean(abs(fits.x - _TRUTH) < quantile * fits.stderr):.1%}",
            "predict": _share(lambda row: fits[row].predict()[1:], curve, _FITS),
            "profile": _share(lambda row: fits[row].interval().T, _TRUTH, _DEAR),
            "posterior": _share(posterior, _TRUTH, _DEAR),
            "fits with a warning": f"{1 - fits.trusted.mean():.1%}",
        }


def _share(interval: Callable[[int], Any], truth: Array, count: int) -> str:
    ends = map(interval, range(count))
    return f"{np.mean([(lower < truth) & (truth < upper) for lower, upper in ends]):.1%}"

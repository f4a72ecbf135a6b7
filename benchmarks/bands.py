"""How often 95% bands hold the truth"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array

TIMES = np.linspace(0, 6, 24)
BOX = {"amount": (5, 100), "rate": (0.1, 3, "log"), "background": (0.05, 12)}
TRUTHS = trom.Box({"amount": (20, 50), "rate": (0.4, 1), "background": (2, 5)})
FITS = 2000
POSTERIORS = 200
LIMIT = 4.0  # of detection
NOISES = ("normal", "poisson", "lognormal", "censored")


def decay(points: Array, times: Array = TIMES) -> Array:
    return points[:, :1] * np.exp(-points[:, 1:2] * times) + points[:, 2:]


def derived(points: Array) -> Array:
    """The half-life, and a forecast."""
    return np.column_stack([np.log(2) / points[:, 1], decay(points, np.array([8.0]))])


def measure(noise: str, outputs: Array, rng: np.random.Generator) -> tuple[Array, dict[str, Any]]:
    """Data, and the options that describe their noise. Its size is never given."""
    if noise == "poisson":
        return rng.poisson(outputs).astype(float), {"likelihood": noise}
    if noise == "lognormal":
        return outputs * rng.lognormal(0, 0.1, outputs.shape), {"likelihood": noise}
    y = rng.normal(outputs, 1.0)
    if noise == "censored":
        return np.maximum(y, LIMIT), {"censored": np.where(y < LIMIT, -1, 0)}
    return y, {}


def run() -> Iterator[Row]:
    surrogate = trom.build(decay, BOX, vectorized=True, nodes=(2, 60, 2), order=6, tol=1e-10)
    for name, method, count in (("fit", trom.invert, FITS), ("posterior", trom.sample, POSTERIORS)):
        for noise in NOISES:
            rng = np.random.default_rng(0)
            held = []
            warned = 0
            for truth in TRUTHS.sample(count, rng)[:, None]:
                y, options = measure(noise, decay(truth)[0], rng)
                if name == "posterior":
                    options["draws"] = 500
                result = method(surrogate, y, **options)
                with warnings.catch_warnings(record=True, action="always") as caught:
                    bands = np.hstack([result.predict(), result.predict(derived, vectorized=True)])
                true = np.hstack([decay(truth), derived(truth)])[0]
                held.append((bands[1] <= true) & (true <= bands[2]))
                warned += bool(caught)
            *outputs, half_life, forecast = np.mean(held, axis=0)
            yield {
                "from": f"{count:,} {name}s",
                "noise": noise,
                "outputs": f"{np.mean(outputs):.1%}",
                "least and most": f"{min(outputs):.1%}, {max(outputs):.1%}",
                "half-life": f"{half_life:.1%}",
                "forecast": f"{forecast:.1%}",
                "warned": f"{warned / count:.1%}",
            }

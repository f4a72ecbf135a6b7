"""Interpolation to a data set's times, by the number of the surrogate's times

Each cell has the true rms error, and in brackets the estimated error over that.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array
from trom.readers.read import from_frame
from trom.runners.layout import Layout

Curve = Callable[[Array, Array], Array]

_BOX = trom.Box({"a": (0.5, 2), "k": (0.1, 3, "log")})
_CURVES: dict[str, Curve] = {
    "two exponentials": lambda p, t: p[0] * np.exp(-p[1] * t) + np.exp(-0.2 * t),
    "logistic growth": lambda p, t: 1 / (1 + np.exp(-p[1] * (t - 3 * p[0]))),
    "damped wave": lambda p, t: np.exp(-p[1] * t / 5) * np.cos(p[0] * t),
    "saturation": lambda p, t: p[0] * t / (p[1] + t),
    "breakthrough peak": lambda p, t: np.exp(-((t - 3 * p[0]) ** 2) / (4 * p[1] * t)) / np.sqrt(t),
    "infusion that stops": lambda p, t: (
        p[0] * (np.exp(-p[1] * np.maximum(t - 4, 0)) - np.exp(-p[1] * t))
    ),
}


def run() -> Iterator[Row]:
    for name, curve in _CURVES.items():
        yield {"curve": name} | {f"{count} times": _errors(curve, count) for count in (8, 16, 32)}


def _errors(curve: Curve, count: int) -> str:
    """At 200 random times and parameters, on a surrogate whose own error is far smaller."""
    draw = np.random.default_rng(0)
    own = np.linspace(0.1, 10, count)
    points = _BOX.sample(200, draw)
    between = np.sort(draw.uniform(0.1, 10, 200))
    built = trom.build(lambda p: curve(p, own), _BOX, nodes=40, tol=1e-12, order=9, method="svd")
    built = replace(built, metadata=Layout("t", own.tolist(), ["y"]).as_metadata())
    (data,) = from_frame({"t": between, "y": between}, built)
    true = np.sqrt(
        np.mean((data.surrogate(points) - [curve(point, between) for point in points]) ** 2)
    )
    estimate = np.sqrt(np.mean(np.asarray(data.surrogate.observation_errors) ** 2))
    return f"{true:.0e} ({estimate / true:.1f})"

"""Sampling a cheap model: the time of a call through trom, beside a bare Python loop."""

import time
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory

import numpy as np

import trom
from trom._support.arrays import Array
from trom.runners.model_runner import ModelRunner
from trom.runners.store import SampleStore

_TIMES = np.linspace(0, 5, 100)
_BOX = trom.Box({"frequency": (0.5, 6), "damping": (0.01, 1)})


def _model(p: Array) -> Array:
    first, second, third = (np.exp(-p[1] * _TIMES) * np.cos(k * p[0] * _TIMES) for k in (1, 2, 3))
    return first + second + third


def run() -> Iterator[dict[str, str]]:
    points = _BOX.sample(40_000, np.random.default_rng(0))
    with (
        ModelRunner(_model, _BOX) as here,
        ModelRunner(_model, _BOX, timeout=60) as apart,
        TemporaryDirectory() as folder,
    ):
        stored = ModelRunner(_model, _BOX, store=SampleStore(folder, "cheap"))
        routes: dict[str, Callable[[Array], object]] = {
            "a bare loop": lambda batch: [_model(point) for point in batch],
            "in this process": here,
            "and with a store": stored,
            "in a worker, with a timeout": apart,
        }
        best = dict.fromkeys(routes, np.inf)
        for _ in range(5):  # the least of five leaves out the worker's start
            for name, route in routes.items():
                start = time.perf_counter()
                route(points)
                best[name] = min(best[name], (time.perf_counter() - start) / len(points))
    for name, seconds in best.items():
        yield {
            "route": name,
            "µs a call": f"{1e6 * seconds:.1f}",
            "ratio": f"{seconds / best['a bare loop']:.2f}",
        }

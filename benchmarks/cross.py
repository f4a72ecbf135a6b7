"""The cross on the heat problem at tol = 1e-3

Three seeds, and 100 test points that no build saw.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from tempfile import TemporaryDirectory

import numpy as np

import trom
from benchmarks.timing import Row
from trom.errors import ToleranceWarning
from trom.models import Heat

_SEEDS = (0, 1, 2)


def run() -> Iterator[Row]:
    yield from _builds(inclusions=2, nodes=8, cells=64, budgets=[20_000, 8_000])
    yield from _builds(inclusions=3, nodes=6, cells=32, budgets=[40_000])


def _builds(inclusions: int, nodes: int, cells: int, budgets: list[int]) -> Iterator[Row]:
    model = Heat(inclusions, 1 / cells)
    points = model.box.sample(100, np.random.default_rng(2024))
    truth = model(points)
    largest_norm = np.linalg.norm(truth, axis=1).max()
    # The store only saves this benchmark's time: each build still counts every point that it uses.
    with TemporaryDirectory() as store:
        build = partial(trom.build, model, nodes=nodes, method="cross", store=store)
        for budget in budgets:
            with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
                built = [build(seed=seed, max_calls=budget) for seed in _SEEDS]
            errors = [np.linalg.norm(each(points) - truth, axis=1).max() for each in built]
            yield {
                "problem": f"D = {model.box.dim}, N = {nodes}, h = 1/{cells}",
                "max_calls": f"{budget:,}",
                "calls": ", ".join(f"{each.model_calls:,}" for each in built),
                "err_trom": ", ".join(f"{error / largest_norm:.2e}" for error in errors),
                "error_estimate": ", ".join(f"{each.error_estimate:.2e}" for each in built),
            }

"""The cross on the heat problem at tol = 1e-3: three seeds, and 100 test points that no build saw"""

import warnings
from collections.abc import Iterator
from tempfile import TemporaryDirectory

import numpy as np

import trom
from benchmarks.timing import Row
from trom.errors import ToleranceWarning
from trom.models import Heat

_SEEDS = (0, 1, 2)


def run() -> Iterator[Row]:
    for inclusions, nodes, cells, budgets in ((2, 8, 64, (20_000, 8_000)), (3, 6, 32, (40_000,))):
        model = Heat(inclusions, 1 / cells)
        points = model.box.sample(100, np.random.default_rng(2024))
        truth = model(points)
        # The store only saves this benchmark's time: each build still counts every point that it uses.
        with (
            TemporaryDirectory() as store,
            warnings.catch_warnings(action="ignore", category=ToleranceWarning),
        ):
            for budget in budgets:
                built = [
                    trom.build(
                        model, nodes=nodes, method="cross", seed=seed, max_calls=budget, store=store
                    )
                    for seed in _SEEDS
                ]
                misses = [
                    np.linalg.norm(surrogate(points) - truth, axis=1).max() for surrogate in built
                ]
                yield {
                    "problem": f"D = {model.box.dim}, N = {nodes}, h = 1/{cells}",
                    "max_calls": f"{budget:,}",
                    "calls": ", ".join(f"{surrogate.model_calls:,}" for surrogate in built),
                    "err_trom": ", ".join(
                        f"{miss / np.linalg.norm(truth, axis=1).max():.2e}" for miss in misses
                    ),
                    "error_estimate": ", ".join(
                        f"{surrogate.error_estimate:.2e}" for surrogate in built
                    ),
                }

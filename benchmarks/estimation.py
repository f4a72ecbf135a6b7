"""From a box alone, against scipy: medians over the data sets, and when the surrogate has paid for itself"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import differential_evolution, least_squares

import trom
from benchmarks.measured import NOT_RUN, data_folder, load_case
from benchmarks.timing import Row
from trom._support.arrays import Array
from trom.models import FitzHughNagumo

_NAMES = ("BoxBOD", "Chwirut2", "DanWood", "Misra1a", "Rat42", "pinene", "influenza")
_TRIALS, _STARTS = 5, 10
_BUILDS, _CALLS_PER_PARAMETER = 2, 150
_CLOSE = 1.001  # times the reference's residual counts as success


class _Counted:
    def __init__(self, model: Callable[[Array], Array]) -> None:
        self.model, self.calls = model, 0

    def __call__(self, x: Array) -> Array:
        self.calls += 1
        return self.model(x)


def run() -> Iterator[Row]:
    trom.invert(trom.build(np.sin, trom.Box([(0, 1)])), [0.5], refine=np.sin)  # loads the kernels
    folder = data_folder()
    for name in _NAMES:
        if folder:
            case = load_case(folder, name)
            assert case.x is not None
            yield from _compare(name, case.model, case.box, None, [(case.y, case.x)] * _TRIALS)
        else:
            yield {"problem": name, "method": NOT_RUN}
    model, rng = FitzHughNagumo(), np.random.default_rng(0)
    truths = model.box.sample(_TRIALS, rng)
    data = [y + 0.01 * np.sqrt(np.mean(y**2)) * rng.standard_normal(len(y)) for y in model(truths)]
    yield from _compare(
        "FitzHugh-Nagumo", model, model.box, 100, list(zip(data, truths, strict=True))
    )


def _compare(
    name: str,
    function: Callable[[Array], Array],
    box: trom.Box,
    nodes: int | None,
    trials: list[tuple[Array, Array]],
) -> Iterator[Row]:
    """Each trial has its own seed, and the first few their own build. All call the model point by point."""
    model = _Counted(function)
    builds: list[tuple[int, float, bool]] = []

    def ours(y: Array, seed: int) -> Array:
        return trom.invert(surrogate, y, refine=model).x

    def multistart(y: Array, seed: int) -> Array:
        starts = np.random.default_rng(seed).random((_STARTS, box.dim))
        fits = [
            least_squares(lambda u: (model(box.from_unit(u)) - y).ravel(), start, bounds=(0, 1))
            for start in starts
        ]
        return box.from_unit(min(fits, key=lambda fit: fit.cost).x)

    def evolution(y: Array, seed: int) -> Array:
        found = differential_evolution(
            lambda u: np.sum((model(box.from_unit(u)) - y) ** 2), [(0, 1)] * box.dim, rng=seed
        )
        return box.from_unit(found.x)

    methods = {
        "trom": ours,
        "least_squares, 10 starts": multistart,
        "differential_evolution": evolution,
    }
    runs = np.empty((len(trials), len(methods), 3))
    for seed, (y, reference) in enumerate(trials):
        if seed < _BUILDS and not (builds and builds[-1][2]):  # TT-SVD does not depend on the seed
            start = time.process_time()
            surrogate = trom.build(
                model,
                box,
                nodes,
                seed=seed,
                max_calls=None if nodes else _CALLS_PER_PARAMETER * box.dim,
            )
            builds.append(
                (surrogate.model_calls, time.process_time() - start, surrogate.method == "svd")
            )
        for number, solve in enumerate(methods.values()):
            model.calls, start = 0, time.process_time()
            x = solve(y, seed)
            seconds = time.process_time() - start
            close = np.linalg.norm(function(x) - y) <= _CLOSE * np.linalg.norm(
                function(reference) - y
            )
            runs[seed, number] = close, model.calls, seconds

    build, costs = np.median(builds, axis=0)[:2], np.median(runs[:, :, 1:], axis=0)
    for number, method in enumerate(methods):
        savings = costs[number] - costs[0]
        even = [
            str(math.ceil(cost / saved)) if saved > 0 else "never"
            for cost, saved in zip(build, savings, strict=True)
        ]
        yield {
            "problem": name * (not number),
            "method": method,
            "success": f"{runs[:, number, 0].sum():.0f} of {len(trials)}",
            "calls": f"{costs[number, 0]:,.0f}" + f" + {build[0]:,.0f} once" * (not number),
            "ms": f"{1e3 * costs[number, 1]:,.1f}"
            + f" + {1e3 * build[1]:,.0f} once" * (not number),
            "data sets to pay off, in calls / in time": " / ".join(even) * bool(number),
        }

"""From a box alone, against scipy: when the surrogate has paid for itself

The costs are medians over the data sets.
"""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, least_squares

import trom
from benchmarks.measured import NOT_RUN, data_folder, load_case
from benchmarks.timing import Row
from trom._support.arrays import Array
from trom.models import FitzHughNagumo

Model = Callable[[Array], Array]

_NAMES = ("BoxBOD", "Chwirut2", "DanWood", "Misra1a", "Rat42", "pinene", "influenza")
_TRIALS = 5
_STARTS = 10
_BUILDS = 2
_CALLS_PER_PARAMETER = 150
_CLOSE = 1.001  # times the reference's residual counts as success


class _Counted:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.calls = 0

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
    model = FitzHughNagumo()
    rng = np.random.default_rng(0)
    truths = model.box.sample(_TRIALS, rng)
    data = [y + 0.01 * np.sqrt(np.mean(y**2)) * rng.standard_normal(len(y)) for y in model(truths)]
    trials = list(zip(data, truths, strict=True))
    yield from _compare("FitzHugh-Nagumo", model, model.box, 100, trials)


class _Cost(NamedTuple):
    calls: float
    seconds: float


def _median(costs: list[_Cost]) -> _Cost:
    return _Cost(*np.median(costs, axis=0))


def _multistart(model: Model, box: trom.Box, y: Array, seed: int) -> Array:
    def residuals(unit: Array) -> Array:
        return (model(box.from_unit(unit)) - y).ravel()

    starts = np.random.default_rng(seed).random((_STARTS, box.dim))
    fits = [least_squares(residuals, start, bounds=(0, 1)) for start in starts]
    return box.from_unit(min(fits, key=lambda fit: fit.cost).x)


def _evolution(model: Model, box: trom.Box, y: Array, seed: int) -> Array:
    def squares(unit: Array) -> float:
        return np.sum((model(box.from_unit(unit)) - y) ** 2)

    return box.from_unit(differential_evolution(squares, [(0, 1)] * box.dim, rng=seed).x)


def _compare(
    name: str, function: Model, box: trom.Box, nodes: int | None, trials: list[tuple[Array, Array]]
) -> Iterator[Row]:
    """A trial is a data set and a reference estimate.

    Each has its own seed, and the first few their own build. All call the model point by point.
    """
    model = _Counted(function)
    budget = None if nodes else _CALLS_PER_PARAMETER * box.dim
    methods: dict[str, Callable[[Array, int], Array]] = {
        "trom": lambda y, seed: trom.invert(surrogate, y, refine=model).x,
        "least_squares, 10 starts": partial(_multistart, model, box),
        "differential_evolution": partial(_evolution, model, box),
    }
    builds = []
    costs = defaultdict(list)
    successes: Counter[str] = Counter()
    seed_matters = True
    for seed, (y, reference) in enumerate(trials):
        if seed < _BUILDS and seed_matters:
            start = time.process_time()
            surrogate = trom.build(model, box, nodes, seed=seed, max_calls=budget)
            builds.append(_Cost(surrogate.model_calls, time.process_time() - start))
            seed_matters = surrogate.method != "svd"
        goal = _CLOSE * np.linalg.norm(function(reference) - y)
        for method, solve in methods.items():
            model.calls = 0
            start = time.process_time()
            x = solve(y, seed)
            costs[method].append(_Cost(model.calls, time.process_time() - start))
            successes[method] += bool(np.linalg.norm(function(x) - y) <= goal)

    build = _median(builds)
    ours = _median(costs.pop("trom"))
    yield {
        "problem": name,
        "method": "trom",
        "success": f"{successes['trom']} of {len(trials)}",
        "calls": f"{ours.calls:,.0f} + {build.calls:,.0f} once",
        "ms": f"{1e3 * ours.seconds:,.1f} + {1e3 * build.seconds:,.0f} once",
    }
    for method in costs:
        theirs = _median(costs[method])
        in_calls = _break_even(build.calls, theirs.calls - ours.calls)
        in_time = _break_even(build.seconds, theirs.seconds - ours.seconds)
        yield {
            "method": method,
            "success": f"{successes[method]} of {len(trials)}",
            "calls": f"{theirs.calls:,.0f}",
            "ms": f"{1e3 * theirs.seconds:,.1f}",
            "data sets to pay off, in calls / in time": f"{in_calls} / {in_time}",
        }


def _break_even(cost: float, saving: float) -> str:
    return str(math.ceil(cost / saving)) if saving > 0 else "never"

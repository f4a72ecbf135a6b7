"""Single runs, each appended to a CSV file as it ends, so that the benchmark resumes."""

import csv
import json
import time
import warnings
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

import trom
from benchmarks.accuracy.maps import MAPS
from benchmarks.accuracy.peers import PEERS
from trom._support.arrays import Array
from trom.errors import ToleranceWarning

BUDGETS = (100, 300, 1000, 3000, 10_000)
SEEDS = (0, 1, 2)
_COLUMNS = ["map", "method", "budget", "seed", "calls", "error", "seconds", "choice"]
_TEST_POINTS = 2000
_PULLS = (0.0, 0.5, 1.0)  # of the Sobol points towards the faces; 1 gives Chebyshev's density


class _Run(NamedTuple):
    map: str
    method: str
    budget: int
    seed: int


class _Attempt(NamedTuple):
    error: float
    seconds: float
    choice: dict[str, Any]


def run(path: Path, methods: list[str]) -> None:
    """Add to `path` the runs of `methods` that it lacks."""
    if not path.exists():
        path.write_text(",".join(_COLUMNS) + "\n")
    choices = {}
    with path.open() as file:
        for row in csv.DictReader(file):
            done = _Run(row["map"], row["method"], int(row["budget"]), int(row["seed"]))
            choices[done] = row["choice"]
    for budget, seed, name, method in product(BUDGETS, SEEDS, MAPS, methods):
        wanted = _Run(name, method, budget, seed)
        if wanted in choices or (method in PEERS and budget > PEERS[method].most_calls):
            continue
        if method == "trom":
            result = _trom(name, budget, seed)
        else:
            # Later seeds keep the options of seed 0, which starts from those of the budget before.
            earlier_budget = budget if seed else BUDGETS[BUDGETS.index(budget) - 1]
            earlier = choices.get(_Run(name, method, earlier_budget, 0))
            result = _peer(name, method, budget, seed, json.loads(earlier) if earlier else None)
        choices[wanted] = result["choice"]
        with path.open("a") as file:
            csv.DictWriter(file, _COLUMNS, lineterminator="\n").writerow(wanted._asdict() | result)


def _trom(name: str, budget: int, seed: int) -> dict[str, Any]:
    start = time.process_time()
    unit, _ = _test_set(name)
    with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
        surrogate = trom.build(MAPS[name], max_calls=budget, seed=seed, progress=False)
    return {
        "calls": surrogate.model_calls,
        "error": f"{_error(name, surrogate(surrogate.box.from_unit(unit))):.3e}",
        "seconds": f"{time.process_time() - start:.1f}",
        "choice": surrogate.method,
    }


def _peer(
    name: str, method: str, budget: int, seed: int, choice: dict[str, Any] | None
) -> dict[str, Any]:
    """Seed 0 changes one option at a time.

    It keeps what lowers the test error itself, which favours the peer.
    """
    peer = PEERS[method]
    options = {"pull": _PULLS, **peer.options}
    test_points, _ = _test_set(name)

    def attempt(choice: dict[str, Any]) -> _Attempt:
        start = time.process_time()
        unit, mean, reduced, vectors = _samples(name, budget, seed, choice["pull"])
        settings = {key: choice[key] for key in peer.options}
        predicted = mean + peer.predict(unit, reduced, test_points, **settings) @ vectors
        return _Attempt(_error(name, predicted), time.process_time() - start, choice)

    best = attempt(choice or {key: values[0] for key, values in options.items()})
    if seed == 0 and budget <= peer.searched_up_to:
        for key, values in options.items():
            untried = [value for value in values if value != best.choice[key]]
            others = [attempt(best.choice | {key: value}) for value in untried]
            best = min([best, *others], key=lambda result: result.error)
    return {
        "calls": budget,
        "error": f"{best.error:.3e}",
        "seconds": f"{best.seconds:.1f}",
        "choice": json.dumps(best.choice),
    }


def _samples(name: str, budget: int, seed: int, pull: float) -> tuple[Array, Array, Array, Array]:
    """Points, and their values as a mean, coordinates and singular vectors."""
    model = MAPS[name]
    unit = qmc.Sobol(model.box.dim, seed=seed).random_base2(14)[:budget]
    unit += pull * (np.sin(np.pi / 2 * unit) ** 2 - unit)
    values = model(model.box.from_unit(unit))
    mean = values.mean(axis=0)
    _, sizes, vectors = np.linalg.svd((values - mean)[:2000], full_matrices=False)
    vectors = vectors[sizes > 1e-13 * sizes[0]]
    return unit, mean, (values - mean) @ vectors.T, vectors


@cache
def _test_set(name: str) -> tuple[Array, Array]:
    model = MAPS[name]
    unit = np.random.default_rng(2024).random((_TEST_POINTS, model.box.dim))
    return unit, model(model.box.from_unit(unit))


def _error(name: str, predicted: Array) -> float:
    truth = _test_set(name)[1]
    return float(np.linalg.norm(predicted - truth) / np.linalg.norm(truth))

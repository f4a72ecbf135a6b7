"""Every method on every problem. Each run is added to runs.csv, so the benchmark resumes."""

import csv
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

import trom
from benchmarks.calibration import peers
from benchmarks.calibration.problems import Problem, load_problem
from benchmarks.calibration.truth import Truth, truth_of
from benchmarks.timing import Row
from trom._support.arrays import Array

FILE = Path(__file__).with_name("runs.csv")
FLAWS = ("jitter", "four digits", "failures")
REFINING = ("descents", "rounds")
METHODS = ("trom", "scipy", "DFO-LS", "PyVBMC", *FLAWS, *REFINING)
_JITTER = 0.1  # of the noise's deviation
_BUILD_CALLS = 30  # times D + 1
_COLUMNS = (
    *("problem", "method", "seed"),
    *("calls_to_fit", "calls", "rounds", "found", "distance", "warned", "seconds"),
)
_SURROGATES: dict[object, trom.Surrogate] = {}


def read_runs() -> list[dict[str, str]]:
    return list(csv.DictReader(FILE.read_text().splitlines())) if FILE.exists() else []


def add_runs(folder: Path, names: Iterable[str], methods: Iterable[str], seeds: int) -> None:
    """Those that the file lacks."""
    done = {(run["problem"], run["method"], int(run["seed"])) for run in read_runs()}
    if not done:
        FILE.write_text(",".join(_COLUMNS) + "\n")
    for name in names:
        problem = load_problem(folder, name)
        truth = truth_of(name, problem)
        for method in methods:
            for seed in range(seeds):
                if (name, method, seed) not in done:
                    row = _run(method, problem, truth, seed)
                    with FILE.open("a") as file:
                        writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
                        writer.writerow({"problem": name, "method": method, "seed": seed, **row})


def _run(method: str, problem: Problem, truth: Truth, seed: int) -> Row:
    if method == "trom" or method in FLAWS:
        return _calibrate(problem, truth, seed, method)
    if method in REFINING:
        return _refine(problem, truth, seed, method)
    if method == "PyVBMC":
        return peers.vbmc(problem, truth, seed)
    return peers.optimise(method, problem, truth, seed)


def _calibrate(problem: Problem, truth: Truth, seed: int, flaw: str = "") -> Row:
    """With every default. `seconds` leaves out the time in the model."""
    energies = []
    in_model = 0.0

    def model(point: Array) -> Array:
        nonlocal in_model
        began = time.process_time()
        energies.append(problem.energy(problem.box.to_unit(point)))
        outputs = _flawed(problem, truth, point, flaw)
        in_model += time.process_time() - began
        return outputs

    began = time.process_time()
    failures = "skip" if flaw == "failures" else "stop"
    run = trom.calibrate(
        model, problem.box, problem.y, sigma=problem.sigma, seed=seed, failures=failures
    )
    seconds = time.process_time() - began - in_model
    good = np.flatnonzero(np.array(energies) < truth.energy + peers.FOUND)
    units = problem.box.to_unit(run.posterior.draws.reshape(-1, problem.box.dim))
    # A warning about the data, such as of an outlier, does not excuse a wrong posterior.
    doubts = set(run.warnings) & set(run.fit.subject.cautions)
    return {
        "calls_to_fit": good[0] + 1 if len(good) else None,
        "calls": len(energies),
        "rounds": run.rounds,
        "found": problem.energy(problem.box.to_unit(run.fit.x)) < truth.energy + peers.FOUND,
        "distance": round(truth.distance(units), 3),
        "warned": bool(doubts),
        "seconds": round(seconds, 1),
    }


def _flawed(problem: Problem, truth: Truth, point: Array, flaw: str) -> Array:
    outputs = problem.model(point)
    if flaw not in FLAWS:
        return outputs
    rng = np.random.default_rng(point.view(np.uint64))
    if flaw == "jitter":
        assert problem.sigma is not None
        return outputs + _JITTER * problem.sigma * rng.standard_normal(len(outputs))
    if flaw == "four digits":
        return np.array([float(f"{value:.3e}") for value in outputs])
    # One call in twenty at random, and all from just above the posterior of the last parameter.
    first, last = truth.quantiles[[0, -1], -1]
    is_beyond = problem.box.to_unit(point)[-1] > last + (last - first) / 2
    return outputs * (np.nan if is_beyond or rng.random() < 0.05 else 1)


def _refine(problem: Problem, truth: Truth, seed: int, route: str) -> Row:
    """From a rough surrogate to all digits of the fit. The build is left out of the costs."""
    surrogate = _rough_surrogate(problem.model, problem.box, seed)
    began = time.process_time()
    if route == "descents":
        fit = trom.invert(surrogate, problem.y, sigma=problem.sigma, refine=problem.model)
        calls = fit.model_calls
    else:
        run = trom.calibrate(
            problem.model, None, problem.y, sigma=problem.sigma, surrogate=surrogate, draws=8
        )
        fit = trom.invert(
            problem.model, problem.y, start=run.fit.x, sigma=problem.sigma, box=problem.box
        )
        calls = run.model_calls + fit.model_calls
    return {
        "calls": calls,
        "found": problem.energy(problem.box.to_unit(fit.x)) < truth.energy + peers.FOUND,
        "seconds": round(time.process_time() - began, 2),
    }


def _rough_surrogate(model: Callable[[Array], Array], box: trom.Box, seed: int) -> trom.Surrogate:
    """Both routes get the same one."""
    key = (model, seed)
    if key not in _SURROGATES:
        calls = _BUILD_CALLS * (box.dim + 1)
        with warnings.catch_warnings(action="ignore"):  # It misses the default tolerance.
            _SURROGATES[key] = trom.build(model, box, max_calls=calls, seed=seed, progress=False)
    return _SURROGATES[key]

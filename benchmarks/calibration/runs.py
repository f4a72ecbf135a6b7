"""Every method on every problem. Each run is added to runs.csv, so the benchmark resumes."""

import csv
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import trom
from benchmarks.calibration import peers
from benchmarks.calibration.problems import Problem, load_problem
from benchmarks.calibration.truth import Truth, truth_of
from benchmarks.timing import Row
from trom._support.arrays import Array

FILE = Path(__file__).with_name("runs.csv")
METHODS = ("trom", "scipy", "DFO-LS", "PyVBMC")
_COLUMNS = (
    *("problem", "method", "seed"),
    *("calls_to_fit", "calls", "rounds", "found", "distance", "warned", "seconds"),
)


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
    if method == "trom":
        return _calibrate(problem, truth, seed)
    if method == "PyVBMC":
        return peers.vbmc(problem, truth, seed)
    return peers.optimise(method, problem, truth, seed)


def _calibrate(problem: Problem, truth: Truth, seed: int) -> Row:
    """With every default. `seconds` leaves out the time in the model."""
    energies = []
    in_model = 0.0

    def model(point: Array) -> Array:
        nonlocal in_model
        began = time.process_time()
        energies.append(problem.energy(problem.box.to_unit(point)))
        outputs = problem.model(point)
        in_model += time.process_time() - began
        return outputs

    began = time.process_time()
    run = trom.calibrate(model, problem.box, problem.y, sigma=problem.sigma, seed=seed)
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

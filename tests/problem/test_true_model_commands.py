"""The commands that call the true model for data lose none of those calls."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import trom
from trom.cli import main
from trom.errors import DataError
from trom.problem import read_problem
from trom.runners import repeats
from trom.runners.store import SampleStore

MODEL = """
import os, numpy as np, psutil
def f(p, t):
    with open("calls", "a") as log:
        print(*p, file=log)
    if os.path.exists("fatal") and len(open("calls").readlines()) == 12:
        psutil.Process().parent().kill()
    return p[0] * np.exp(-p[1] * t)
"""
PROBLEM = """
model: m.py:f
parameters: {a: [0.5, 2], k: [0.05, 2, log]}
observations: {index: time, at: [0.5, 1, 2, 3, 4, 6], columns: [A]}
surrogate: {nodes: 10}
"""
TIMES = np.array([0.5, 1, 2, 3, 4, 6])
SIGMA = 0.01
REFINED_FIT = "invert p.npz y.csv --refine"
REFINED_POSTERIOR = "sample p.npz y.csv --refine --draws 500"
CALIBRATION = "calibrate p.yaml y.csv --quiet --draws 500"


def decay(t, a, k):
    return a * np.exp(-k * t)


def write_data(rates, times=TIMES):
    noise = np.random.default_rng(0).normal(0, SIGMA, (len(rates), len(times)))
    values = [decay(times, 1.2, rate) + row for rate, row in zip(rates, noise, strict=True)]
    runs = np.repeat([f"r{number}" for number in range(len(rates))], len(times))
    table = {"run": runs, "time": np.tile(times, len(rates)), "A": np.ravel(values)}
    pd.DataFrame(table).to_csv("y.csv", index=False)
    return values


def calls():
    """Those since the last look."""
    log = Path("calls")
    lines = log.read_text().splitlines()
    log.unlink()
    return lines


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("true_model")
    (folder / "m.py").write_text(MODEL)
    (folder / "p.yaml").write_text(PROBLEM)
    box = read_problem(folder / "p.yaml").box
    surrogate = trom.build(lambda p: decay(TIMES, *p), box, nodes=10)
    surrogate.metadata = read_problem(folder / "p.yaml").layout.as_metadata()
    surrogate.save(folder / "p.npz")
    return folder


@pytest.fixture(autouse=True)
def in_a_copy(built, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "copy"))


@pytest.fixture
def result(capsys):
    def run(line, status=0):
        assert main([*line.split(), "--sigma", str(SIGMA), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize("line", [REFINED_FIT, REFINED_POSTERIOR, CALIBRATION])
def test_an_interrupted_command_writes_what_is_finished_and_resumes(line, result, monkeypatch):
    write_data([0.3, 0.9])
    add = SampleStore.add
    stored = []

    def add_until_the_second_data_set(store, points, values):
        stored.append(points)
        near_its_fit = np.abs(np.vstack(stored) - [1.2, 0.9]).max(axis=1) < 0.15
        if near_its_fit.sum() > 3:
            raise KeyboardInterrupt
        return add(store, points, values)

    with monkeypatch.context() as patch:
        patch.setattr(SampleStore, "add", add_until_the_second_data_set)
        first, *_ = result(f"{line} -o out.csv", status=130)
    assert pd.read_csv("out.csv").dropna(subset="k").data.unique().tolist() == ["y.csv[r0]"]
    before = calls()

    resumed = result(line)
    assert resumed[0] == first
    assert "error" not in resumed[1]
    # The checks of the surrogate and of the store repeat some, and the last task was cut short.
    assert len(set(before) & set(calls())) <= 2 * repeats.PROBES + len(stored[-1])


@pytest.mark.posix
def test_a_killed_calibration_resumes_to_the_same_result(result):
    write_data([0.3])
    whole = result(f"{CALIBRATION} --store elsewhere")
    count = len(calls())
    Path("fatal").touch()
    command = [sys.executable, "-m", "trom", *CALIBRATION.split(), "--sigma", str(SIGMA)]
    assert subprocess.run(command, check=False).returncode < 0
    Path("fatal").unlink()
    calls()
    assert result(CALIBRATION) == whole
    assert len(calls()) < count


def test_a_function_is_calibrated_at_the_times_of_the_data(result):
    times = np.array([0.7, 1.5, 2.5, 5.5, 7.5])
    (y,) = write_data([0.4], times)
    best, covariance = curve_fit(decay, times[:-1], y[:-1], sigma=SIGMA, absolute_sigma=True)
    errors = np.sqrt(np.diag(covariance))
    (run,) = result(f"{CALIBRATION} -j 2")
    assert np.all(np.abs(run["fit"]["x"] - best) < 0.1 * errors)
    assert run["posterior"]["std"] == pytest.approx(errors, rel=0.15)
    assert any("out time 7.5" in note for note in run["fit"]["notes"])


def test_a_data_set_that_was_not_fitted_gets_its_reason_and_no_table(capsys):
    write_data([0.3, 5])  # the second decays into its noise, and so has negative values
    assert main(["invert", "p.npz", "y.csv", "--likelihood", "lognormal"]) == 1
    fitted, not_fitted = capsys.readouterr().out.split("y.csv[r1]")
    assert "Parameters" in fitted
    assert "log-normal" in not_fitted
    assert "nan" not in not_fitted


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("calibrate p.npz y.csv", "give the problem file"),
        ("invert p.yaml y.csv", "trom calibrate"),
        ("sample p.yaml y.csv", "trom calibrate"),
    ],
)
def test_a_problem_file_and_a_surrogate_are_told_apart(line, advice, capsys):
    assert main(line.split()) == 1
    assert advice in capsys.readouterr().err


def test_a_model_with_times_of_its_own_needs_those_of_the_data():
    write_data([0.4], np.array([0.7, 1, 2]))
    Path("m.py").write_text("def f(p): return [p[0]] * 6")
    with pytest.raises(DataError, match=r"time = 0\.7, where the model gives none"):
        read_problem("p.yaml").calibrate("y.csv")

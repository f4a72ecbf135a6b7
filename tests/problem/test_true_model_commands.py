"""The commands that call the true model lose no call, and no finished result."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trom
from trom.cli import main
from trom.errors import DataError, ProblemError
from trom.problem import read_problem
from trom.runners.store import SampleStore

MODEL = """import pathlib, numpy as np
def f(p, t):
    with pathlib.Path(__file__).with_name("calls").open("a") as log:
        log.write(f"{p[0]} {p[1]} {t[0]}\\n")
    return p[0] + p[1] * t
def at_its_own_times(p):
    return f(p, np.arange(6.0))
"""
PROBLEM = """model: m.py:f
parameters: {a: [0, 2], b: [0, 1]}
observations: {index: time, at: [0, 1, 2, 3, 4, 5], columns: A}
surrogate: {nodes: 2, max_calls: 8}
fit: {sigma: 0.05, posterior: {draws: 1000}}
"""
OWN_TIMES = np.arange(6.0)
NOISE = np.array([0.03, -0.05, 0.01, 0.04, -0.06, 0.02])


def write_data(name, times, slopes):
    tables = [
        pd.DataFrame({"run": f"r{slope}", "time": times, "A": 1 + slope * times + NOISE})
        for slope in slopes
    ]
    pd.concat(tables).to_csv(name, index=False)


def least_squares(times, slope, sigma=0.05):
    """The model is linear, so these are the posterior's mean and deviations too."""
    design = np.column_stack([np.ones_like(times), times])
    covariance = np.linalg.inv(design.T @ design)
    mean = covariance @ design.T @ (1 + slope * times + NOISE)
    return mean, sigma * np.sqrt(np.diag(covariance))


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("true_model")
    (folder / "m.py").write_text(MODEL)
    (folder / "p.yaml").write_text(PROBLEM)
    assert main(["build", str(folder / "p.yaml"), "--quiet"]) == 0
    return folder


@pytest.fixture
def calls(built, tmp_path, monkeypatch):
    """Works in a copy, and gives the number of calls since it was last asked."""
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "copy"))
    log = tmp_path / "copy" / "calls"

    def count():
        lines = log.read_text().splitlines()
        log.write_text("")
        return len(lines)

    count()
    return count


def interrupt_after(count, monkeypatch):
    """Ctrl-C, once, just after the store has taken that many results."""
    add = SampleStore.add
    added = []

    def add_and_interrupt(store, points, values):
        added.append(add(store, points, values))
        if len(added) == count:
            raise KeyboardInterrupt
        return added[-1]

    monkeypatch.setattr(SampleStore, "add", add_and_interrupt)


def test_an_interrupted_refinement_writes_its_fits_and_resumes(calls, monkeypatch, capsys):
    write_data("y.csv", OWN_TIMES, [0.2, 0.5, 0.7])
    command = "invert p.npz y.csv --refine -o fits.csv".split()
    assert main([*command, "--store", "whole"]) == 0
    whole = pd.read_csv("fits.csv")
    uninterrupted = calls()
    assert whole.b.tolist() == pytest.approx(
        [least_squares(OWN_TIMES, b)[0][1] for b in (0.2, 0.5, 0.7)]
    )

    files = len(list(Path("whole").glob("*/*.npz")))
    interrupt_after(files - 1, monkeypatch)
    assert main([*command, "--store", "parts"]) == 130
    assert capsys.readouterr().err.endswith("run it again to resume\n")
    finished = pd.read_csv("fits.csv").b
    assert finished[0] == whole.b[0]
    assert np.isnan(finished[2])

    assert main([*command, "--store", "parts"]) == 0
    assert pd.read_csv("fits.csv").equals(whole)
    checks = 6  # of the surrogate's witness, and of the store
    assert calls() <= uninterrupted + checks


def test_data_at_other_times_do_not_share_their_calls(calls, capsys):
    for name, shift in (("early.csv", 0.2), ("late.csv", 0.7)):
        write_data(name, 0.8 * OWN_TIMES + shift, [0.5])
    for _ in range(2):
        calls()
        assert main("invert p.npz early.csv late.csv --refine --json".split()) == 0
        printed = capsys.readouterr()
        assert printed.err == ""
        for fit, shift in zip(json.loads(printed.out), (0.2, 0.7), strict=True):
            assert fit["x"] == pytest.approx(least_squares(0.8 * OWN_TIMES + shift, 0.5)[0])
    assert calls() <= 9  # the witness, and the check of each folder


def test_calibrate_finds_the_posterior_and_keeps_what_it_finished(calls, monkeypatch, capsys):
    times = 0.8 * OWN_TIMES + 0.3
    write_data("one.csv", times, [0.5])
    write_data("two.csv", times, [0.2])
    assert main("calibrate p.yaml one.csv --json --quiet".split()) == 0
    (record,) = json.loads(capsys.readouterr().out)
    assert record["converged"]
    assert calls() <= 45

    interrupt_after(1, monkeypatch)
    assert main("calibrate p.yaml one.csv two.csv -o draws.csv --json --quiet".split()) == 130
    printed = capsys.readouterr()
    assert json.loads(printed.out) == [record]
    assert " 0 new" in printed.err
    draws = pd.read_csv("draws.csv")[["a", "b"]]
    mean, deviation = least_squares(times, 0.5)
    assert len(draws) == 4000
    assert np.all(np.abs(draws.mean() - mean) < 0.15 * deviation)
    assert draws.std().tolist() == pytest.approx(deviation, rel=0.1)


def test_a_problem_calibrates_with_keywords_over_its_keys(calls):
    write_data("y.csv", OWN_TIMES, [0.5])
    run = read_problem("p.yaml").calibrate("y.csv", sigma=0.1, box={"a": 1}, progress=False)
    slope = 0.5 + NOISE @ OWN_TIMES / (OWN_TIMES @ OWN_TIMES)
    assert run.fit.x == pytest.approx([1, slope], abs=1e-3)
    assert run.fit.stderr[1] == pytest.approx(0.1 / np.linalg.norm(OWN_TIMES), rel=0.05)


def test_with_no_surrogate_nothing_is_interpolated_or_guessed(calls, tmp_path):
    write_data("y.csv", 0.8 * OWN_TIMES + 0.3, [0.5])
    path = tmp_path / "copy" / "q.yaml"
    path.write_text(PROBLEM.replace(":f", ":at_its_own_times"))
    with pytest.raises(DataError, match=r"time = 0\.3, where the model gives none"):
        read_problem(path).read_data("y.csv")
    assert len(read_problem(path).read_data("y.csv", trom.load("p.npz"))) == 1
    path.write_text(PROBLEM.replace("observations", "#"))
    with pytest.raises(ProblemError, match="section `observations`"):
        read_problem(path).read_data("y.csv")


@pytest.mark.parametrize("command", ["invert", "sample"])
def test_a_bad_count_costs_only_its_own_data_set(command, calls, tmp_path, capsys):
    rows = [
        f"{run},{time},{count}"
        for run, last in (("bad", 2.5), ("good", 4))
        for time, count in enumerate([1, 1, 3, 2, 3, last])
    ]
    (tmp_path / "copy" / "y.csv").write_text("\n".join(["run,time,A", *rows]))
    assert main([command, "p.npz", "y.csv", "--likelihood", "poisson", "--json"]) == 1
    bad, good = json.loads(capsys.readouterr().out)
    assert "count" in bad["error"]
    assert "error" not in good
    if command == "invert":  # at the Poisson estimate of a line, the counts sum to the model's
        assert 6 * good["x"][0] + 15 * good["x"][1] == pytest.approx(14)

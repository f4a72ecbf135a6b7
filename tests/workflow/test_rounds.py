"""The rounds of a user's problem, without Snakemake."""

import itertools
import json
import warnings

import numpy as np
import pytest

from trom.errors import ToleranceWarning
from trom.problem import read_problem
from workflow.own_problem.rounds import Batch, Rounds

MODEL = """import numpy as np
def f(p):
    return None if {fails} and p.sum() > 3 else np.exp(-p.sum() * np.arange(4))
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(problem, run="1"):
    """All rounds, of two jobs at most. Returns the last one's folder, and the calls of each."""
    rounds = Rounds(problem, run)
    rounds.check_samples()
    calls = []
    for number in itertools.count():
        folder = rounds.folder / f"asked/{number}"
        rounds.advance(2, folder)
        if (folder / "samples.txt").exists():
            return folder, calls
        batches = [Batch.load(file) for file in folder.glob("*.npz")]
        assert len(batches) <= 2
        calls.append(sum(len(batch.points) for batch in batches))
        for batch in batches:
            rounds.sample("0", batch)


@pytest.mark.parametrize(
    ("settings", "method"),
    [("{nodes: 12}", "cross"), ("{max_calls: 150, failures: skip}", "regression")],
)
def test_rounds_replay_a_build(settings, method, tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(fails="skip" in settings))
    (tmp_path / "p.yaml").write_text(
        "model: model.py:f\n"
        "parameters: {a: [0, 1], b: [0, 1], c: [0, 1], d: [0, 1]}\n"
        f"surrogate: {settings}"
    )
    problem = read_problem(tmp_path / "p.yaml")
    with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
        folder, calls = play(problem)
        direct = problem.build()
    assert direct.method == method
    assert direct.model_calls == sum(calls)
    assert np.array_equal(np.load(folder / "surrogate.npz")["core_2"], direct.tensor.cores[2])


DECAY = """import numpy as np
def f(p, t):
    return p[0] * np.exp(-p[1] * t)
"""
CALIBRATION = """model: model.py:f
parameters: {a: [0.5, 3], k: [0.1, 2]}
observations: {index: t, at: [0, 1, 2, 3], columns: [y]}
fit: {data: [a.csv, b.csv, c.csv], sigma: 0.01, calibrate: true, posterior: {draws: 400}}
"""


def test_rounds_calibrate_several_data_sets_at_once(tmp_path):
    """The last data set has times of its own, so its calls go to another store."""
    truths = {"a": (1.0, 0.5), "b": (2.0, 1.0), "c": (1.5, 0.3)}
    for name, (a, k) in truths.items():
        times = [0, 0.5, 1.5, 2.5] if name == "c" else [0, 1, 2, 3]
        rows = [f"{t},{a * np.exp(-k * t)}\n" for t in times]
        (tmp_path / f"{name}.csv").write_text("t,y\n" + "".join(rows))
    (tmp_path / "model.py").write_text(DECAY)
    (tmp_path / "p.yaml").write_text(CALIBRATION)
    problem = read_problem(tmp_path / "p.yaml")

    folder, calls = play(problem)
    records = json.loads((folder / "calibration.json").read_text())
    for record, truth in zip(records, truths.values(), strict=True):
        assert record["converged"]
        assert record["fit"]["x"] == pytest.approx(truth, abs=2e-3)
    assert len(calls) == max(record["rounds"] for record in records)
    assert sum(calls) < sum(record["model_calls"] for record in records)  # a and b share round 1

    draws = (folder / "calibration.csv").read_bytes()
    again, calls = play(problem, run="2")
    assert calls == []
    assert (again / "calibration.csv").read_bytes() == draws

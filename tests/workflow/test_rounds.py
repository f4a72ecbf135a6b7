"""The rounds of a user's problem, without Snakemake."""

import itertools
import warnings

import numpy as np
import pytest

from trom.errors import ToleranceWarning
from trom.problem import read_problem
from workflow.own_problem.rounds import Rounds

MODEL = """import numpy as np
def f(p):
    return None if {fails} and p.sum() > 3 else np.exp(-p.sum() * np.arange(4))
"""


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def play(problem, run="1"):
    """All rounds, with one job in each. Returns the last one's folder, and the calls of each."""
    rounds = Rounds(problem, run)
    rounds.check_samples()
    calls = []
    for number in itertools.count():
        folder = rounds.folder / f"asked/{number}"
        rounds.advance(1, folder)
        if (folder / "samples.txt").exists():
            return folder, calls
        (points,) = map(np.load, folder.glob("*.npy"))
        calls.append(len(points))
        rounds.sample("0", points)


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

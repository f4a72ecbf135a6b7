"""Problem files that name tables of finished runs."""

import numpy as np
import pandas as pd
import pytest

import trom
from trom.cli import main
from trom.errors import DataError, ProblemError
from trom.problem import read_problem
from trom.problem.runs import read_runs

PROBLEM = """model: {inputs: runs.csv, outputs: runs.csv}
parameters: {k: [0.5, 2], dose: 3}
observations: {index: t, at: [0.5, 1], columns: [A, AB]}
"""


@pytest.fixture
def runs():
    k = np.linspace(0.5, 2, 20)
    return pd.DataFrame(
        {"AB(t=1)": k**2, "K": k, "A_0.5": np.exp(-k / 2), "A_1": np.exp(-k), "AB 0.50": k}
    )


def read(folder, table, **options):
    (folder / "p.yaml").write_text(PROBLEM)
    table.to_csv(folder / "runs.csv", **options)
    problem = read_problem(folder / "p.yaml")
    return read_runs(*problem.tables, problem.box, problem.layout)


def test_columns_go_by_their_names(runs, tmp_path):
    points, values = read(tmp_path, runs)
    assert (points[-1].tolist(), values[-1].tolist()) == ([2, 3], [np.exp(-1), 2, np.exp(-2), 4])
    assert main(["build", str(tmp_path / "p.yaml")]) == 0
    assert trom.load(tmp_path / "p.npz")([1.1, 3]) == pytest.approx(
        [np.exp(-0.55), 1.1, np.exp(-1.1), 1.21], abs=1e-4
    )
    with pytest.raises(ProblemError, match="no model to run"):
        read_problem(tmp_path / "p.yaml").runner(None)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"K": "rate"}, "one column called 'k'"),
        ({"A_1": "A_2"}, "one column for A at 1"),
        ({"AB(t=1)": "w", "A_0.5": "x", "A_1": "y", "AB 0.50": "z"}, "which column is which"),
    ],
)
def test_nothing_is_guessed(runs, names, words, tmp_path):
    with pytest.raises(DataError, match=words):
        read(tmp_path, runs.rename(columns=names), index=False)

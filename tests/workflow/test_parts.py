import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from project import ROOT

from trom.errors import ToleranceWarning
from trom.problem import read_problem
from workflow.own_problem import rounds
from workflow.own_problem.home import Home
from workflow.planning.catalogue import PAPER_TABLES
from workflow.scorecard import rules
from workflow.scorecard.tables import read_published, score_table
from workflow.studies.rates import fitted_rates
from workflow.tables.catalogue import TABLES

SEEDS = [0.9, 0.95, 1.0, 1.05, 1.1]


@pytest.mark.parametrize(
    ("rule", "paper", "ours", "verdict"),
    [
        (rules.DIGITS, "3.800e-03", [3.7997e-3], "agrees"),
        (rules.DIGITS, "3.800e-03", [3.7993e-3], "differs"),
        (rules.DIGITS, "1 10 6 3 1", ["1 10 6 4 1"], "differs"),
        (rules.SPREAD, "1.30", SEEDS, "agrees"),
        (rules.SPREAD, "1.60", SEEDS, "differs"),
        (rules.SPREAD, "1.00", SEEDS[:4], "not comparable"),
        (rules.SPREAD, "4.00", [4.0] * 5, "agrees"),
        (rules.SPREAD_OR_LOWER, "1.60", SEEDS, "better"),
        (rules.SPREAD_OR_LOWER, "0.50", SEEDS, "differs"),
        (rules.AT_MOST, "0.99", SEEDS, "differs"),
    ],
)
def test_rules_can_pass_and_fail(rule, paper, ours, verdict):
    assert rule.judge(paper, ours).verdict == verdict


@pytest.mark.parametrize("name", PAPER_TABLES)
def test_every_published_column_has_a_place_in_our_table(name):
    columns = set(read_published(ROOT / f"workflow/published/{name}.csv")[0])
    assert set(TABLES[name].labels) <= columns <= {*TABLES[name].labels, *TABLES[name].values.split()}


def test_a_skipped_row_is_not_run():
    name, skipped = "table02_offline_d6", {"D": 6, "h": 1 / 64, "N": 12, "method": "svd", "tol": 1e-3}
    data = {PAPER_TABLES[name]: pd.DataFrame([{**skipped, "repeat": 0, "ranks": "not run"}])}
    card = score_table(name, read_published(ROOT / f"workflow/published/{name}.csv"), data)
    assert {row["verdict"] for row in card} == {"not run"}


def test_fitted_rates_leave_out_the_floor():
    x = np.geomspace(1e-6, 1e-2, 9)
    errors = pd.DataFrame(
        {"panel": "a", "p": 2, "h": 1, "N": 9, "runs": 1, "compression": x, "error": np.maximum(x, 1e-4)}
    )
    assert fitted_rates(errors).rate.item() == pytest.approx(1)


@pytest.mark.parametrize(
    ("settings", "method"), [("{nodes: 12}", "cross"), ("{max_calls: 150, failures: skip}", "regression")]
)
def test_rounds_replay_a_build(settings, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.py").write_text(
        "import numpy as np\n"
        f"def f(p): return None if {'skip' in settings} and p.sum() > 3 else np.exp(-p.sum() * np.arange(4))"
    )
    (path := tmp_path / "p.yaml").write_text(
        f"model: model.py:f\nparameters: {{a: [0, 1], b: [0, 1], c: [0, 1], d: [0, 1]}}\nsurrogate: {settings}"
    )
    problem, home, asked = read_problem(path), Home(path), 0
    rounds.check_samples(problem, home, "1")
    with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
        for number in itertools.count():
            rounds.advance(problem, home, "1", 1, folder := home.rounds("1") / f"asked/{number}")
            if (folder / "surrogate.npz").exists():
                break
            (points,) = map(np.load, folder.glob("*.npy"))
            asked += len(points)
            rounds.sample(problem, home, "1", "0", points)
        direct = problem.build()
    assert (direct.method, direct.model_calls) == (method, asked)
    assert np.array_equal(np.load(folder / "surrogate.npz")["core_2"], direct.tensor.cores[2])

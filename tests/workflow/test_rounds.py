import itertools
import warnings

import numpy as np
import pytest

from trom.errors import ToleranceWarning
from trom.problem import read_problem
from workflow.own_problem import rounds
from workflow.own_problem.home import Home


@pytest.mark.parametrize(
    ("settings", "method"),
    [("{nodes: 12}", "cross"), ("{max_calls: 150, failures: skip}", "regression")],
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

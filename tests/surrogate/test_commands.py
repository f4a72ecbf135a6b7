from pathlib import Path

import numpy as np
import pytest

import trom
from trom.adaptive.advice import describe
from trom.cli import main

DATA = Path(__file__).parents[1] / "data"


def test_build_skips_failures_counts_samples_and_draws_the_check(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("root.py").write_text(
        "import math\n\ndef f(p):\n    a = p[0]\n"
        "    return [math.sqrt(a - 0.2) * 0 + a * a, 1 / a]\n"
    )
    Path("p.yaml").write_text(
        "model: {python: 'root.py:f'}\nparameters:\n  a: {bounds: [0.1, 1]}\n"
    )
    assert main(["build", "p.yaml", "--plot", "check.yaml"]) == 1
    assert "check.yaml" in capsys.readouterr().err
    assert not Path("p.samples").exists()
    assert main(["build", "p.yaml", "--failures", "skip", "-j", "2", "--plot", "built.png"]) == 0
    printed = capsys.readouterr()
    assert "regression" in printed.out
    assert "Samples: 0 reused, 64 new" in printed.out
    assert "calls that failed" in printed.err
    assert trom.load("p.npz")([0.5]) == pytest.approx([0.25, 2], rel=1e-3)
    assert main(["build", "p.yaml", "--failures", "skip"]) == 0
    assert "Samples: 64 reused, 0 new" in capsys.readouterr().out
    assert main(["info", "p.npz", "--plot", "again.png"]) == 0
    assert Path("again.png").read_bytes() == Path("built.png").read_bytes()


def test_an_old_file_has_no_check_to_draw(tmp_path, capsys):
    assert (
        main(["info", str(DATA / "surrogate_v1.npz"), "--plot", str(tmp_path / "check.png")]) == 1
    )
    assert "build it again" in capsys.readouterr().err


def test_a_file_of_version_2_opens():
    surrogate = trom.load(DATA / "surrogate_v2.npz")
    assert surrogate([0.5, 10.0]) == pytest.approx([0.25, 0.5 + np.log(10)], rel=1e-4)
    assert (surrogate.method, surrogate.tol_met, surrogate.output_form.shape) == (
        "regression",
        True,
        (2,),
    )
    assert surrogate.near_failures([[0.5, 10], [1.9, 10]]).tolist() == [False, True]
    assert (surrogate.observation_errors < 1e-4).all()
    assert surrogate.history[-1, 0] == surrogate.model_calls == 64
    assert surrogate.held_out[:, 1] == pytest.approx(surrogate.held_out[:, 0], abs=1e-3)
    assert "error in the box" in describe(surrogate)


def test_a_file_of_version_3_opens():
    """From runs of (a**2, a + b) with a below 0.6, in the unit square."""
    surrogate = trom.load(DATA / "surrogate_v3.npz")
    assert surrogate([0.5, 0.25]) == pytest.approx([0.25, 0.75], rel=1e-4)
    assert surrogate.far_from_runs([[0.3, 0.5], [0.9, 0.5]]).tolist() == [False, True]
    assert surrogate.method == "regression on given samples"
    assert not (surrogate.has_tol or surrogate.tol_met)
    assert surrogate.rms_error == pytest.approx(0.0727, rel=1e-3)
    assert (surrogate.observation_errors < 1e-4).all()
    assert surrogate.history[-1, 0] == surrogate.model_calls == 30
    assert surrogate.held_out[:, 1] == pytest.approx(surrogate.held_out[:, 0], abs=1e-3)

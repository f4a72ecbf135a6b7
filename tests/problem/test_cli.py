import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from trom.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("cli") / "a folder; $(x)")
    assert main(["build", str(folder / "reaction.yaml"), "--workers", "2", "--quiet"]) == 0
    return folder


@pytest.fixture
def trom(built, monkeypatch, capsys):
    monkeypatch.chdir(built)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_the_example_problem_recovers_its_truth(trom):
    (plain,) = json.loads(trom("invert reaction.npz reaction_synthetic.csv --json").out)
    (refined,) = json.loads(trom("invert reaction.npz --refine reaction_synthetic.csv --json").out)
    assert refined["x"] == pytest.approx([1.20603, 0.702938, 0.201189], rel=1e-5)
    assert np.all(np.abs(np.subtract(refined["x"], [1.2, 0.7, 0.2])) < refined["stderr"])
    assert plain["x"] == pytest.approx(refined["x"], rel=1e-3)
    assert (plain["model_calls"], refined["observations"], refined["warnings"]) == (0, 19, [])


def test_the_example_script_recovers_its_truth(capsys):
    fit = runpy.run_path(str(EXAMPLES / "oscillator.py"))["fit"]
    assert np.all(np.abs(fit.x - [4.2, 0.15]) < 2.5 * fit.stderr)
    assert "frequency = 4.1974" in capsys.readouterr().out


def test_info_and_plot(trom, built):
    described = trom("info reaction.npz").out
    assert "A, B at 10 values of time" in described
    assert "more nodes would help, first for k1, k2" in described
    assert "+/- 0.0057" in trom("invert reaction.npz reaction_synthetic.csv --plot").out
    assert (built / "reaction_synthetic_fit.png").read_bytes().startswith(b"\x89PNG")


def test_one_bad_file_does_not_stop_the_rest(trom):
    printed = trom("invert reaction.npz absent.csv reaction.py reaction_synthetic.csv --json", status=1)
    assert ["error" in record for record in json.loads(printed.out)] == [True, True, False]
    assert "absent.csv: No such file" in printed.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("info reaction.yaml", "not a trom surrogate"),
        ("build reaction.yaml -o reaction.yaml", "must end in .npz"),
        ("invert reaction.npz reaction_synthetic.csv --plot reaction_synthetic.csv", "--plot takes"),
        ("invert reaction.npz reaction_synthetic.csv --noise -1", "noise must be"),
    ],
)
def test_mistakes_get_one_line(trom, line, words):
    (message,) = trom(line, status=1).err.splitlines()
    assert words in message


def test_only_refine_runs_the_model(built, tmp_path, capsys):
    folder = shutil.copytree(built, tmp_path / "copy")
    (folder / "reaction.py").write_text("raise SystemExit('the model ran')")
    arguments = ["invert", str(folder / "reaction.npz"), str(folder / "reaction_synthetic.csv")]
    assert main(arguments) == 0
    assert main([*arguments, "--refine"]) == 1
    assert "the model ran" in capsys.readouterr().err

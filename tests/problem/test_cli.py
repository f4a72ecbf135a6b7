import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from trom import load
from trom.cli import main
from trom.problem.report import as_cell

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


def test_files_of_one_stem_get_a_picture_each(trom, built):
    for name in ("twin.csv", "twin.txt"):
        shutil.copy(built / "reaction_synthetic.csv", built / name)
    trom("invert reaction.npz twin.csv twin.txt --plot")
    assert {file.name for file in built.glob("twin*.png")} == {"twin_fit_1.png", "twin_fit_2.png"}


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
    printed = trom(
        "invert reaction.npz absent.csv reaction.py reaction_synthetic.csv --json", status=1
    )
    assert ["error" in record for record in json.loads(printed.out)] == [True, True, False]
    assert "absent.csv: No such file" in printed.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("info reaction.yaml", "not a trom surrogate"),
        ("build reaction.yaml -o reaction.yaml", "must end in .npz"),
        (
            "invert reaction.npz reaction_synthetic.csv --plot reaction_synthetic.csv",
            "--plot takes",
        ),
        ("invert reaction.npz reaction_synthetic.csv --noise -1", "noise must be"),
        (
            "invert reaction.npz reaction_synthetic.csv --output reaction_synthetic.csv",
            "would overwrite",
        ),
        ("invert reaction.npz reaction_synthetic.csv --box k1=0.1:9", "can only narrow"),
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


def test_flags_reach_the_fit(trom):
    command = "invert reaction.npz reaction_synthetic.csv --json"
    (fit,) = json.loads(
        trom(f"{command} --box initial=1.2 --box k1=0.1:0.6 --starts 2 --noise-by columns").out
    )
    assert (fit["x"][:2], list(fit["noise_levels"]), fit["trusted"]) == (
        [1.2, 0.6],
        ["A", "B"],
        False,
    )
    assert "max_iter" in json.loads(trom(f"{command} --max-iter 1", status=1).out)[0]["message"]
    assert (
        "loss            huber"
        in trom("invert reaction.npz reaction_synthetic.csv --loss huber").out
    )


def test_many_data_sets_give_a_summary_and_a_table(trom, built):
    surrogate = load(built / "reaction.npz")
    truths = surrogate.box.from_unit(np.random.default_rng(0).uniform(0.3, 0.7, (1400, 3)))
    data = surrogate(truths) + 0.003 * np.random.default_rng(1).standard_normal((1400, 20))
    data[3, 4] += 1
    np.save(built / "=cmd;+1.npy", data)
    printed = trom("invert reaction.npz =cmd;+1.npy --output all.csv -j 2").out
    assert "data sets       1,400" in printed
    assert len(printed.splitlines()) < 40
    table = pd.read_csv(built / "all.csv")
    assert np.mean(np.abs(table.k1 - truths[:, 1]) < 2 * table.k1_stderr) > 0.9
    assert (table.trusted[3], "outlier" in table.reasons[3]) == (False, True)
    assert table.data.str.startswith("'=cmd;+1.npy").all()


@pytest.mark.parametrize("name", ["=1+1", "@A1", "-x", " +1", "007", "1-2", "1e5"])
def test_names_stay_text_in_a_spreadsheet(name):
    assert (as_cell(name), as_cell("k1"), as_cell(-1.5), as_cell(np.nan)) == (
        f"'{name}",
        "k1",
        -1.5,
        "",
    )


def test_data_at_their_own_times_are_fitted_drawn_and_noted(trom, built):
    times = np.array([0.7, 0.7, 1.3, 2.9, 4.4, 6.1, 7.7])
    a = 1.2 * np.exp(-0.7 * times)
    b = 1.2 * 0.7 / 0.5 * (np.exp(-0.2 * times) - np.exp(-0.7 * times))
    pd.DataFrame({"time": times, "A": a, "B": b, "pH": 7}).to_csv(built / "own.csv", index=False)
    printed = trom("invert reaction.npz own.csv --refine --plot own.png").out
    assert "k1      = 0.7 " in printed
    assert "pH" in printed.partition("Fit\n")[0]
    assert (built / "own.png").exists()

import json
import shutil

import pandas as pd
import pytest
from project import ROOT

from trom.cli import main


def test_the_command_prints_writes_and_draws(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    assert main(["build", "reaction.yaml", "--quiet"]) == 0
    capsys.readouterr()
    line = "sample reaction.npz absent.csv reaction_synthetic.csv --refine --json"
    line += " -o draws.csv --draws 1000 --plot p.png"
    assert main([*line.split(), "--prior", "k2=normal:0.21:0.0001", "--box", "initial=1.2"]) == 1
    absent, found = json.loads(capsys.readouterr().out)
    assert "No such file" in absent["error"]
    assert found["mean"] == pytest.approx([1.2, 0.70, 0.21], rel=0.02)
    assert found["agreement"] > 0.99
    draws = pd.read_csv("draws.csv")
    assert (list(draws), len(draws)) == (["data", "chain", "draw", "initial", "k1", "k2"], 4000)
    assert draws.k1.mean() == pytest.approx(found["mean"][1], rel=1e-12)
    assert sorted(path.name for path in tmp_path.glob("examples/*.png")) == [
        "p_2.png",
        "p_2_predictive.png",
    ]

"""What users wrote and stored with release 0.1.0 (commit 38cd904) still works."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import trom

RELEASE = Path(__file__).parent / "data" / "release_0.1"


def test_a_program_runs_and_finds_all_of_its_samples(tmp_path):
    folder = shutil.copytree(RELEASE, tmp_path / "release")
    before = {file.name: file.read_bytes() for file in folder.glob("*.samples/*/*.npz")}
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert len(list(folder.glob("*.samples/*/*.npz"))) == len(
        list(RELEASE.glob("*.samples/*/*.npz"))
    )
    assert {file.name: file.read_bytes() for file in folder.glob("*.samples/*/*.npz")} == before
    assert np.allclose(
        trom.load(folder / "rebuilt.npz").tensor.full(),
        trom.load(RELEASE / "decay.npz").tensor.full(),
    )


def test_surrogates_open_whole():
    decay, line = trom.load(RELEASE / "decay.npz"), trom.load(RELEASE / "line.npz")
    assert decay([2, 0.7])[:2] == pytest.approx(
        [2 * np.exp(-0.35), 2 - 2 * np.exp(-0.35)], abs=1e-3
    )
    assert decay.metadata == {
        "title": "Decay",
        "observations": {"index": "time", "at": [0.5, 1, 2], "columns": ["A", "B"]},
    }
    assert (decay.method, decay.tol, decay.model_calls, decay.tol_met) == ("svd", 1e-6, 32, True)
    assert line([0.25]) == pytest.approx([0.25, 1.5])

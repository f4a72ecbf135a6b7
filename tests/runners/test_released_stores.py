"""A store that release 0.2.0 wrote is found and reused, for every kind of model."""

import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import trom
from trom.models import UMBridge
from trom.problem import read_problem
from trom.runners.model_runner import ModelRunner
from trom.runners.store import folder_for, open_store

RELEASED = Path(__file__).parents[1] / "data" / "stores_0.2"
BOX = trom.Box({"a": (1, 2)})
ENDS = np.array([[1.0], [2.0]])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    copy = shutil.copytree(RELEASED, tmp_path / "release")
    monkeypatch.chdir(copy)
    monkeypatch.syspath_prepend(copy)
    yield copy
    sys.modules.pop("models", None)


def samples_by_folder(root):
    folders = [path for path in (root / "store").iterdir() if path.is_dir()]
    return sorted(sorted(file.read_bytes() for file in path.glob("*.npz")) for path in folders)


@pytest.mark.posix
@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a function's name covers bytecode")
@pytest.mark.filterwarnings("ignore::trom.errors.ToleranceWarning")
@pytest.mark.filterwarnings("error::trom.errors.StaleSamplesWarning")
def test_no_model_adds_a_sample_or_a_folder(folder):
    runpy.run_path("program.py")
    assert samples_by_folder(folder) == samples_by_folder(RELEASED)


@pytest.mark.filterwarnings("ignore::trom.errors.StaleSamplesWarning")
@pytest.mark.parametrize(
    ("model", "checks_folders"),
    [
        (lambda p: p[0] * np.arange(3) + 0, False),  # its name is exact, so this is an edit
        (lambda p: (p[0] - BOX.lower[0]) ** 5 * np.arange(3), True),
    ],
)
def test_another_model_takes_no_folder(folder, model, checks_folders):
    with ModelRunner(model, BOX, store=open_store("store", model)) as runner:
        runner(ENDS)
    assert runner.reused == 0
    assert (runner.repeated > 0) == checks_folders
    assert {path.name for path in (RELEASED / "store").iterdir()} < {
        path.name for path in (folder / "store").iterdir()
    }


def test_a_server_keeps_the_name_of_its_folder(tmp_path):
    server = UMBridge("http://127.0.0.1:4242/", "forward", {"level": 1})
    assert open_store(tmp_path, server).folder.name == "2ef90502d1f04cf8"
    (tmp_path / "p.yaml").write_text(
        "model: {umbridge: 'http://127.0.0.1:4242'}\nparameters: {a: [1, 2]}\n"
        "observations: {index: time, at: [0, 1], columns: [A]}"
    )
    identity = read_problem(tmp_path / "p.yaml").identity_in(None)
    assert folder_for(tmp_path, identity).name == "b5c24d3f36c5df9c"

"""What users wrote and stored with earlier releases still works."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay

import trom
from trom.problem import read_problem

RELEASE = Path(__file__).parent / "data" / "release_0.1"  # written by commit 38cd904


@pytest.mark.posix
def test_a_program_runs_and_finds_all_of_its_samples(tmp_path):
    folder = shutil.copytree(RELEASE, tmp_path / "release")
    before = {file.name: file.read_bytes() for file in folder.glob("*.samples/*/*.npz")}
    done = subprocess.run(
        [sys.executable, "program.py"], cwd=folder, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    files = list(folder.glob("*.samples/*/*.npz"))
    kept = [file for file in files if file.name in before]
    assert len(kept) == len(list(RELEASE.glob("*.samples/*/*.npz")))
    assert {file.name: file.read_bytes() for file in kept} == before
    # The builds add nothing. Only `--refine` does, with its calls round one fit.
    added = set(files) - set(kept)
    assert {file.parents[1].name for file in added} == {"decay.samples"}
    points = np.vstack([np.load(file)["points"] for file in added])
    assert np.allclose(points, points[0], rtol=0.01)
    assert np.allclose(
        trom.load(folder / "rebuilt.npz").tensor.full(),
        trom.load(RELEASE / "decay.npz").tensor.full(),
    )


def test_surrogates_open_whole():
    decay = trom.load(RELEASE / "decay.npz")
    line = trom.load(RELEASE / "line.npz")
    assert decay([2, 0.7])[:2] == pytest.approx(
        [2 * np.exp(-0.35), 2 - 2 * np.exp(-0.35)], abs=1e-3
    )
    assert decay.metadata == {
        "title": "Decay",
        "observations": {"index": "time", "at": [0.5, 1, 2], "columns": ["A", "B"]},
    }
    assert (decay.method, decay.tol, decay.model_calls, decay.tol_met) == ("svd", 1e-6, 32, True)
    assert line([0.25]) == pytest.approx([0.25, 1.5])


def test_the_keys_of_reasons(decay_surrogate):
    """Users select rows by these words."""
    noise = 0.002 * np.random.default_rng(0).standard_normal(len(TIMES))
    y = decay(DECAY_TRUTH) + noise
    coarse = trom.build(decay, DECAY_BOX, nodes=4)
    mirrored = trom.build(lambda p: p[0] ** 2 * TIMES, {"a": (-1, 1)}, nodes=9)
    product = trom.build(lambda p: p[0] * p[1] * TIMES, [(1, 2), (1, 2)], nodes=3)
    with pytest.warns(trom.errors.ToleranceWarning, match="failed"):
        failing = trom.build(
            lambda p: p * TIMES if p[0] < 0.7 else np.nan * TIMES, [(0, 1)], 9, failures="skip"
        )
    labelled = trom.load(RELEASE / "decay.npz")
    without_b = {"time": [0.5, 1, 2], "A": [1.41, 0.99, 0.49]}
    batches = {
        "not fitted": (decay_surrogate, [np.nan * y], {}),
        "not converged": (decay_surrogate, [y], {"max_iter": 1, "start": DECAY_BOX.lower}),
        "bound": (decay_surrogate, [3 * y], {}),
        "unknown noise": (decay_surrogate, [np.where(np.arange(40) % 14, np.nan, y)], {}),
        "unidentified": (product, [2 * TIMES + noise], {}),
        "rival": (mirrored, [0.25 * TIMES + noise], {}),
        "surrogate error": (coarse, [decay(DECAY_TRUTH)], {"sigma": 1e-4}),
        "model fails": (failing, [0.9 * TIMES + noise], {}),
        "misfit": (decay_surrogate, [y], {"sigma": 5e-4}),
        "outlier": (decay_surrogate, [y + (np.arange(40) == 20)], {}),
        "pattern": (decay_surrogate, [y + 0.05 * np.sin(6 * TIMES)], {}),
        "reading": (labelled, without_b, {}),
    }
    for key, (surrogate, data, options) in batches.items():
        assert key in trom.invert_many(surrogate, data, **options).reasons
    assert trom.invert_many(decay_surrogate, [y]).reasons == {}


def times(p, factor=2.0):
    return factor * np.array([p[0], 1.0])


def closure(factor):
    return lambda p: times(p, factor)


class Solver:
    __module__ = "solver"  # or else it would depend on how pytest imports this file

    def __init__(self, factor):
        self.factor = factor

    def __call__(self, p):
        return times(p, self.factor)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the digests cover bytecode")
@pytest.mark.parametrize(
    ("model", "model_id", "folder"),
    [
        (times, None, "f6d6c6b2389c8e4c"),
        (closure(3.0), None, "564277268b6862f0"),
        (partial(times, factor=3.0), None, "0969ddbc0a21ebf1"),
        (Solver(3.0), None, "7b51b520e4111de2"),
        (times, "my solver", "8cd9c8ae9bbe90f1"),
    ],
    ids=["function", "closure", "partial", "object", "model_id"],
)
def test_a_model_keeps_the_name_of_its_folder_of_samples(model, model_id, folder, tmp_path):
    """The names are those that release 0.2.0 gave."""
    trom.build(model, [(0, 1)], nodes=2, store=tmp_path, model_id=model_id)
    assert [path.name for path in tmp_path.iterdir()] == [folder]


@pytest.mark.posix
@pytest.mark.parametrize(
    ("problem", "folder"),
    [("decay.yaml", "caab51f451293939"), ("line.yaml", "eb6e4b6ca6522f13")],
    ids=["function", "program"],
)
def test_a_problem_keeps_the_name_of_its_folder_of_samples(problem, folder, tmp_path):
    read_problem(RELEASE / problem).build(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == [folder]

"""After an edit no stored sample is used; without one, all are."""

import functools
import json
import os
import shutil
import types
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import Recorded
from scipy.interpolate import CubicSpline

import trom
from trom.cli import main
from trom.errors import ModelError, StaleSamplesWarning
from trom.models import Program
from trom.runners import repeats
from trom.runners.model_runner import ModelRunner
from trom.runners.store import open_store

TIMES = np.linspace(0, 5, 12)
BOX = trom.Box({"k": (0.1, 3)})
POINTS = np.linspace(0.1, 3, 30)[:, None]


def curve(k, dose):
    return dose * np.exp(-k * TIMES)


def in_series(dose, _):
    setup = pd.Series({"dose": dose})
    return lambda p: curve(p[0], setup["dose"])


def in_frame(dose, _):
    setup = pd.DataFrame({"dose": [dose]})
    return lambda p: curve(p[0], setup.iloc[0, 0])


def in_spline(dose, _):
    inflow = CubicSpline([0, 5], [dose, dose])
    return lambda p: curve(p[0], inflow(TIMES))


def in_class_attribute(dose, _):
    return type(
        "Model",
        (),
        {"setup": {"dose": dose}, "__call__": lambda self, p: curve(p[0], self.setup["dose"])},
    )()


def in_module(dose, _):
    helper = types.ModuleType("helper")
    helper.dose = dose
    return lambda p: curve(p[0], helper.dose)


def in_file(dose, folder):
    (folder / "dose.txt").write_text(str(dose))
    return lambda p: curve(p[0], float((folder / "dose.txt").read_text()))


def in_environment(dose, _):
    os.environ["DOSE"] = str(dose)
    return lambda p: curve(p[0], float(os.environ["DOSE"]))


def in_partial(dose, _):
    return functools.partial(lambda p, dose: curve(p[0], dose), dose=dose)


def hidden(edit):
    """Both versions get one name, so that only running can tell them apart."""

    def make(dose, _):
        def model(p):
            return edit(curve(p[0], 1.0), p[0]) if dose == 2 else curve(p[0], 1.0)

        model.identity = "one name"
        return model

    return make


def on_path(dose, folder):
    (folder / "solver").write_text(f"#!/bin/sh\necho $1 {dose}\n")
    (folder / "solver").chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
    return Program(["solver"])


def sourced_by_a_script(dose, folder):
    (folder / "setup.sh").write_text(f"dose={dose}\n")
    return Program(["sh", "-c", ". ./setup.sh; echo $0 $dose"], cwd=folder)


EDITS = {
    **{
        make.__name__: make
        for make in (
            in_series,
            in_frame,
            in_spline,
            in_class_attribute,
            in_module,
            in_file,
            in_environment,
            in_partial,
        )
    },
    "on_path": on_path,
    "sourced_by_a_script": sourced_by_a_script,
    "seventh_digit": hidden(lambda y, k: y * (1 + 1e-7)),
    "one_output": hidden(lambda y, k: y + 1e-3 * (TIMES == 5)),
    "order": hidden(lambda y, k: y[::-1]),
    "length": hidden(lambda y, k: y[1:]),
    "high_end_only": hidden(lambda y, k: y * (1 + (k > 2.8))),
    "low_end_only": hidden(lambda y, k: y * (1 + (k < 0.2))),
}
NEED_A_SHELL = ("on_path", "sourced_by_a_script")


def sampled(model, store, model_id=None, **options):
    with ModelRunner(model, BOX, store=open_store(store, model, model_id), **options) as runner:
        return runner(POINTS), runner


@pytest.mark.filterwarnings("ignore::trom.errors.StaleSamplesWarning")
@pytest.mark.parametrize(
    "edit",
    [pytest.param(edit, marks=[pytest.mark.posix] * (edit in NEED_A_SHELL)) for edit in EDITS],
)
def test_an_edit_leaves_no_stale_sample_and_no_edit_costs_three_calls(edit, tmp_path, monkeypatch):
    monkeypatch.setenv("DOSE", "0")
    monkeypatch.setenv("PATH", os.environ["PATH"])
    sampled(EDITS[edit](1.0, tmp_path), tmp_path / "store")
    model = EDITS[edit](2.0, tmp_path)
    values, runner = sampled(model, tmp_path / "store")
    assert np.array_equal(values, [np.ravel(model(point)) for point in POINTS])
    assert (runner.reused, runner.new) == (0, 30)
    again, runner = sampled(model, tmp_path / "store")
    assert np.array_equal(again, values)
    assert (runner.reused, runner.new, runner.repeated) == (30, 0, 3)


def test_samples_are_set_aside_whole_and_the_check_can_be_turned_off(tmp_path):
    before, _ = sampled(lambda p: curve(p[0], 1), tmp_path, "name")
    unchecked, runner = sampled(lambda p: curve(p[0], 2), tmp_path, "name", recheck=False)
    assert np.array_equal(unchecked, before)
    assert runner.repeated == 0
    files = {file.name: file.read_bytes() for file in tmp_path.glob("*/*.npz")}
    with pytest.warns(StaleSamplesWarning, match="set aside in .*aside-1"):
        sampled(lambda p: curve(p[0], 2), tmp_path, "name")
    assert {file.name: file.read_bytes() for file in tmp_path.glob("*.aside-1/*.npz")} == files


def test_a_small_output_beside_a_large_offset_is_watched(tmp_path):
    sampled(lambda p: [1e6 + p[0], 1e-3 * p[0]], tmp_path, "name")
    with pytest.warns(StaleSamplesWarning):
        sampled(lambda p: [1e6 + p[0], 1.001e-3 * p[0]], tmp_path, "name")


@given(st.integers(0, 10**6), st.floats(-13, -3))
def test_jitter_is_allowed_for_but_hides_no_larger_change(seed, exponent):
    rng = np.random.default_rng(seed)
    jitter = 10**exponent
    clean = curve(POINTS, 1)
    stored = clean + jitter * rng.standard_normal(clean.shape)

    def size(shift):
        def evaluate(points):
            return (
                curve(points, 1) + shift + jitter * rng.standard_normal((len(points), len(TIMES)))
            )

        rows = repeats.choose_probes(POINTS, stored)
        return repeats.difference(
            evaluate, POINTS[rows], stored[rows], repeats.output_scales(stored)
        )

    assert size(0) == 0
    shift = 300 * jitter + 1e-8
    assert size(shift) == pytest.approx(shift / repeats.output_scales(stored).min(), rel=0.05)


def test_a_jittery_model_resumes_for_five_calls(tmp_path):
    rng = np.random.default_rng(0)
    for _ in range(2):
        model = Recorded(lambda p: curve(p[0], 1) + 1e-6 * rng.standard_normal(len(TIMES)))
        sampled(model, tmp_path, "name")
    assert len(model.points) == 5


def test_a_model_that_running_changes_still_finds_its_samples(tmp_path):
    model = Recorded(np.square)
    for _ in range(3):
        sampled(model, tmp_path)
    assert len(model.points) == 30 + 3 + 3


def test_a_model_that_is_down_costs_no_samples(tmp_path):
    sampled(np.square, tmp_path, "name")
    for failures in ("stop", "skip"):
        with pytest.raises(ModelError, match="ZeroDivisionError"):
            sampled(lambda p: 1 / 0, tmp_path, "name", failures=failures)
    assert sampled(np.square, tmp_path, "name")[1].new == 0


def test_skipped_failures_are_remembered_until_the_model_is_mended(tmp_path):
    def broken(p):
        return p if p[0] < 2.55 else None

    sampled(broken, tmp_path, "name", failures="skip")
    values, runner = sampled(broken, tmp_path, "name", failures="skip")
    assert np.array_equal(np.isnan(values), POINTS > 2.55)
    assert (runner.new, runner.repeated, len(runner.failures)) == (0, 4, 5)
    values, runner = sampled(lambda p: p, tmp_path, "name", failures="skip")
    assert np.array_equal(values, POINTS)
    assert (runner.new, runner.failures) == (5, [])


def test_an_old_folder_of_another_model_is_left_as_it_was(tmp_path):
    folder = sampled(np.square, tmp_path)[1].store.folder
    (folder / ".claimed").unlink()
    files = sorted(folder.iterdir())
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(sampled(np.sqrt, tmp_path)[0], np.sqrt(POINTS))
    assert sorted(folder.iterdir()) == files


PROBLEM = "model: m.py:f\nparameters: {k: [0, 1]}\nsurrogate: {nodes: 3, max_calls: 6}\n"
MODEL = """import os, pathlib, tempfile, helper
SCRATCH = os.getpid()
def f(p):
    assert SCRATCH
    return p * helper.dose() * float(pathlib.Path(__file__).with_name("factor.txt").read_text())
"""


def test_edits_through_the_command(tmp_path, capsys):
    """The model captures its process id, so that its identity differs in each."""
    files = {
        "p.yaml": PROBLEM,
        "m.py": MODEL,
        "helper.py": "import inner\ndef dose(): return inner.DOSE\n",
        "inner.py": "DOSE = 1\n",
        "factor.txt": "1",
        "y.csv": "0.5\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)

    def edit(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))

    def build():
        assert main(["build", str(tmp_path / "p.yaml"), "--quiet"]) == 0
        return round(
            trom.load(tmp_path / "p.npz")([1.0])[0], 9
        ), capsys.readouterr().out.splitlines()[-2]

    def refine():
        main(["invert", str(tmp_path / "p.npz"), str(tmp_path / "y.csv"), "--refine", "--json"])
        printed = capsys.readouterr()
        assert json.loads(printed.out)
        return printed.err

    assert build() == (1, "Samples: 0 reused, 6 new")
    assert build() == (1, "Samples: 6 reused, 0 new")
    assert refine() == ""
    edit("inner.py", "1", "2")
    edit("p.yaml", "[0, 1]", "[0, 2]")
    complaints = refine()
    assert "has changed since the surrogate was built" in complaints
    assert "k has (0.0, 2.0), not (0.0, 1.0)" in complaints
    assert build() == (2, "Samples: 1 reused, 5 new")  # --refine stored a call of the new model
    edit("factor.txt", "1", "3")
    assert build()[0] == 6
    edit("m.py", "return p", "return -p")
    assert build()[0] == -6


def test_failed_calls_of_version_1_are_read(tmp_path):
    store = shutil.copytree(Path(__file__).parents[1] / "data" / "failures_v1", tmp_path / "store")
    runner = ModelRunner(
        np.sqrt, BOX, store=open_store(store, None, "half"), failures="skip", recheck=False
    )
    assert np.array_equal(runner(np.array([[0.25], [0.75]])), [[0.25], [np.nan]], equal_nan=True)
    assert runner.failures[0].cause == "it returned nothing"


def test_the_store_remembers_the_labels_of_the_outputs(tmp_path):
    for recheck in (True, False):
        _, runner = sampled(
            lambda p: {"A": [p[0], 1], "B": [2, 3]}, tmp_path, "name", recheck=recheck
        )
    assert (runner.new, runner.repeated, runner.output_form) == (
        0,
        0,
        ((2, 2), ("A", "B"), None, ()),
    )


class KeepsItsInput:
    last = None

    def __call__(self, p):
        self.last = np.array(p)
        return curve(p[0], 1)


def test_a_store_with_the_same_samples_is_not_passed_over_in_silence(tmp_path):
    _, first = sampled(KeepsItsInput(), tmp_path)
    tried = KeepsItsInput()
    tried([1.0])
    with pytest.warns(StaleSamplesWarning, match=f"{first.store.folder.name} are not.*model_id"):
        sampled(tried, tmp_path)
    with warnings.catch_warnings(action="error"):
        sampled(lambda p: curve(p[0], 1.001), tmp_path)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_points_that_another_processor_rounded_otherwise_are_found(scale, tmp_path):
    box = trom.Box({"k": (1e-9, 3, scale), "fixed": (0, 0)})
    points = box.sample(20, np.random.default_rng(0))
    failing = points[0, 0]

    def calls_at(factor):
        store = open_store(tmp_path, None, "name")
        with ModelRunner(
            lambda p: None if p[0] == failing else p, box, store=store, failures="skip"
        ) as runner:
            assert runner(points * factor)[1:] == pytest.approx(points[1:])
        return runner.new, len(runner.failures)

    assert calls_at(1) == (20, 1)
    assert calls_at(1 + 2e-15) == (0, 1)
    assert calls_at(1 + 1e-11) == (20, 0)


def test_runners_that_share_a_store_check_it_once_and_see_each_others_samples(tmp_path):
    sampled(np.square, tmp_path)
    store = open_store(tmp_path, np.square)
    counts = []
    for _ in range(2):
        with ModelRunner(np.square, BOX, store=open_store(store, np.square)) as runner:
            runner(np.array([[0.123]]))
        counts.append((runner.repeated, runner.new))
    assert counts == [(3, 1), (0, 0)]
    points, values = runner.stored()
    assert len(points) == 31
    assert np.array_equal(values, points**2)

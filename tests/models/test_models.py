import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import trom
from benchmarks.plain_heat import banded_cholesky, plain_field, superlu
from trom import errors
from trom.models import FitzHughNagumo, Heat
from trom.models.heat.solver import sharing_order

TRUTH = [0.8, 0.5, 0.22]
NO_INCLUSION = {"l": (-9, -9), "m": (0, 0), "r": (0, 0)}


def test_reference_outputs(unpublished):
    cases = json.loads(unpublished("reference_outputs.json").read_text())
    for case in cases["heat"]:
        assert (
            np.abs(Heat(len(case["alpha"]) // 3, case["h"])(case["alpha"]) - case["y"]).max() < 1e-9
        )
    for case in cases["fitzhugh_nagumo"]:
        assert np.abs(FitzHughNagumo()(case["alpha"]) - case["y"]).max() < 1e-9


@pytest.mark.parametrize("inclusions", [1, 2, 3])
def test_heat_on_the_papers_mesh_agrees_with_plain_time_stepping(inclusions):
    model = Heat(inclusions, 1 / 64)
    column, row = np.rint(model.sensors.T * 64).astype(int)
    field = plain_field(model.box.centre, 64, banded_cholesky)
    assert np.abs(model(model.box.centre) - field[:, column, row].T.ravel()).max() < 1e-9


@pytest.mark.parametrize(("a", "b"), [(0.7, 0.8), (0.4, 0.4)])
def test_fitzhugh_nagumo_takes_one_runge_kutta_step_between_observations(a, b):
    def slopes(state):
        u, v = state
        return np.array([3 * (u - u**3 / 3 + v - 0.4), (a - u - b * v) / 3])

    step, states = 100 / 999, [np.zeros(2)]
    for _ in range(999):
        k1 = slopes(now := states[-1])
        k2 = slopes(now + step / 2 * k1)
        k3 = slopes(now + step / 2 * k2)
        states.append(now + step / 6 * (k1 + 2 * k2 + 2 * k3 + slopes(now + step * k3)))
    assert np.abs(FitzHughNagumo()([a, b]) - np.array(states)[:, 0]).max() < 1e-9


def test_norms_behind_table_5(heat):
    assert np.linalg.norm(heat(TRUTH)) == pytest.approx(6.8325, abs=5e-5)
    assert np.linalg.norm(Heat(2)([0.43, 0.41, 0.21, 0.81, 0.60, 0.21])) == pytest.approx(
        6.6984, abs=5e-5
    )


@given(st.integers(1, 4), st.sampled_from([16, 32]), st.sampled_from([1, 2]), st.integers(0, 1000))
def test_heat_agrees_with_plain_time_stepping_anywhere(inclusions, cells, order, seed):
    box = trom.Box([(0, 2), (0, 1), (0.02, 0.3)] * inclusions)
    model, alpha = (
        Heat(inclusions, 1 / cells, box=box, boundary_order=order),
        box.sample(1, np.random.default_rng(seed))[0],
    )
    field = plain_field(alpha, cells, superlu, half_cells=order == 2)
    column, row = np.rint(model.sensors.T * cells).astype(int)
    assert np.abs(model.field(alpha) - field).max() < 1e-9
    assert np.abs(model(alpha) - field[:, column, row].T.ravel()).max() < 1e-9


def test_the_finest_mesh():
    field = plain_field(np.array(TRUTH), 128, banded_cholesky)
    assert np.abs(Heat(1, 1 / 128)(TRUTH)[-31:] - field[:, -1, 64]).max() < 1e-9


@pytest.mark.parametrize("model", [Heat(2, 1 / 16), FitzHughNagumo()], ids=repr)
def test_a_row_does_not_depend_on_its_batch(model):
    points = model.box.sample(45, np.random.default_rng(0))
    assert np.array_equal(model(points), [model(point) for point in points])
    assert model(points[:0]).shape == (0, model(points[0]).size)


@pytest.mark.parametrize(("inclusions", "first"), [(1, 0), (2, 12**5 - 30), (3, 12**4 - 5)])
def test_neighbours_on_a_grid_share_work_without_changing_a_bit(inclusions, first):
    model = Heat(inclusions, 1 / 48)
    grid = trom.Grid(model.box, 12)
    points = grid.points(grid.indices(first, first + 60))
    points = np.concatenate([points, np.repeat(points[[3, 3, 50]], 8, axis=0), points[::-1]])
    distinct, where = np.unique(points, axis=0, return_inverse=True)
    assert np.array_equal(model(points), np.array([model(point) for point in distinct])[where])


def test_the_inclusion_that_varies_least_runs_slowest():
    rng = np.random.default_rng(0)
    first, second = rng.random((20, 3)), rng.random((2, 3))
    points = rng.permutation(np.hstack([np.tile(first, (2, 1)), np.repeat(second, 20, axis=0)]))
    order = sharing_order(points)
    assert sorted(order) == list(range(40))
    assert np.diff(points[order, 3:], axis=0).any(axis=1).sum() == 1


@pytest.mark.parametrize("order", [1, 2])
def test_order_in_space_against_the_series_solution(order):
    k = (np.arange(50)[:, None] + 0.5) * np.pi / 2
    exact = 1 - np.sum(np.sin(k * Heat.sensors[:, 0]) / k * np.exp(-0.5 * k**2), axis=0)
    models = [
        Heat(1, h, box=NO_INCLUSION, boundary_order=order, steps=600) for h in (1 / 16, 1 / 32)
    ]
    coarse, fine = (
        np.abs(model([-9, 0, 0]).reshape(9, -1)[:, -1] - exact).max() for model in models
    )
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_heat_is_of_second_order_in_time():
    a, b, c = (
        Heat(1, 1 / 16, steps=steps)(TRUTH).reshape(9, -1)[:, -1] for steps in (60, 120, 240)
    )
    assert np.log2(np.linalg.norm(a - b) / np.linalg.norm(b - c)) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(("inclusions", "order"), [(1, 1), (2, 2), (3, 1)])
def test_sensitivities_agree_with_differences(inclusions, order):
    model = Heat(inclusions, 1 / 32, boundary_order=order)
    alpha = model.box.sample(1, np.random.default_rng(0))[0]
    assert np.abs(model.jacobian(alpha) - model.jacobian(alpha, "fd")).max() < 1e-5
    assert (
        np.abs(model.jacobian(model.box.upper) - model.jacobian(model.box.upper, "fd")).max() < 2e-3
    )
    assert np.abs(model.jacobian(alpha)).max() > 0.1


def test_fitzhugh_nagumo_is_of_fourth_order_and_has_the_right_jacobian():
    def slopes(t, state):
        u, v, ua, va = state  # the last two are derivatives by the threshold
        return (
            3 * (u - u**3 / 3 + v - 0.4),
            (0.7 - u - 0.8 * v) / 3,
            3 * ((1 - u**2) * ua + va),
            (1 - ua - 0.8 * va) / 3,
        )

    times = np.linspace(0, 100, 2001)
    exact = solve_ivp(slopes, (0, 100), [0] * 4, "DOP853", times, rtol=1e-11, atol=1e-12).y
    coarse, fine = (
        np.abs(FitzHughNagumo(2000 * k + 1).states([0.7, 0.8])[:, ::k] - exact[:2]).max()
        for k in (4, 8)
    )
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)
    assert (
        np.abs(FitzHughNagumo(16001).jacobian([0.7, 0.8])[::8, 0] - exact[2]).max()
        < 1e-4 * np.abs(exact[2]).max()
    )


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Heat(1, 1 / 24), errors.GridError, "every sensor"),
        (lambda: Heat(1, 64), errors.GridError, "use 1/16"),
        (lambda: Heat(0), errors.OptionError, "inclusions"),
        (lambda: Heat(4), errors.BoxError, "pass box="),
        (lambda: Heat(2)(TRUTH), errors.ShapeError, r"\(6,\)"),
        (lambda: Heat(1)([0.8, 0.5, 0.4]), errors.OutsideBoxError, "r1=0.4"),
    ],
)
def test_bad_models_say_what_to_change(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_concurrent_processes_work_with_and_without_a_writable_cache(tmp_path):
    package = shutil.copytree(
        Path(trom.__file__).parent, tmp_path / "trom", ignore=shutil.ignore_patterns("__pycache__")
    )
    program = "from trom.models import FitzHughNagumo as F; print(F()([0.7, 0.8]).sum())"
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}

    def run(count, **changes):
        jobs = [
            subprocess.Popen(
                [sys.executable, "-c", program],
                cwd=tmp_path,
                env=environment | changes,
                stdout=subprocess.PIPE,
            )
            for _ in range(count)
        ]
        assert [float(job.communicate()[0]) for job in jobs] == [
            FitzHughNagumo()([0.7, 0.8]).sum()
        ] * count

    # A file in the way stops even root, whom permissions do not.
    (blocker := package / "models" / "__pycache__").touch()
    run(1, XDG_CACHE_HOME=str(blocker), HOME=str(blocker))
    blocker.unlink()
    run(2)
    assert list(blocker.glob("*_integrate*.nbi"))

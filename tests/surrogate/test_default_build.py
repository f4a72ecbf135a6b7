"""Builds that name no nodes, against the maps' own formulas."""

import json
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, Recorded, decay, relative_error, unit_box
from scipy.optimize import least_squares

import trom
from benchmarks.accuracy.claims import FUNCTIONS
from benchmarks.accuracy.maps import MAPS, Map
from trom.adaptive.advice import advice, describe
from trom.adaptive.regression.tuning import tune
from trom.errors import ModelError, OptionError, ToleranceWarning

pytestmark = pytest.mark.filterwarnings("error")


def compared(surrogate, model, count=1000):
    points = surrogate.box.sample(count, np.random.default_rng(7))
    return surrogate(points), model(points) if hasattr(model, "vectorized") else np.array(
        [model(p) for p in points]
    )


def test_ivim_meets_the_default_tol_off_the_faces():
    recorded, box = Recorded(lambda p: MAPS["IVIM"](p[None])[0]), MAPS["IVIM"].box
    surrogate = trom.build(recorded, box)
    predicted, truth = compared(surrogate, MAPS["IVIM"])
    assert (surrogate.tol, surrogate.tol_met) == (1e-4, True)
    assert relative_error(predicted, truth) < min(1e-4, 3 * surrogate.rms_error)
    assert (
        np.sqrt(((predicted - truth) ** 2).mean(axis=0)) < 3 * surrogate.observation_errors
    ).all()
    assert surrogate.model_calls == len(recorded.points) == len(set(recorded.points)) < 1000
    assert ((box.lower < recorded.points) & (recorded.points < box.upper)).all()


@pytest.fixture(params=["simulated here", "OSIPI's"])
def ivim_curves(request):
    if request.param == "OSIPI's":
        curves = json.loads((request.getfixturevalue("reference_data") / "ivim.json").read_text())
        return [np.array(curve["data"]) for name, curve in curves.items() if name != "config"]
    rng = np.random.default_rng(0)
    clean = MAPS["IVIM"](rng.uniform([0.9, 0.05, 0.01, 0.0005], [1.1, 0.7, 0.1, 0.003], (14, 4)))
    return clean + 5e-4 * rng.standard_normal(clean.shape)


def test_ivim_curves_are_fitted_as_well_as_scipy_fits_them(ivim_curves):
    model = MAPS["IVIM"]
    surrogate, bounds = trom.build(model), (model.box.lower, model.box.upper)
    assert len(ivim_curves) == 14
    for y in ivim_curves:
        direct = least_squares(
            lambda p, y=y: model(p[None])[0] - y,
            [1, 0.1, 0.01, 0.001],
            bounds=bounds,
            x_scale="jac",
        )
        x = trom.invert(surrogate, y).x
        assert np.linalg.norm(model(x[None])[0] - y) < 1.001 * np.linalg.norm(direct.fun)
        assert x[1] == pytest.approx(direct.x[1], rel=5e-3)


def test_the_cross_takes_over_beyond_the_reach_of_the_regression():
    def model(p):
        return (np.exp(-p[0] * TIMES) - np.exp(-p[1] * TIMES)) / (p[1] - p[0]) + p[2]

    recorded = Recorded(model)
    surrogate = trom.build(recorded, unit_box(3), tol=1e-9)
    assert surrogate.method.startswith("chebyshev")
    assert relative_error(*compared(surrogate, model)) < 1e-9
    assert surrogate.model_calls == len(recorded.points) == len(set(recorded.points)) < 2500


def test_a_budget_alone_is_spent_and_a_tol_ends_the_build():
    model = Map(lambda a, b: np.exp(-a * b * TIMES), unit_box(2))
    best, enough = trom.build(model, max_calls=130), trom.build(model, max_calls=130, tol=1e-2)
    assert enough.model_calls < best.model_calls == 130
    assert relative_error(*compared(best, model)) < 1e-6
    assert sum(enough.ranks) < sum(best.ranks)


def test_a_budget_alone_warns_only_of_a_useless_surrogate(tmp_path):
    trom.build(decay, DECAY_BOX, max_calls=20).save(tmp_path / "s.npz")
    rough = trom.load(tmp_path / "s.npz")
    assert 1e-4 < rough.rms_error < 0.1
    assert "(no tol was set)" in describe(rough)
    with pytest.warns(ToleranceWarning, match="after 20 calls, too large for most") as caught:
        trom.build(lambda p: np.sin(40 * p.prod() * TIMES), unit_box(2), max_calls=20)
    assert "tol" not in str(caught[0].message)


def test_a_miss_names_the_error_and_what_would_help():
    box = {"k": (0.01, 100), "w": (1, 9), "a": (1, 2)}
    with pytest.warns(
        ToleranceWarning, match=r"error is \d.\de-0\d after 30 calls.*log scale for k may"
    ):
        surrogate = trom.build(
            lambda p: p[2] * np.cos(p[1] * TIMES) / (1 + p[0] * TIMES), box, tol=1e-4, max_calls=30
        )
    assert "NOT met" in describe(surrogate)
    with pytest.raises(OptionError, match="at least 5"):
        trom.build(decay, DECAY_BOX, max_calls=4)


def test_the_default_budget_ends_a_build_on_noise(monkeypatch):
    monkeypatch.setattr("trom.api.build.DEFAULT_CALLS", 210)
    rng = np.random.default_rng(0)
    with pytest.warns(ToleranceWarning, match="after 210 calls.*noisy or rough"):
        surrogate = trom.build(lambda p: p + 0.02 * rng.standard_normal(20), unit_box(1))
    assert (
        relative_error(*compared(surrogate, lambda p: p + np.zeros(20))) < 0.3 * surrogate.rms_error
    )


@pytest.mark.parametrize("name", ["half space", "Friedman", "disc", "boundary layer"])
def test_claims_hold_with_few_calls_at_kinks_and_steps(name):
    dim, function = FUNCTIONS[name]
    model = Map(function, unit_box(dim))
    with pytest.warns(ToleranceWarning, match="after 50 calls, above tol"):
        surrogate = trom.build(model, tol=1e-4, max_calls=50, seed=1)
    assert 0.4 < relative_error(*compared(surrogate, model, 20_000)) / surrogate.rms_error < 3


def test_small_outputs_and_those_with_an_offset_keep_their_information():
    def model(p):
        return np.array([1e6 * np.exp(p[0]), 1e-9 * np.sin(5 * p[1]), 1e9 + p[0] * p[1], 3.0])

    predicted, truth = compared(trom.build(model, unit_box(2)), model)
    assert ((predicted - truth)[:, :3].std(axis=0) < 1e-3 * truth[:, :3].std(axis=0)).all()
    assert predicted[:, 3] == pytest.approx(3.0)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_output_that_oscillates_is_followed_or_gets_a_warning(seed):
    """Which of the two depends on the seed and on rounding. Noise must not prolong the build."""
    rng = np.random.default_rng(0)

    def model(p):
        return np.array([1e6 * p[0], 1e-3 * np.sin(25 * p[1]), 1 + 1e-9 * rng.random()])

    with warnings.catch_warnings(record=True, action="always") as caught:
        surrogate = trom.build(model, unit_box(2), tol=1e-3, seed=seed)
    predicted, truth = compared(surrogate, model)
    is_followed = (predicted - truth)[:, 1].std() < 0.01 * truth[:, 1].std()
    assert is_followed != any("by their own scale" in str(each.message) for each in caught)
    assert surrogate.model_calls < 500


def test_a_small_output_that_no_samples_can_follow_gets_a_warning():
    with pytest.warns(ToleranceWarning, match="by their own scale"):
        trom.build(lambda p: [1e6 * p[0], 1e-3 * np.sin(1e4 * p[0])], unit_box(1), max_calls=40)


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_extreme_sizes_with_a_fixed_parameter_and_a_given_order(size):
    def model(p):
        return size * np.exp(-p[0] * p[1] * TIMES)

    surrogate = trom.build(model, {"a": (2, 2), "k": (0.1, 1, "log")}, order=2)
    assert (surrogate.order, surrogate.grid.shape[0]) == (2, 1)
    assert relative_error(*compared(surrogate, model)) < 1e-4


@pytest.mark.parametrize("value", [0.0, 2.5])
def test_a_constant_model_is_called_so(value):
    with pytest.warns(ToleranceWarning, match="looked constant"):
        surrogate = trom.build(lambda p: [value, 3 * value], unit_box(2))
    assert surrogate([0.3, 0.4]) == pytest.approx([value, 3 * value])
    for built in (surrogate, trom.build(lambda p: value, unit_box(2), nodes=3)):
        assert advice(built).startswith("The model looked constant")


def test_a_build_resumes_from_the_store(tmp_path):
    box, first, second = (
        unit_box(1),
        *(Recorded(lambda p: np.abs(p[0] - TIMES / 4) ** 3) for _ in range(2)),
    )

    def interrupted(p):
        if len(first.points) == 100:
            raise KeyboardInterrupt
        return first(p)

    stored = {"store": tmp_path, "model_id": "wave", "recheck": False, "max_calls": 130}
    with pytest.raises(KeyboardInterrupt):
        trom.build(interrupted, box, **stored)
    resumed, plain = (
        trom.build(second, box, **stored),
        trom.build(first.function, box, max_calls=130),
    )
    assert len(second.points) == len(set(second.points)) <= plain.model_calls - 64
    assert len({*first.points, *second.points}) == plain.model_calls
    assert np.array_equal(resumed([0.2]), plain([0.2]))


@pytest.mark.parametrize("journal", ["kept", "damaged"])
def test_a_build_resumes_where_arithmetic_rounds_otherwise(journal, tmp_path, monkeypatch):
    def new_calls():
        model = Recorded(lambda p: np.abs(p[0] - TIMES / 4) ** 3)
        trom.build(model, [(0, 1)], store=tmp_path, model_id="cubic", recheck=False, max_calls=130)
        return len(model.points)

    def tune_otherwise(kernel, unit, values, count):
        rounding = 1e-15 * np.random.default_rng(0).standard_normal(values.shape)
        return tune(kernel, unit, values * (1 + rounding), count)

    assert new_calls() == 130
    if journal == "damaged":
        (path,) = tmp_path.glob("*/builds/*.json")
        path.write_text("{")
    monkeypatch.setattr("trom.adaptive.regression.folds.tune", tune_otherwise)
    assert (new_calls() == 0) == (journal == "kept")


def test_an_executor_runs_the_calls_and_changes_no_value():
    threads = set()

    def model(p):
        threads.add(threading.current_thread())
        return decay(p)

    with ThreadPoolExecutor(2) as pool:
        pooled = trom.build(model, DECAY_BOX, nodes=4, executor=pool)
    assert threading.main_thread() not in threads
    assert np.array_equal(pooled(DECAY_TRUTH), trom.build(decay, DECAY_BOX, nodes=4)(DECAY_TRUTH))


def test_order_one_takes_the_nearest_node():
    surrogate = trom.build(lambda p: p, [(0, 1)], nodes=3, tol=1e-12, order=1)
    points = np.array([0, 0.2, 0.3, 0.5, 0.7, 0.8, 1])[:, None]
    assert surrogate(points)[:, 0] == pytest.approx([0, 0, 0.5, 0.5, 0.5, 1, 1])


def fails_above(p):
    if p[0] > 0.75:
        raise ArithmeticError("no convergence")
    return np.exp(-p[0] * TIMES) * p[1]


@pytest.mark.parametrize("options", [{}, {"nodes": 12}, {"nodes": 30, "method": "cross"}])
def test_failures_are_skipped_reported_and_saved(options, tmp_path):
    with pytest.raises(ModelError, match='failures="skip"'):
        trom.build(fails_above, unit_box(2), **options)
    with pytest.warns(
        ToleranceWarning, match=r"failed: \d+ of \d+, with p1 from 0.[78].*no convergence"
    ):
        trom.build(fails_above, unit_box(2), failures="skip", **options).save(tmp_path / "s.npz")
    surrogate = trom.load(tmp_path / "s.npz")
    points = np.random.default_rng(0).random((200, 2)) * [0.6, 1]
    assert relative_error(surrogate(points), np.array([fails_above(p) for p in points])) < 1e-3
    assert not surrogate.near_failures(points).any()
    assert surrogate.near_failures(points / [4, 1] + [0.85, 0]).all()
    assert (surrogate.failed_points[:, 0] > 0.75).all()
    assert "failed calls" in describe(surrogate)


@pytest.mark.parametrize("nodes", [None, 5])
def test_a_model_that_always_fails_is_an_error(nodes):
    with (
        pytest.raises(ModelError, match=r"too few to build on.*no convergence"),
        warnings.catch_warnings(action="ignore"),
    ):
        trom.build(fails_above, [(0.8, 1), (0, 1)], nodes, failures="skip")

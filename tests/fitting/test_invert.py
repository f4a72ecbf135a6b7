import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay, noisy_decay, unit_box
from scipy.optimize import least_squares, lsq_linear

import trom
from trom import errors
from trom.core.reduction import reduction_of
from trom.models import FitzHughNagumo, Heat

TRUTH = np.array([0.8, 0.5, 0.22])
START = [0.65, 0.65, 0.12]


@pytest.mark.parametrize("stopping", ["paper", "relative"])
def test_first_row_of_table_5(heat, heat_surrogate, stopping):
    y = heat(TRUTH)
    fit = trom.invert(heat_surrogate, y, lam=1.0, reference=TRUTH, start=START, stopping=stopping)
    assert f"{np.linalg.norm(heat_surrogate(TRUTH) - y):.3e}" == "3.923e-03"
    assert f"{fit.residual:.3e}" == "3.800e-03"
    assert f"{np.linalg.norm(fit.x - TRUTH) / np.linalg.norm(TRUTH):.3e}" == "5.932e-04"
    assert fit.residual == pytest.approx(np.linalg.norm(heat_surrogate(fit.x) - y))
    assert fit.success
    assert stopping != "paper" or (fit.nit, fit.nfev) == (4, 5)


def test_consistency(heat_surrogate):
    fit = trom.invert(heat_surrogate, heat_surrogate(TRUTH), lam=1.0, reference=TRUTH, start=START)
    assert fit.x == pytest.approx(TRUTH, rel=1e-11)


@pytest.mark.parametrize(
    ("nodes", "grid_point", "estimate"),
    [
        (12, (0.7818, 0.4727), None),
        (24, (0.6870, 0.8522), (0.6870, 0.8454)),
        (50, (0.7061, 0.7755), (0.7061, 0.7803)),
        (100, (0.6970, 0.8121), (0.6969, 0.8104)),
    ],
)
def test_table_6(nodes, grid_point, estimate):
    model, truth = FitzHughNagumo(), [0.7, 0.8]
    surrogate, y = trom.build(model, nodes=nodes, method="svd"), model(truth)
    assert trom.grid_search(surrogate, y, 0.1, truth) == pytest.approx(grid_point, abs=5e-5)
    fit = trom.invert(surrogate, y, lam=0.1, reference=truth, stopping="paper")
    assert fit.success
    assert (
        trom.invert(surrogate, y, lam=0.1, reference=truth).estimates.outcome["cost"]
        <= 1.000001 * fit.estimates.outcome["cost"]
    )
    # At N = 12 the paper's estimate has stalled on a kink, so its fourth digit depends on the path.
    assert estimate is None or fit.x == pytest.approx(estimate, abs=1e-4)


@given(st.integers(0, 10_000), st.sampled_from([0.0, 0.3]))
def test_active_bounds_agree_with_bounded_linear_least_squares(seed, lam):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((8, 1)) + 0.2 * rng.standard_normal((8, 4))
    y = matrix @ rng.uniform(-1, 2, 4)
    surrogate = trom.build(lambda p: p @ matrix.T, unit_box(4), 2, 1e-13, vectorized=True)
    root = np.sqrt(lam)
    exact = lsq_linear(
        np.vstack([matrix, root * np.eye(4)]), np.r_[y, np.full(4, root / 2)], (0, 1), method="bvls"
    ).x
    for start in (rng.integers(0, 2, 4), rng.random(4), np.full(4, 1e-8)):
        assert trom.invert(surrogate, y, lam=lam, start=start).x == pytest.approx(exact, abs=1e-7)


def test_a_fit_keeps_its_own_copy_of_the_arguments_and_pickles(heat, heat_surrogate):
    y, reference = heat([0.9, 0.4, 0.15]), TRUTH.copy()
    first, second = (trom.invert(heat_surrogate, y, 0.1, reference, START) for _ in range(2))
    report = str(first)
    y[:], reference[:], second.x[:] = 0, 0, 0
    assert str(pickle.loads(pickle.dumps(second))) == report


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"y": np.ones(278)}, errors.ShapeError),
        ({"y": np.full(279, np.inf)}, errors.DataError),
        ({"y": np.full(279, 1e200)}, errors.DataError),
        ({"start": START[:2]}, errors.ShapeError),
        ({"start": [START]}, errors.ShapeError),
        ({"start": [0.7, 0.5, np.nan]}, errors.OutsideBoxError),
        ({"reference": [0.7, 0.5, 0.2, 0.2]}, errors.ShapeError),
        ({"reference": [0.7, 0.5, 0.3]}, errors.OutsideBoxError),
    ],
)
def test_a_start_lets_no_bad_argument_through(heat_surrogate, change, error):
    with np.errstate(over="ignore"), pytest.raises(error):
        trom.invert(heat_surrogate, **{"y": np.ones(279), "start": START} | change)


def test_a_start_does_not_hide_gaps_in_the_data(heat_surrogate):
    y = heat_surrogate(TRUTH)
    y[::3] = np.nan
    assert trom.invert(heat_surrogate, y, start=START).x == pytest.approx(TRUTH, abs=1e-7)


def test_only_the_latest_noise_models_are_kept(heat_surrogate):
    whiteners = [1.0 + np.arange(279) % step for step in (5, 6, 7)]
    made = [reduction_of(heat_surrogate, whitener) for whitener in whiteners]
    assert [reduction_of(heat_surrogate, whitener) for whitener in whiteners[1:]] == made[1:]
    assert reduction_of(heat_surrogate, whiteners[0]) is not made[0]


def test_all_routes_reach_the_same_estimate(heat, heat_surrogate):
    y, common = heat([0.9, 0.4, 0.15]), {"lam": 0.1, "reference": TRUTH, "start": START}
    reduced = trom.invert(heat_surrogate, y, **common)
    full = trom.invert(heat_surrogate, y, **common, reduced=False, jacobian="fd")
    assert full.x == pytest.approx(reduced.x, abs=1e-7)
    assert full.residual == pytest.approx(reduced.residual, rel=1e-6)
    by_sensitivities, by_differences = (
        trom.invert(heat, y, **common, jacobian=how) for how in ("analytic", "fd")
    )
    assert by_sensitivities.x == pytest.approx(by_differences.x, abs=1e-6)
    assert by_sensitivities.x == pytest.approx(reduced.x, abs=3e-3)


def test_the_full_order_model_takes_table_11s_evaluations():
    model = Heat(1, 1 / 32)
    fit = trom.invert(
        model, model(TRUTH), lam=1.0, reference=TRUTH, start=START, stopping="paper", jacobian="fd"
    )
    assert (fit.nit, fit.nfev) == (4, 29)
    assert fit.x == pytest.approx(TRUTH, rel=1e-9)


@pytest.mark.parametrize("penalty", ["absolute", "relative"])
def test_the_penalty_is_the_stated_one_on_a_log_scale(decay_surrogate, penalty):
    y, reference = noisy_decay(), np.array([1.0, 2.0, 0.0])
    measure = DECAY_BOX.to_unit if penalty == "relative" else np.asarray
    peer = least_squares(
        lambda p: np.r_[decay(p) - y, measure(p) - measure(reference)],
        DECAY_TRUTH,
        xtol=1e-14,
        ftol=1e-14,
    )
    assert trom.invert(decay_surrogate, y, 1.0, reference, penalty=penalty).x == pytest.approx(
        peer.x, abs=1e-4
    )


def test_discrepancy_principle_meets_its_level(heat, heat_surrogate):
    clean, noise = heat([0.9, 0.4, 0.15]), np.random.default_rng(0).standard_normal(279)
    y = clean + 0.01 * np.linalg.norm(clean) * noise / np.linalg.norm(noise)
    fit = trom.invert(heat_surrogate, y, noise=0.01)
    level = np.hypot(0.01 * np.linalg.norm(y), heat_surrogate.rms_error * heat_surrogate.rms_norm)
    # Here the crossing falls on a kink, across which the minimiser jumps a little.
    assert (1 - 1e-4) * level <= fit.residual <= (1 + 1e-9) * level
    assert np.array_equal(trom.invert(heat_surrogate, y, lam=fit.lam, start=fit.path[0]).x, fit.x)
    assert trom.invert(heat_surrogate, y, lam=1.05 * fit.lam).residual > level
    for level, end, lam in ((1e-3, "lower", 1e-6), (10.0, "upper", 1e4)):
        at_end = trom.invert(heat_surrogate, y, discrepancy=level, lam_range=(1e-6, 1e4))
        assert at_end.lam == pytest.approx(lam)
        assert f"{end} end" in at_end.message


def test_a_false_minimum_at_small_lambda_does_not_mislead_the_search():
    """From 0.6 the plain fit falls into the shallow valley at 1. Only a penalty takes it to -1."""
    surrogate = trom.build(lambda p: [p[0] ** 2, 0.3 * p[0]], {"x": (-2, 2)}, 5, 1e-12)
    fit = trom.invert(
        surrogate, [1.0, -0.3], reference=[-1.2], start=[0.6], discrepancy=0.2, penalty="absolute"
    )
    assert fit.residual == pytest.approx(0.2, rel=1e-5)
    assert -1.2 < fit.x[0] < -1


@pytest.mark.parametrize(
    "options", [{}, {"noise": 0.03}, {"refine": True}, {"start": "corner"}], ids=str
)
def test_results_do_not_depend_on_units(options):
    def fit_in(units, scale, dtype):
        def model(p):
            return scale * decay(p / units)

        box = trom.Box(np.column_stack([DECAY_BOX.lower, DECAY_BOX.upper]) * units[:, None])
        given = options | {
            key: value
            for key, value in (("refine", model), ("start", box.upper.astype(dtype)))
            if key in options
        }
        fit = trom.invert(
            trom.build(model, box, 10, 1e-6, "svd"), (scale * noisy_decay()).astype(dtype), **given
        )
        assert fit.success
        return np.r_[fit.x / units, fit.stderr / units, fit.residual / scale]

    plain = fit_in(np.ones(3), 1.0, np.float64)
    assert fit_in(np.array([1e7, 1e-12, 1.0]), 1e9, np.float32) == pytest.approx(plain, rel=1e-4)
    assert fit_in(np.array([1e-12, 1e-12, 1e5]), 1e-15, np.float64) == pytest.approx(
        plain, rel=1e-6
    )


def test_weights_and_gaps_agree_with_scipy(decay_surrogate):
    y, weights = noisy_decay(), 1 + TIMES
    y[[0, 7, 8]] = np.nan
    seen = ~np.isnan(y)
    peer = least_squares(
        lambda p: (weights * (decay_surrogate(p) - y))[seen], DECAY_TRUTH, xtol=1e-14, ftol=1e-14
    )
    for reduced in (True, False):
        fit = trom.invert(decay_surrogate, y, weights=weights, reduced=reduced)
        assert fit.x == pytest.approx(peer.x, rel=1e-6)
        assert fit.residual == pytest.approx(np.linalg.norm(peer.fun))
    assert trom.invert(
        decay_surrogate, np.ma.masked_invalid(y), weights=weights
    ).x == pytest.approx(fit.x)


def test_refine_reaches_the_true_models_accuracy_in_a_few_dozen_calls():
    coarse, y = trom.build(decay, DECAY_BOX, 5, 1e-2), decay(DECAY_TRUTH)
    assert np.abs(trom.invert(coarse, y).x - DECAY_TRUTH).max() > 1e-3
    fit = trom.invert(coarse, y, refine=decay)
    assert fit.x == pytest.approx(DECAY_TRUTH, rel=1e-9)
    assert 0 < fit.model_calls <= 48


def test_running_out_of_iterations_is_no_success(decay_surrogate):
    fit = trom.invert(decay_surrogate, noisy_decay(), start=DECAY_BOX.upper, max_iter=1)
    assert not fit.success
    assert "max_iter" in fit.message


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"y": np.ones(39)}, errors.ShapeError, r"give \(40,\)"),
        ({"y": np.full(40, np.nan)}, errors.DataError, "no observations"),
        ({"y": np.r_[np.inf, np.ones(39)]}, errors.DataError, "infinite at index"),
        ({"lam": -1}, errors.OptionError, "lam"),
        ({"noise": np.nan}, errors.OptionError, "noise"),
        ({"start": [9, 1, 0]}, errors.OutsideBoxError, "start has amplitude=9"),
        ({"reference": [1, 1]}, errors.ShapeError, "reference"),
        ({"weights": -np.ones(40)}, errors.DataError, "at least 0"),
        ({"sigma": 0.0}, errors.DataError, "sigma above 0"),
        ({"weights": np.ones(3)}, errors.ShapeError, "weights"),
        ({"refine": True}, errors.OptionError, "true model"),
        ({"refine": lambda p: p}, errors.ShapeError, "returns 3 observations"),
    ],
)
def test_bad_arguments_are_named(decay_surrogate, arguments, error, words):
    with pytest.raises(error, match=words):
        trom.invert(decay_surrogate, **{"y": noisy_decay(), **arguments})

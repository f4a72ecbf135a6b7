import json

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay, noisy_decay, random_train, unit_box
from scipy.optimize import curve_fit

import trom


def noise(size=0.01):
    return size * np.random.default_rng(1).standard_normal(len(TIMES))


@pytest.mark.parametrize("sigma", [None, 0.02 + 0.01 * TIMES], ids=["estimated", "stated"])
def test_errors_and_correlations_agree_with_curve_fit(decay_surrogate, sigma):
    y = noisy_decay()
    x, covariance = curve_fit(lambda t, *p: decay(p), TIMES, y, DECAY_TRUTH, sigma, absolute_sigma=sigma is not None)
    stderr = np.sqrt(np.diag(covariance))
    for refine in (None, decay):
        fit = trom.invert(decay_surrogate, y, sigma=sigma, refine=refine)
        assert fit.x == pytest.approx(x, rel=1e-4)
        assert fit.stderr == pytest.approx(stderr, rel=1e-3)
        assert fit.correlation == pytest.approx(covariance / np.outer(stderr, stderr), abs=1e-3)
        assert fit.warnings == []


def test_error_bars_cover_the_truth_as_often_as_they_should(decay_surrogate):
    fits = [trom.invert(decay_surrogate, noisy_decay(seed)) for seed in range(300)]
    assert np.mean([np.abs(fit.x - DECAY_TRUTH) < fit.stderr for fit in fits]) == pytest.approx(0.68, abs=0.06)


def test_a_bound_is_reported(decay_surrogate):
    warning = trom.invert(decay_surrogate, decay([4.2, 0.8, 0.3]) + noise()).warnings[0]
    assert warning.startswith("amplitude is on its upper bound")


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("model", "names"),
    [(lambda p: p[2] * np.exp(-p[0] * p[1] * TIMES), "a, b"), (lambda p: p[2] * np.exp(-p[0] * TIMES), "b")],
    ids=["product", "idle"],
)
def test_unidentifiable_parameters_are_named(model, names, refine):
    surrogate = trom.build(model, dict.fromkeys("abc", (0.5, 2)), 12, 1e-6)
    fit = trom.invert(surrogate, model([1.1, 1.2, 1.3]) + noise(), refine=model if refine else None)
    assert any(warning.startswith(f"{names} cannot be identified") for warning in fit.warnings)
    assert fit.x[2] == pytest.approx(1.3, abs=0.02)
    assert 0 < fit.stderr[2] < 0.02


def test_another_basin_is_reported():
    surrogate = trom.build(lambda p: np.cos(p[0] * TIMES), {"omega": (-2, 2)}, 81, 1e-8, order=5)
    y = np.cos(1.3 * TIMES) + noise()
    (warning,) = trom.invert(surrogate, y, start=[1.2]).warnings
    assert warning.startswith("Another basin fits about as well: omega=-1.")


def test_a_coarse_surrogate_is_reported_until_refined():
    coarse, y = trom.build(decay, DECAY_BOX, 4, 1e-2), noisy_decay(sigma=1e-3)
    assert any("exceeds the noise" in warning for warning in trom.invert(coarse, y).warnings)
    assert trom.invert(coarse, y, refine=decay).warnings == []


@pytest.mark.parametrize("stated", [{"noise": 1e-3}, {"sigma": 2e-3}], ids=list)
def test_data_that_miss_the_stated_noise_are_reported(decay_surrogate, stated):
    assert any(
        "cannot be fitted" in warning for warning in trom.invert(decay_surrogate, noisy_decay(), **stated).warnings
    )


def test_report_and_json(decay_surrogate):
    fit = trom.invert(decay_surrogate, noisy_decay())
    assert f"amplitude = {fit.x[0]:<14.8g} +/- {fit.stderr[0]:.4g}" in str(fit)
    assert "rate, offset" in str(fit)
    y = np.r_[decay(DECAY_TRUTH)[:2], np.full(38, np.nan)]
    undetermined = json.loads(json.dumps(trom.invert(decay_surrogate, y).as_dict(), allow_nan=False))
    assert undetermined["stderr"] == [None] * 3
    assert "noise cannot be estimated" in " ".join(undetermined["warnings"])


def test_max_fibre_norm():
    train = random_train((5, 4, 3, 6), 3, 0)
    dense = np.linalg.norm(train.full(), axis=0).max()
    assert trom.max_fibre_norm(train) == pytest.approx(dense)
    assert trom.max_fibre_norm(train.full()) == pytest.approx(dense)


def test_constants_of_lemma_4_1_for_a_parabola():
    """The line through x^2 at 0 and 1 is x, and the objective's Hessian is 6 x^2 - 2 y + lam."""
    surrogate = trom.build(np.square, unit_box(1), 2)
    found = trom.error_bound(surrogate, np.square, [0.25], np.linspace(0.4, 0.6, 5)[:, None], lam=0.1)
    assert [found.eps_0, found.eps_1, found.R, found.L, found.mu] == pytest.approx(
        [0.25, 0.2, 0.11, 1.2, 0.56], rel=1e-4
    )
    assert found.bound == pytest.approx((0.11 * 0.2 + 1.4 * 0.25) / 0.56, rel=1e-4)
    assert trom.error_bound(surrogate, np.square, [0.25], [0.1]).bound == np.inf


def test_lemma_4_1_bounds_the_observed_error():
    surrogate, y = trom.build(decay, DECAY_BOX, 10, 1e-3), noisy_decay()
    ends = np.array([trom.invert(target, y, lam=0.1, box=DECAY_BOX).x for target in (surrogate, decay)])
    bound = trom.error_bound(surrogate, decay, y, np.linspace(*ends, 5), lam=0.1).bound
    assert np.linalg.norm(ends[0] - ends[1]) <= bound < np.inf

import json

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay, noisy_decay, random_train, unit_box
from scipy.optimize import curve_fit

import trom
from benchmarks.trust import MODELS, trials


def noise(size=0.01):
    return size * np.random.default_rng(1).standard_normal(len(TIMES))


@pytest.mark.parametrize("sigma", [None, 0.02 + 0.01 * TIMES], ids=["estimated", "stated"])
def test_errors_and_correlations_agree_with_curve_fit(decay_surrogate, sigma):
    y = noisy_decay()
    x, covariance = curve_fit(
        lambda t, *p: decay(p), TIMES, y, DECAY_TRUTH, sigma, absolute_sigma=sigma is not None
    )
    stderr = np.sqrt(np.diag(covariance))
    for refine in (None, decay):
        fit = trom.invert(decay_surrogate, y, sigma=sigma, refine=refine)
        assert fit.x == pytest.approx(x, rel=1e-4)
        assert fit.stderr == pytest.approx(stderr, rel=1e-3)
        assert fit.correlation == pytest.approx(covariance / np.outer(stderr, stderr), abs=1e-3)
        assert fit.warnings == []


def test_error_bars_cover_the_truth_as_often_as_they_should(decay_surrogate):
    fits = [trom.invert(decay_surrogate, noisy_decay(seed)) for seed in range(300)]
    assert np.mean([np.abs(fit.x - DECAY_TRUTH) < fit.stderr for fit in fits]) == pytest.approx(
        0.68, abs=0.06
    )


def test_a_bound_is_reported(decay_surrogate):
    (warning,) = trom.invert(decay_surrogate, decay([4.2, 0.8, 0.3]) + noise()).warnings
    assert warning.startswith("amplitude is on its upper bound")


@pytest.mark.parametrize("refine", [False, True])
@pytest.mark.parametrize(
    ("model", "names"),
    [
        (lambda p: p[2] * np.exp(-p[0] * p[1] * TIMES), "a, b"),
        (lambda p: p[2] * np.exp(-p[0] * TIMES), "b"),
    ],
    ids=["product", "idle"],
)
def test_unidentifiable_parameters_are_named(model, names, refine):
    surrogate = trom.build(model, dict.fromkeys("abc", (0.5, 2)), 12, 1e-6)
    fit = trom.invert(surrogate, model([1.1, 1.2, 1.3]) + noise(), refine=model if refine else None)
    assert any(warning.startswith(f"{names} cannot be identified") for warning in fit.warnings)
    assert fit.x[2] == pytest.approx(1.3, abs=0.02)
    # The amplitude is known as well as in a fit of amplitude and rate alone.
    rate = -np.log(model(fit.x)[-1] / fit.x[2]) / TIMES[-1]
    jacobian = np.exp(-rate * TIMES)[:, None] * np.c_[np.ones_like(TIMES), fit.x[2] * TIMES]
    expected = fit.sigma * np.sqrt(np.linalg.inv(jacobian.T @ jacobian)[0, 0])
    assert fit.stderr[2] == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("names", ["ab", "ba"])
def test_an_unused_parameter_leaves_the_others_their_errors(names):
    """The surrogate's slope along it is a small error, with the very shape of the other's."""

    def line(p):
        return p[names.index("a")] * TIMES

    surrogate = trom.build(line, dict.fromkeys(names, (0, 2)))
    for sigma in (0.1, 1e-11):
        fit = trom.invert(surrogate, TIMES + noise(sigma), sigma=sigma)
        stderr = dict(zip(names, fit.stderr, strict=True))
        assert stderr == pytest.approx({"a": sigma / np.linalg.norm(TIMES), "b": np.inf}, 1e-3, 0)
        assert any(warning.startswith("b cannot be identified") for warning in fit.warnings)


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
        "cannot be fitted" in warning
        for warning in trom.invert(decay_surrogate, noisy_decay(), **stated).warnings
    )


def test_report_and_json(decay_surrogate):
    fit = trom.invert(decay_surrogate, noisy_decay())
    assert f"amplitude = {fit.x[0]:<14.8g} +/- {fit.stderr[0]:.4g}" in str(fit)
    assert "rate, offset" in str(fit)
    y = np.r_[decay(DECAY_TRUTH)[:2], np.full(38, np.nan)]
    undetermined = json.loads(
        json.dumps(trom.invert(decay_surrogate, y).as_dict(), allow_nan=False)
    )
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
    found = trom.error_bound(
        surrogate, np.square, [0.25], np.linspace(0.4, 0.6, 5)[:, None], lam=0.1
    )
    assert [found.eps_0, found.eps_1, found.R, found.L, found.mu] == pytest.approx(
        [0.25, 0.2, 0.11, 1.2, 0.56], rel=1e-4
    )
    assert found.bound == pytest.approx((0.11 * 0.2 + 1.4 * 0.25) / 0.56, rel=1e-4)
    assert trom.error_bound(surrogate, np.square, [0.25], [0.1]).bound == np.inf


def test_lemma_4_1_bounds_the_observed_error():
    surrogate, y = trom.build(decay, DECAY_BOX, 10, 1e-3), noisy_decay()
    ends = np.array(
        [trom.invert(target, y, lam=0.1, box=DECAY_BOX).x for target in (surrogate, decay)]
    )
    bound = trom.error_bound(surrogate, decay, y, np.linspace(*ends, 5), lam=0.1).bound
    assert np.linalg.norm(ends[0] - ends[1]) <= bound < np.inf


def test_a_bound_at_zero_is_not_answered_with_a_wider_box():
    surrogate = trom.build(
        decay, DECAY_BOX.bounds() | {"offset": (0, 1)}, [2, 24, 2], 1e-7, order=5
    )
    (warning,) = trom.invert(surrogate, decay([2.1, 0.8, -0.005]) + noise()).warnings
    assert warning.startswith("offset is on its lower bound, 0.")
    assert "widen" not in warning


def test_what_a_bound_holds_back_is_no_outlier():
    surrogate = trom.build(lambda p: [p[0] + p[1], p[0] - p[1] / 2], [(0, 2), (0, 2)], 2)
    assert len(trom.invert(surrogate, [0.5, -0.35], sigma=0.1).warnings) == 1


def test_identifiability_is_judged_from_the_data_and_not_from_the_box(decay_surrogate):
    best = trom.invert(decay_surrogate, y := noisy_decay())
    narrow = {
        name: (x - e / 2, x + e / 2)
        for name, x, e in zip(best.names, best.x, best.stderr, strict=True)
    }
    assert trom.invert(decay_surrogate, y, box=narrow).warnings == []
    # After the first value the decay is over, so its rate has no upper limit.
    vague = trom.invert(
        decay, decay([2, 45, 0]) + noise(-0.05), box=[(1, 3), (1, 1e6), (-1, 1)], start=[2, 30, 0]
    )
    assert [warning[:23] for warning in vague.warnings] == ["p2 cannot be identified"]


@pytest.mark.parametrize("sigma", [None, 0.02])
@pytest.mark.parametrize("places", [[0], [17], [9, 20, 31]], ids=str)
def test_outliers_are_reported(decay_surrogate, sigma, places):
    y = noisy_decay()
    y[places] += np.linspace(0.35, 0.3, len(places))
    assert any(
        f"y[{places[0]}] is an outlier" in text
        for text in trom.invert(decay_surrogate, y, sigma=sigma).warnings
    )


def test_a_pattern_is_reported_along_each_column():
    def model(p):
        return np.column_stack([decay(p), -decay(p)])

    y = model(DECAY_TRUTH) + np.column_stack([0.03 * np.sin(5 * TIMES), noise()[::-1]])
    (warning,) = trom.invert(trom.build(model, DECAY_BOX, [2, 24, 2], 1e-7, order=5), y).warnings
    assert warning.startswith("The residuals follow a pattern")


@pytest.mark.parametrize("refine", [None, decay])
def test_what_a_penalty_holds_back_is_no_pattern(decay_surrogate, refine):
    fit = trom.invert(decay_surrogate, noisy_decay(2), noise=0.03, refine=refine)
    assert (fit.lam > 0, fit.warnings) == (True, [])


def test_a_group_that_can_be_fitted_exactly_is_reported(decay_surrogate):
    assert (
        "A group has no more"
        in trom.invert(decay_surrogate, noisy_decay(), noise_by=TIMES > 0.2).warnings[0]
    )


def test_exact_data_on_the_true_model_give_no_warning(decay_surrogate):
    assert trom.invert(decay_surrogate, decay(DECAY_TRUTH), refine=decay).warnings == []


def test_a_fit_among_failed_samples_is_reported():
    def model(p):
        return p[0] * np.exp(-p[1] * TIMES) if p[1] < 1.6 else None

    with pytest.warns(trom.errors.ToleranceWarning, match="failed"):
        surrogate = trom.build(
            model, [(1, 2), (0.5, 2)], max_calls=60, tol=0.01, failures="skip", progress=False
        )
    fits = trom.invert_many(surrogate, 1.5 * np.exp(-np.outer([0.8, 1.9], TIMES)) + noise())
    assert fits.reasons["model fails"].tolist() == [False, True]


def test_warnings_spare_right_fits_and_find_wrong_ones():
    def build(model, box, progress):
        nodes = np.where(np.arange(box.dim) % 3 == 0, 2, 60 if box.dim == 3 else 30)
        nodes[2] = 2 if model is MODELS["decay"][0] else nodes[2]
        return trom.build(model, box, nodes, 1e-6, "svd", order=6, progress=progress)

    found = list(trials(400, 1, build))
    assert np.mean([trial.is_warned for trial in found if trial.fault == "none"]) <= 0.02
    assert np.mean([trial.is_warned for trial in found if trial.distance > 5]) >= 0.95

import numpy as np
import pytest
from maps import DECAY_BOX, DECAY_TRUTH, TIMES, decay, decay_jacobian, noisy_decay
from scipy.optimize import least_squares, minimize

import trom
from trom import errors

COVARIANCE = 4e-4 * 0.8 ** np.abs(np.subtract.outer(np.arange(40), np.arange(40)))
TIGHT = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14}
ROUTES = pytest.mark.parametrize("route", ["surrogate", "refine", "model"])


def fit_by(route, surrogate, model, y, **options):
    if route == "model":
        return trom.invert(model, y, box=surrogate.box, **options)
    return trom.invert(surrogate, y, refine=model if route == "refine" else None, **options)


def spoilt():
    y = noisy_decay()
    y[[3, 17, 30]] += [1.0, -0.8, 1.5]
    return y


@ROUTES
@pytest.mark.parametrize("gaps", [[], [0, 11, 12]], ids=["whole", "gaps"])
def test_a_covariance_gives_generalised_least_squares(decay_surrogate, route, gaps):
    y = decay(DECAY_TRUTH) + np.linalg.cholesky(COVARIANCE) @ np.random.default_rng(
        0
    ).standard_normal(40)
    y[gaps] = np.nan
    seen = ~np.isnan(y)
    precision = np.linalg.inv(COVARIANCE[np.ix_(seen, seen)])
    root = np.linalg.cholesky(precision).T
    x = least_squares(lambda p: root @ (decay(p) - y)[seen], DECAY_TRUTH, **TIGHT).x
    slopes = decay_jacobian(x)[seen]
    fit = fit_by(route, decay_surrogate, decay, y, covariance=COVARIANCE)
    assert fit.x == pytest.approx(x, rel=1e-4)
    assert fit.stderr == pytest.approx(
        np.sqrt(np.diag(np.linalg.inv(slopes.T @ precision @ slopes))), rel=1e-3
    )
    assert fit.warnings == []


@ROUTES
@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_robust_losses_agree_with_scipy(decay_surrogate, route, loss):
    y = spoilt()
    peer = least_squares(
        lambda p: (decay(p) - y) / 0.02, DECAY_TRUTH, loss=loss, f_scale=1.5, **TIGHT
    )
    fit = fit_by(route, decay_surrogate, decay, y, sigma=0.02, loss=loss, f_scale=1.5)
    assert fit.x == pytest.approx(peer.x, rel=1e-4)
    assert fit.residual == pytest.approx(np.linalg.norm(peer.fun), rel=1e-4)
    assert fit.warnings == []


@ROUTES
def test_a_robust_loss_finds_its_own_scale_in_any_units(decay_surrogate, route):
    clean, y = trom.invert(decay_surrogate, noisy_decay()), spoilt()
    fit = fit_by(route, decay_surrogate, decay, y, loss="soft_l1")
    assert np.abs((trom.invert(decay_surrogate, y).x - clean.x) / clean.stderr).max() > 5
    assert np.abs((fit.x - clean.x) / clean.stderr).max() < 1
    assert np.all((clean.stderr < fit.stderr) & (fit.stderr < 1.35 * clean.stderr))
    assert fit_by(
        route, decay_surrogate, decay, y, loss="soft_l1", weights=1e-6
    ).x == pytest.approx(fit.x, rel=1e-4)


def test_robust_error_bars_cover_the_truth(decay_surrogate):
    rng = np.random.default_rng(0)
    data = decay(DECAY_TRUTH) + 0.02 * rng.standard_normal((600, 40)) * np.where(
        rng.random((600, 40)) < 0.08, 30, 1
    )
    fits = trom.invert_many(decay_surrogate, data, loss="soft_l1")
    assert np.mean(np.abs(fits.x - DECAY_TRUTH) < fits.stderr) == pytest.approx(0.68, abs=0.07)


def two_columns(p):
    return np.column_stack([decay(p), 100 * p[0] * np.exp(-2 * p[1] * TIMES)])


@ROUTES
def test_unknown_levels_maximise_the_likelihood(route):
    y = two_columns(DECAY_TRUTH) + [0.01, 8.0] * np.random.default_rng(0).standard_normal((40, 2))
    y[5, 1] = np.nan

    def unlikelihood(p):
        return np.sum([40, 39] * np.log(np.nanmean((two_columns(p) - y) ** 2, axis=0)))

    x = minimize(
        unlikelihood, DECAY_TRUTH, method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-12}
    ).x
    levels = np.sqrt(np.nanmean((two_columns(x) - y) ** 2, axis=0))
    surrogate = trom.build(two_columns, DECAY_BOX, [2, 30, 2], 1e-9, order=6)
    fit = fit_by(route, surrogate, two_columns, y, noise_by="columns")
    assert fit.x == pytest.approx(x, rel=1e-5)
    assert list(fit.noise_levels.values()) == pytest.approx(levels, rel=1e-4)
    # The precise column decides all three parameters, and so has 37 degrees of freedom.
    stated = trom.invert(surrogate, y, sigma=levels * np.sqrt(40 / 37))
    assert fit.stderr == pytest.approx(stated.stderr, rel=0.005)
    labelled = fit_by(route, surrogate, two_columns, y, noise_by=np.tile(["a", "b"], (40, 1)))
    assert labelled.noise_levels["b"] == pytest.approx(levels[1], rel=1e-4)


def test_the_surrogates_error_is_weighed_for_each_observation():
    """The values fall by five decades, and so do their errors."""
    times = np.linspace(0, 20, 21)

    def model(p):
        return 1e6 * (p[2] * np.exp(-p[0] * times) + (1 - p[2]) * np.exp(-p[1] * times))

    y = model([2, 0.5, 0.9]) * (1 + 0.05 * np.random.default_rng(0).standard_normal(21))
    surrogate = trom.build(model, [(1, 4), (0.1, 0.8), (0.5, 0.99)], [40, 200, 2], 1e-10)
    fit = trom.invert(surrogate, y, sigma=0.05 * y)
    assert fit.warnings == []
    assert np.all(
        np.abs(fit.x - trom.invert(surrogate, y, sigma=0.05 * y, refine=model).x)
        < fit.surrogate_shift
    )


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"covariance": np.eye(3)}, errors.ShapeError, r"give \(40, 40\)"),
        ({"covariance": np.ones((40, 40))}, errors.OptionError, "positive definite"),
        ({"covariance": np.tril(COVARIANCE)}, errors.OptionError, "symmetric"),
        ({"covariance": COVARIANCE, "sigma": 1}, errors.OptionError, "sigma or covariance"),
        ({"noise": 0.1, "sigma": 1}, errors.OptionError, "noise or sigma"),
        ({"loss": "l1"}, errors.OptionError, "soft_l1"),
        ({"loss": "huber", "noise": 0.1}, errors.OptionError, "not with noise"),
        ({"f_scale": 2}, errors.OptionError, "with a loss"),
        ({"noise_by": "columns"}, errors.OptionError, "needs a table"),
        ({"noise_by": [0, 1]}, errors.ShapeError, "a label for each"),
        ({"noise_by": TIMES > 2, "lam": 1}, errors.OptionError, "lam with noise_by"),
        ({"max_calls": 10}, errors.OptionError, "give it as refine"),
    ],
)
def test_options_are_honoured_or_refused(decay_surrogate, options, error, words):
    with pytest.raises(error, match=words):
        trom.invert(decay_surrogate, noisy_decay(), **options)

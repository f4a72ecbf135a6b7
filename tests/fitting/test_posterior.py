"""Posteriors against closed forms and quadrature, and their diagnostics against ArviZ."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import DECAY_BOX, Recorded, decay, noisy_decay
from scipy import stats

import trom
from trom.errors import DataError, OptionError
from trom.posterior.diagnostics import ess_and_rhat

RNG = np.random.default_rng(0)
DESIGN = np.vander(np.linspace(0, 1, 12), 3)
Y = DESIGN @ [0.5, -1.0, 2.0] + 0.05 * RNG.standard_normal(12)
CORRELATED = 0.05**2 * 0.6 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
WIDE = dict.fromkeys("abc", (-5, 5))


@pytest.fixture(scope="module")
def linear():
    return trom.build(lambda p: DESIGN @ p, WIDE, nodes=3, tol=1e-13)


@pytest.fixture(scope="module")
def arviz():
    with warnings.catch_warnings(action="ignore"):
        import arviz
    return arviz


def distances(posterior, cdfs):
    """The largest difference of each marginal distribution function."""
    return [
        stats.kstest(posterior.draws[..., axis].ravel(), cdf).statistic
        for axis, cdf in enumerate(cdfs)
    ]


def gaussian(covariance, seen=slice(None), prior_precision=(0, 0, 0), prior_mean=(0, 0, 0)):
    precision = np.linalg.inv(covariance[seen][:, seen])
    posterior = np.linalg.inv(DESIGN[seen].T @ precision @ DESIGN[seen] + np.diag(prior_precision))
    return posterior @ (
        DESIGN[seen].T @ precision @ Y[seen] + np.multiply(prior_precision, prior_mean)
    ), posterior


def test_a_gaussian_posterior_for_each_way_to_state_the_noise(linear):
    sigma, seen = np.linspace(0.03, 0.1, 12), np.arange(12) % 5 > 0
    gappy = np.where(seen, Y, np.nan)
    cases = [
        (Y, {"sigma": sigma}, gaussian(np.diag(sigma**2))),
        (gappy, {"sigma": sigma}, gaussian(np.diag(sigma**2), seen)),
        (gappy, {"covariance": CORRELATED}, gaussian(CORRELATED, seen)),
        (Y, {"noise": 0.03}, gaussian(0.03**2 * np.mean(Y**2) * np.eye(12))),
        (
            Y,
            {"sigma": sigma, "priors": {"b": ("normal", -0.8, 0.1)}},
            gaussian(np.diag(sigma**2), slice(None), (0, 100, 0), (0, -0.8, 0)),
        ),
    ]
    for y, options, (mean, covariance) in cases:
        posterior, std = trom.sample(linear, y, **options), np.sqrt(np.diag(covariance))
        assert (
            max(
                distances(
                    posterior, [stats.norm(*pair).cdf for pair in zip(mean, std, strict=True)]
                )
            )
            < 0.03
        )
        assert np.corrcoef(posterior.draws.reshape(-1, 3).T) == pytest.approx(
            covariance / np.outer(std, std), abs=0.03
        )
        assert posterior.warnings == []


def test_an_unknown_noise_level_gives_students_t(linear):
    mean, covariance = gaussian(np.eye(12))
    variance = np.sum((Y - DESIGN @ mean) ** 2) / 9
    posterior, scales = trom.sample(linear, Y), np.sqrt(variance * np.diag(covariance))
    assert (
        max(
            distances(posterior, [stats.t(9, *pair).cdf for pair in zip(mean, scales, strict=True)])
        )
        < 0.03
    )
    expected = stats.invgamma(4.5, scale=4.5 * variance).expect(np.sqrt)
    assert posterior.noise_levels == {"all": pytest.approx(expected, rel=0.05)}


def by_quadrature(box, log_density, count=1500):
    """The marginal distribution functions of a density in the unit square, by midpoints."""
    edges = np.linspace(0, 1, count + 1)
    middles = box.from_unit(np.column_stack([edges[1:] - 0.5 / count] * 2))
    density = log_density(middles[:, 0, None], middles[None, :, 1])
    density, bounds = np.exp(density - density.max()), box.from_unit(np.column_stack([edges] * 2))
    sums = [np.r_[0, np.cumsum(density.sum(axis=1 - axis))] / density.sum() for axis in (0, 1)]
    return [lambda x, axis=axis: np.interp(x, bounds[:, axis], sums[axis]) for axis in (0, 1)]


def squares(outputs, y):
    return [(output - value) ** 2 for output, value in zip(outputs, y, strict=True)]


SHAPES = {
    "curved ridge": (
        lambda a, b: [b - a**2, 0.03 * a],
        {"a": (-2, 2), "b": (-1, 4)},
        [0, 0.01],
        0.02,
    ),
    "ring": (lambda a, b: [a**2 + b**2], {"a": (-2, 2), "b": (-2, 2)}, [1], 0.02),
    "two modes of unequal weight": (
        lambda a, b: [a**2, b - a, 0.025 * a],
        {"a": (-2, 2), "b": (-2, 2)},
        [1, 0, 0.02],
        0.03,
    ),
    "bound": (lambda a, b: [a + b, a - 0.5 * b], {"a": (0, 2), "b": (0, 2)}, [0.5, -0.35], 0.1),
    "log scale": (lambda a, b: [a * b], {"a": (0.1, 3, "log"), "b": (0.1, 3)}, [1], 0.03),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes_agree_with_quadrature(shape, seed):
    function, bounds, y, sigma = SHAPES[shape]
    box = trom.Box(bounds)
    surrogate = trom.build(lambda p: function(*p), box, nodes=20, tol=1e-12, order=8)
    posterior = trom.sample(surrogate, y, sigma=sigma, seed=seed)
    assert (
        max(
            distances(
                posterior,
                by_quadrature(box, lambda a, b: -sum(squares(function(a, b), y)) / 2 / sigma**2),
            )
        )
        < 0.03
    )
    assert posterior.warnings == []


def test_robust_losses_several_levels_and_a_lognormal_prior_agree_with_quadrature():
    box, times = trom.Box({"a": (0.1, 3), "b": (0.1, 3, "log")}), np.linspace(0, 1, 10)
    surrogate = trom.build(lambda p: p[0] + p[1] * times, box, nodes=20, tol=1e-12, order=8)
    y = 1 + times + np.tile([0.05, 0.3], 5) * np.random.default_rng(1).standard_normal(10)

    def parts(a, b):
        return squares([a + b * t for t in times], y)

    # The model is linear, so a robust fit's posterior is the Gaussian of its error bars.
    robust = {"sigma": 0.1, "loss": "soft_l1"}
    fit = trom.invert(surrogate, y, **robust)
    gaussian = stats.multivariate_normal(fit.x, fit.correlation * np.outer(fit.stderr, fit.stderr))
    cases = [
        (
            robust,
            lambda a, b: gaussian.logpdf(np.stack(np.broadcast_arrays(a, b), axis=-1)),
        ),
        (
            {"noise_by": np.arange(10) % 2},
            lambda a, b: -2.5 * np.log(sum(parts(a, b)[::2]) * sum(parts(a, b)[1::2])),
        ),
        (
            {"sigma": 0.5, "priors": {"a": ("lognormal", -0.5, 0.3), "b": ("normal", 2, 0.5)}},
            lambda a, b: (
                -2 * sum(parts(a, b))
                + stats.lognorm(0.3, 0, np.exp(-0.5)).logpdf(a)
                - 2 * (b - 2) ** 2
                + np.log(b)
            ),
        ),
    ]
    for options, log_density in cases:
        assert (
            max(
                distances(
                    trom.sample(surrogate, y, **options), by_quadrature(box, log_density, 600)
                )
            )
            < 0.03
        )


@given(st.integers(0, 10**6), st.floats(-0.5, 0.95), st.floats(0, 1), st.integers(100, 501))
def test_diagnostics_are_arvizs(arviz, seed, memory, offset, length):
    from scipy.signal import lfilter

    rng = np.random.default_rng(seed)
    chains = (
        lfilter([1], [1, -memory], rng.standard_normal((4, length))).round(1)
        + offset * np.arange(4)[:, None]
    )
    ess, rhat = ess_and_rhat(chains[..., None])
    assert rhat[0] == pytest.approx(float(arviz.rhat(chains)), rel=1e-9)
    assert ess[0] == pytest.approx(float(arviz.ess(chains)), rel=0.01)


def test_the_result_is_seeded_labelled_and_converts(linear, arviz):
    posterior = trom.sample(linear, Y, sigma=0.05, box={"c": 2.0}, draws=1000, chains=3, seed=1)
    again, other = (
        trom.sample(linear, Y, sigma=0.05, box={"c": 2.0}, draws=1000, chains=3, seed=s)
        for s in (1, 2)
    )
    assert posterior.draws.shape == (3, 1000, 3)
    assert np.array_equal(posterior.draws, again.draws)
    assert not np.array_equal(posterior.draws, other.draws)
    assert (posterior.mean[2], posterior.std[2], *posterior.interval(0.5)[2]) == (2, 0, 2, 2)
    assert posterior.to_frame().loc[2, 7].to_dict() == dict(
        zip("abc", posterior.draws[2, 7], strict=True)
    )
    assert float(arviz.ess(posterior.to_arviz())["b"]) == pytest.approx(posterior.ess[1], rel=0.01)
    assert str(pickle.loads(pickle.dumps(posterior))) == str(posterior)
    assert "(fixed)" in str(posterior)
    assert len(posterior.plot_corner().axes) == 4


def test_the_predictive_band_has_the_noise_of_labelled_data():
    times = np.linspace(0, 1, 8)
    surrogate = trom.build(
        lambda p: pd.DataFrame({"A$": p[0] * times}, pd.Index(times, name="t")), {"a": (0, 2)}, 3
    )
    posterior = trom.sample(
        surrogate, pd.DataFrame({"t": times[::-1], "A$": times[::-1]}), sigma=0.1
    )
    (axes,) = posterior.plot_predictive(0.95).axes
    light = axes.collections[0].get_paths()[0].vertices
    assert np.ptp(light[light[:, 0] == 0, 1]) == pytest.approx(2 * 1.96 * 0.1, rel=0.15)
    assert axes.lines[1].get_ydata() == pytest.approx(times)


def test_a_rough_surrogate_is_warned_of_widened_and_corrected(decay_surrogate):
    y, rough = noisy_decay(sigma=0.002), trom.build(decay, DECAY_BOX, nodes=6)
    exact, widened = (
        trom.sample(surrogate, y, sigma=0.002) for surrogate in (decay_surrogate, rough)
    )
    assert "too rough" in widened.warnings[0]
    assert np.all(np.abs(widened.mean - exact.mean) < 3 * widened.std)
    assert np.abs((widened.mean - exact.mean) / exact.std).max() > 3
    corrected = trom.sample(rough, y, sigma=0.002, refine=(model := Recorded(decay)))
    assert (corrected.warnings, corrected.model_calls) == ([], len(model.points))
    assert corrected.model_calls <= 60
    assert corrected.agreement > 0.94
    assert max(distances(corrected, [exact.draws[..., axis].ravel() for axis in range(3)])) < 0.04


def test_refining_that_falls_short_says_so(decay_surrogate):
    def jagged(p):
        return decay(p) + 0.02 * np.sin(1e6 * p.sum() + np.arange(40))

    posterior = trom.sample(
        decay_surrogate, noisy_decay(), sigma=0.02, refine=jagged, max_calls=60, draws=1000
    )
    assert posterior.model_calls <= 60
    assert any("calls ran out" in warning for warning in posterior.warnings)


def test_short_chains_and_a_wrong_noise_level_are_warned_of(linear):
    assert "have not converged" in trom.sample(linear, Y, sigma=0.05, draws=20).warnings[0]
    assert "cannot be fitted to the stated noise" in trom.sample(linear, Y, sigma=0.005).warnings[0]
    assert (
        "bounds of c (upper)" in trom.sample(linear, Y, sigma=0.05, box={"c": (1, 1.98)}).notes[0]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"priors": {"d": "uniform"}}, "the parameters are a, b, c"),
        ({"priors": {"a": ("gamma", 1, 1)}}, "must be 'uniform'"),
        ({"priors": {"a": ("lognormal", 1, 1)}}, "positive parameter"),
        ({"priors": {"a": ("normal", 50, 1)}}, "outside its bounds"),
        ({"max_calls": 100}, "give it as refine"),
        ({"box": dict.fromkeys("abc", 1.0)}, "nothing to sample"),
    ],
)
def test_bad_options_are_refused(linear, options, words):
    with pytest.raises(OptionError, match=words):
        trom.sample(linear, Y, **options)


def test_noise_that_cannot_be_estimated_is_asked_for(linear):
    for y in (np.where(np.arange(12) < 3, Y, np.nan), DESIGN @ [1, 1, 1]):
        with pytest.raises(DataError, match="give sigma"):
            trom.sample(linear, y)

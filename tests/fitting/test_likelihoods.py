"""Each likelihood and loss against scipy's minimiser on its formula, and its error bars."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize

import trom
from trom.errors import DataError, OptionError

TIMES = np.linspace(0, 3, 40)
BOX = {"a": (0.5, 8), "k": (0.05, 3)}
TRUTH = np.array([2.5, 0.7])
GROUPS = np.arange(40) % 2
POISSON = {"likelihood": "poisson"}
LOGNORMAL = {"likelihood": "lognormal"}
RHO = {
    "linear": lambda z: z,
    "soft_l1": lambda z: 2 * (np.sqrt(1 + z) - 1),
    "huber": lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
    "cauchy": np.log1p,
    "arctan": np.arctan,
}


def decay(p):
    return p[0] * np.exp(-p[1] * TIMES)


CLEAN = decay(TRUTH)  # 1.06 on average


@pytest.fixture(scope="module")
def surrogate():
    return trom.build(decay, BOX, [2, 40], 1e-10, order=6)


def noise(*shape):
    return 0.1 * np.random.default_rng(0).standard_normal((*shape, 40))


def counts(*shape, gain=1):
    return np.random.default_rng(0).poisson(gain * CLEAN, (*shape, 40)).astype(float)


def clipped(y):
    """As an instrument with the range 0.6 to 2.2 reports them."""
    return np.clip(y, 0.6, 2.2), 1 * (y > 2.2) - 1 * (y < 0.6)


def censored_cost(y, sides, mean, sigma):
    law = stats.norm(mean, sigma)
    return -np.select([sides < 0, sides > 0], [law.logcdf(y), law.logsf(y)], law.logpdf(y)).sum()


def cases():
    """name: (y, options, minus the log-likelihood of the outputs and of two log levels)."""
    normal = CLEAN + noise()
    uneven = CLEAN + (1 + 2 * GROUPS) * noise()
    skewed = CLEAN * np.exp(noise())
    wild = normal + 2 * (np.arange(40) % 13 == 5)
    limited, sides = clipped(normal)
    limited_log, log_sides = clipped(skewed)
    found = {
        "poisson": (counts(), POISSON, lambda f, _: -stats.poisson.logpmf(counts(), f).sum()),
        "lognormal": (
            skewed,
            LOGNORMAL,
            lambda f, levels: -stats.lognorm.logpdf(skewed, np.exp(levels[0]), scale=f).sum(),
        ),
        "levels": (
            uneven,
            {"noise_by": GROUPS},
            lambda f, levels: -stats.norm.logpdf(uneven, f, np.exp(levels[GROUPS])).sum(),
        ),
        "censored, stated": (
            limited,
            {"censored": sides, "sigma": 0.1},
            lambda f, _: censored_cost(limited, sides, f, 0.1),
        ),
        "censored": (
            limited,
            {"censored": sides},
            lambda f, levels: censored_cost(limited, sides, f, np.exp(levels[0])),
        ),
        "censored, levels": (
            limited,
            {"censored": sides, "noise_by": GROUPS},
            lambda f, levels: censored_cost(limited, sides, f, np.exp(levels[GROUPS])),
        ),
        "censored, lognormal": (
            limited_log,
            LOGNORMAL | {"censored": log_sides, "sigma": 0.1},
            lambda f, _: censored_cost(np.log(limited_log), log_sides, np.log(f), 0.1),
        ),
        "lognormal, huber": (
            skewed,
            LOGNORMAL | {"loss": "huber", "sigma": 0.1},
            lambda f, _: RHO["huber"]((np.log(f / skewed) / 0.1) ** 2).sum(),
        ),
    }
    for loss, rho in RHO.items():
        options = {"loss": loss, "sigma": 0.1}
        found[loss] = (wild, options, lambda f, _, rho=rho: rho(((f - wild) / 0.1) ** 2).sum())
    return found


CASES = cases()


@pytest.mark.parametrize("name", CASES)
def test_estimates_agree_with_scipy(surrogate, name):
    y, options, cost = CASES[name]
    peer = minimize(lambda p: cost(decay(np.exp(p[:2])), p[2:]), [*np.log(TRUTH), -2, -2])
    fits = [
        trom.invert(surrogate, y, **options),
        trom.invert(surrogate, y, refine=decay, **options),
        trom.invert(decay, y, box=BOX, **options),
        trom.invert_many(surrogate, [y, y], **options)[1],
    ]
    for fit in fits:
        assert np.all(np.abs(fit.x - np.exp(peer.x[:2])) < 2e-3 * fit.stderr)
        assert fit.stderr == pytest.approx(fits[0].stderr, rel=2e-3)


@pytest.mark.parametrize("name", ["poisson", "censored, stated", "censored, lognormal"])
def test_a_profile_ends_where_the_likelihood_has_fallen_enough(surrogate, name):
    y, options, cost = CASES[name]
    fit = trom.invert(surrogate, y, **options)
    for rate in fit.interval()[1]:
        least = minimize(lambda a, k=rate: cost(decay([a[0], k]), None), [2.5], bounds=[BOX["a"]])
        assert least.fun - cost(decay(fit.x), None) == pytest.approx(3.841 / 2, abs=0.01)


def test_a_posterior_of_counts_agrees_with_quadrature(surrogate):
    a, k = np.meshgrid(np.linspace(*BOX["a"], 120), np.linspace(*BOX["k"], 120))
    log_density = stats.poisson.logpmf(counts(), decay([a[..., None], k[..., None]])).sum(axis=2)
    means = [np.average(values, weights=np.exp(log_density)) for values in (a, k)]
    posterior = trom.sample(surrogate, counts(), **POISSON)
    assert np.all(np.abs(posterior.mean - means) < 0.05 * posterior.std)


def batches():
    normal = CLEAN + noise(2000)
    limited, sides = clipped(normal)
    return {
        "poisson": (counts(2000), POISSON),
        "lognormal": (CLEAN * np.exp(noise(2000)), LOGNORMAL | {"sigma": 0.1}),
        "censored, stated": (limited, {"censored": sides, "sigma": 0.1}),
        "censored": (limited, {"censored": sides}),
        "soft_l1": (normal, {"loss": "soft_l1", "f_scale": 0.2}),
        "cauchy": (normal, {"loss": "cauchy", "sigma": 0.1}),
    }


@pytest.mark.parametrize("name", batches())
def test_error_bars_cover_the_truth_and_right_fits_are_trusted(surrogate, name):
    Y, options = batches()[name]
    fits = trom.invert_many(surrogate, Y, **options)
    assert 0.93 < np.mean(np.abs(fits.x - TRUTH) < 1.96 * fits.stderr) < 0.97
    assert fits.trusted.mean() > 0.99


@pytest.mark.parametrize(
    "options",
    [
        {"loss": "soft_l1", "f_scale": 10.0},
        {"loss": "soft_l1", "f_scale": 0.02},
        {"loss": "arctan", "sigma": 0.1},
        LOGNORMAL | {"loss": "cauchy"},
    ],
)
def test_errors_profiles_and_posteriors_of_a_robust_loss_agree(surrogate, options):
    """Each is held against the scatter of many estimates."""
    Y = CLEAN * np.exp(noise(500)) if "likelihood" in options else CLEAN + noise(500)
    Y[:, 20] = np.nan
    fits = trom.invert_many(surrogate, Y, **options)
    profiles = [np.ptp(fits[row].interval(), axis=1) / 3.92 for row in range(5)]
    posteriors = [trom.sample(surrogate, y, draws=500, **options).std for y in Y[:5]]
    for widths in (fits.stderr, profiles, posteriors):
        assert np.median(widths, axis=0) == pytest.approx(fits.x.std(axis=0), rel=0.3)


def test_faults_in_low_counts_are_noticed(surrogate):
    def share(reason, Y):
        return np.mean(trom.invert_many(surrogate, Y, **POISSON).reasons.get(reason, 0))

    assert share("outlier", counts(200) + 12 * (np.arange(40) == 25)) > 0.95
    assert share("misfit", 4 * np.random.default_rng(0).poisson(CLEAN / 4, (200, 40))) > 0.9
    waves = CLEAN * (1 + np.sin(6 * TIMES)) * 2
    assert share("pattern", np.random.default_rng(0).poisson(waves, (200, 40))) > 0.5


@pytest.mark.parametrize("name", ["lognormal", "censored, stated"])
def test_faults_are_noticed_under_other_likelihoods(surrogate, name):
    Y, options = batches()[name]
    options = {key: value[0] if key == "censored" else value for key, value in options.items()}

    def words(y, **changes):
        return " ".join(trom.invert(surrogate, y, **options | changes).warnings)

    assert "outlier" in words(Y[0] * (1 + (np.arange(40) == 12)))
    assert "stated noise" in words(Y[0], sigma=0.04)
    assert "pattern" in words(Y[0] * (1 + 0.4 * np.sin(8 * TIMES)))


@pytest.mark.parametrize(
    ("options", "value", "words"),
    [(POISSON, -1, "negative"), (POISSON, 0.5, "fractional"), (LOGNORMAL, 0, "not above 0")],
)
def test_an_impossible_value_is_refused_and_flagged_in_a_batch(surrogate, options, value, words):
    Y = counts(3) + 1
    Y[1, 7] = value
    with pytest.raises(DataError, match=rf"{words}.* at index \[7\]"):
        trom.invert(surrogate, Y[1], **options)
    fits = trom.invert_many(surrogate, Y, **options)
    assert fits.reasons["not fitted"].tolist() == [False, True, False]
    assert words in fits[1].message


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (POISSON | {"sigma": 1}, "does not go with sigma"),
        (LOGNORMAL | {"covariance": np.eye(40)}, "does not go with covariance"),
        ({"censored": CLEAN < 1}, "True does not say which"),
        ({"censored": np.zeros(40), "loss": "huber"}, "does not go with loss"),
        ({"likelihood": "gamma"}, "poisson"),
    ],
)
def test_options_that_do_not_go_together(surrogate, options, words):
    with pytest.raises(OptionError, match=words):
        trom.invert(surrogate, counts() + 1, **options)


def test_only_counts_get_the_note_on_counts():
    bright = trom.build(lambda p: 40 * decay(p), BOX, [2, 20], 1e-6)
    assert "poisson" in trom.invert(bright, counts(gain=40)).notes[0]
    assert trom.invert(bright, counts(gain=40), **POISSON).notes == []
    assert trom.invert(bright, np.rint(40 * CLEAN + 10 * noise())).notes == []


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_every_singular_covariance_is_refused(surrogate, kind):
    for replicates in noise(20, 40):
        with pytest.raises(OptionError, match="39 of its 40"):
            trom.invert(surrogate, CLEAN, covariance=np.cov(replicates.T).astype(kind))


def test_a_small_group_of_large_values_does_not_mislead_the_search():
    def model(p):
        return np.r_[p[0] * np.exp(-p[2] * TIMES[::3]), p[1] * np.exp(-p[2] * TIMES[::10])]

    groups = np.repeat([0, 1], [14, 4])
    joint = trom.build(model, {"a": (0.5, 4), "b": (50, 400), "k": (0.1, 3)}, [2, 2, 30], 1e-8)
    Y = model([2, 200, 0.7]) + np.where(groups, 200, 0.1) * noise(1000)[:, :18]
    fits = trom.invert_many(joint, Y, noise_by=groups)
    assert np.abs(fits.x[:, 2] - 0.7).max() < 0.05


def test_a_sigma_is_matched_by_its_axes(surrogate):
    xarray = pytest.importorskip("xarray")
    levels = np.geomspace(0.2, 1, 3)[:, None, None] * np.ones((3, 3, 40))
    sigma = xarray.DataArray(0.1 * levels, dims=("x", "y", "t"))
    Y = sigma.copy(data=CLEAN + levels * noise(3, 3))
    right = trom.invert_many(surrogate, Y.values, sigma=sigma.values).stderr
    for given in (sigma.transpose("y", "t", "x"), sigma.isel(y=0, t=0)):
        assert trom.invert_many(surrogate, Y, sigma=given).stderr == pytest.approx(right)


def test_a_sigma_is_matched_by_its_labels_for_a_model_too():
    y = pd.Series(CLEAN + noise(), TIMES)
    sigma = pd.Series(np.linspace(0.05, 0.5, 40), TIMES)
    right = trom.invert(decay, y.to_numpy(), box=BOX, sigma=sigma.to_numpy())
    assert trom.invert(decay, y, box=BOX, sigma=sigma[::-1]).x == pytest.approx(right.x)


def test_an_end_that_another_parameters_bound_sets_is_open():
    box = {"k1": (0.1, 10), "k2": (2, 4)}
    ratio = trom.build(lambda p: decay([2.5, p[0] / p[1]]), box, [40, 12], 1e-6)
    with pytest.warns(UserWarning, match="k1 at its lower end .* k1 at its upper end"):
        trom.invert(ratio, CLEAN + noise(), sigma=0.1).interval()


def test_the_papers_method_keeps_the_starts_that_it_finished(surrogate):
    y = CLEAN + noise()
    fit = trom.invert(decay, y, box=BOX, stopping="paper", starts=4, max_calls=60)
    assert fit.success
    assert fit.x == pytest.approx(trom.invert(surrogate, y).x, rel=1e-5)


def test_the_example_of_photon_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "photon_image.py"))
    squares, poisson = example["biases"].values()
    assert squares < -0.1
    assert abs(poisson) < 0.01
    assert (tmp_path / "photon_image.png").exists()

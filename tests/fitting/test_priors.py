"""Posteriors with scipy's distributions as priors, against quadrature."""

import numpy as np
import pytest
from scipy import stats

import trom
from trom.errors import OptionError

Y = np.array([1.2, 0.4, 0.8])
SIGMA = 1.5

PRIORS = {
    "smooth": stats.gamma(2, scale=0.5),
    "with poles": stats.beta(0.5, 0.5, loc=1, scale=2),
    "with jumps": stats.uniform(2, 0.001),
    "with a gap": stats.rv_histogram(([1, 0, 3], [0.5, 1, 4, 4.5]), density=False),
    "narrow": stats.johnsonsu(0, 3e4, 3, 3),  # whose density underflows in most of the box
    "vague": stats.halfnorm(scale=1e7),
}
if hasattr(stats, "Normal"):
    PRIORS["of the newer kind"] = stats.Normal(mu=3, sigma=0.5)


def surrogate_on(scale):
    return trom.build(lambda p: np.full(3, p[0]), {"k": (0.01, 10, scale)}, nodes=60, order=6)


@pytest.mark.parametrize("scale", ["linear", "log"])
@pytest.mark.parametrize("name", PRIORS)
def test_a_prior_is_a_density_in_the_parameter_itself(name, scale):
    prior = PRIORS[name]
    ends = prior.cdf([0.01, 10])
    shares = ends[0] + (np.arange(20000) + 0.5) / 20000 * (ends[1] - ends[0])
    k = prior.ppf(shares) if hasattr(prior, "ppf") else prior.icdf(shares)
    weights = np.exp(-0.5 * np.sum((k[:, None] - Y) ** 2, axis=1) / SIGMA**2)
    posterior = trom.sample(surrogate_on(scale), Y, sigma=SIGMA, priors={"k": prior})
    draws = np.sort(posterior.draws.ravel())
    distance = np.searchsorted(draws, k) / len(draws) - np.cumsum(weights) / weights.sum()
    assert np.abs(distance).max() < 2 / np.sqrt(posterior.ess[0])
    assert posterior.ess[0] > 1000
    assert not posterior.warnings


def test_a_density_that_underflows_keeps_its_tails():
    posterior = trom.sample(surrogate_on("log"), Y, sigma=SIGMA, priors={"k": PRIORS["narrow"]})
    share_beyond_three_deviations = np.mean(np.abs(posterior.draws - 3) > 3e-4)
    assert share_beyond_three_deviations == pytest.approx(0.0027, abs=0.0015)


def test_uniform_on_a_log_scale_is_said_to_be_log_uniform():
    def notes(scale, priors):
        return " ".join(trom.sample(surrogate_on(scale), Y, sigma=1, priors=priors, draws=50).notes)

    assert "log-uniform" in notes("log", {"k": "uniform"})
    assert "log-uniform" not in notes("linear", {"k": "uniform"}) + notes("log", None)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (stats.poisson(3), "one continuous scipy distribution"),
        (stats.norm, "one continuous scipy distribution"),
        (stats.norm([1, 2]), "one continuous scipy distribution"),
        (stats.gamma(-1), "valid values"),
        (stats.multivariate_normal([0, 0]), "one continuous scipy distribution"),
        (stats.uniform(10, 1), "lies outside its bounds"),
        (stats.norm(20, 2), "lies outside its bounds"),
    ],
)
def test_what_cannot_be_a_prior_is_refused(prior, message):
    with pytest.raises(OptionError, match=message):
        trom.sample(surrogate_on("linear"), Y, sigma=1, priors={"k": prior})

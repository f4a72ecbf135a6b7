"""Bands against the textbook's formulas for a straight line, and the export to ArviZ."""

import pickle
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

import trom
from trom.errors import DataError, ModelError, OptionError

TIMES = np.linspace(0, 5, 12)
DESIGN = np.column_stack([np.ones(12), TIMES])
Y = DESIGN @ [2, 0.7] + 0.1 * np.random.default_rng(0).standard_normal(12)
BOX = {"a": (-10, 10), "b": (0.01, 10, "log")}


def line(p):
    return DESIGN @ p


@pytest.fixture(scope="module")
def surrogate():
    return trom.build(line, BOX, nodes=(2, 60), order=8, tol=1e-13)


@pytest.fixture(scope="module")
def posterior(surrogate):
    return trom.sample(surrogate, Y, sigma=0.1, priors={"b": stats.uniform(0, 20)})


def textbook(rows, sigma=None, level=0.95):
    x, squares, *_ = np.linalg.lstsq(DESIGN, Y)
    law = stats.norm(scale=sigma) if sigma else stats.t(10, scale=np.sqrt(squares[0] / 10))
    errors = np.sqrt(np.vecdot(rows @ np.linalg.inv(DESIGN.T @ DESIGN), rows))
    return rows @ x + np.multiply.outer([0, -1, 1], law.ppf((1 + level) / 2) * errors)


@pytest.mark.parametrize("sigma", [None, 0.1])
@pytest.mark.parametrize("route", ["surrogate", "refine", "model", "batch"])
def test_a_fit_has_the_textbook_band(surrogate, sigma, route):
    if route == "model":
        fit = trom.invert(line, Y, box=BOX, sigma=sigma)
    elif route == "batch":
        fit = trom.invert_many(surrogate, [2 * Y, Y], sigma=sigma)[1]
    else:
        fit = trom.invert(surrogate, Y, sigma=sigma, refine=line if route == "refine" else None)
    assert np.array(fit.predict(level=0.9)) == pytest.approx(textbook(DESIGN, sigma, 0.9), abs=2e-5)
    forecast = pickle.loads(pickle.dumps(fit)).predict(lambda p: p[0] + 20 * p[1])
    assert all(isinstance(number, float) for number in forecast)
    assert forecast == pytest.approx(textbook(np.array([1, 20]), sigma), abs=1e-4)


def test_a_function_keeps_its_shape_and_may_be_vectorized_or_jitter(surrogate):
    fit = trom.invert(surrogate, Y)
    expected = textbook(DESIGN)
    table = fit.predict(lambda p: line(p).reshape(3, 4))
    assert np.array(table) == pytest.approx(expected.reshape(3, 3, 4), abs=2e-5)
    batch = fit.predict(lambda points: points @ DESIGN.T, vectorized=True)
    assert np.array(batch) == pytest.approx(expected, abs=2e-5)
    assert np.array(fit.predict(lambda p: line(p).round(3))) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("fixed", [{"a": 2}, {"a": 2, "b": 0.7}])
def test_fixed_parameters_add_nothing(surrogate, fixed):
    value, lower, upper = trom.invert(surrogate, Y, sigma=0.1, box=fixed).predict()
    error = 0.1 * TIMES / np.linalg.norm(TIMES) * ("b" not in fixed)
    assert upper - value == pytest.approx(1.959964 * error, abs=1e-5)
    assert value - lower == pytest.approx(upper - value)


def test_outputs_are_known_even_where_the_parameters_are_not():
    def product(p):
        return p[0] * p[1] * TIMES

    y = product([1, 2]) + 0.05 * np.random.default_rng(1).standard_normal(12)
    box = [(0.5, 3), (0.5, 3)]
    for target in (trom.build(product, box, nodes=3, tol=1e-12), product):
        fit = trom.invert(target, y, sigma=0.05, box=box)
        with pytest.warns(UserWarning, match="only as good as the fit"):
            value, _, upper = fit.predict()
        assert upper - value == pytest.approx(1.96 * 0.05 * TIMES / np.linalg.norm(TIMES), abs=2e-3)
        with pytest.warns(UserWarning, match="only as good"), pytest.warns(match="is rough"):
            _, lower, upper = fit.predict(lambda p: p[0])
        assert upper - lower > 2.5  # the whole box


def test_a_band_that_cannot_be_trusted_says_so(surrogate):
    fit = trom.invert(surrogate, Y, sigma=0.1)
    with pytest.warns(UserWarning, match="far from linear"):
        fit.predict(lambda p: np.exp(60 * p[1]))
    with pytest.raises(ModelError, match="function to predict failed at a="):
        fit.predict(lambda p: np.nan)
    with pytest.raises(OptionError, match="level="):
        fit.predict(0.9)
    with pytest.raises(DataError, match="give sigma"):
        trom.invert(surrogate, np.where(TIMES < 0.5, Y, np.nan)).predict()
    with pytest.raises(DataError, match="no estimate"):
        trom.invert_many(surrogate, [Y, np.nan * Y])[1].predict()


def test_a_posterior_has_the_textbook_band(posterior):
    copy = pickle.loads(pickle.dumps(posterior))
    assert np.array(copy.predict()) == pytest.approx(textbook(DESIGN, 0.1), abs=0.008)
    ends = posterior.predict(lambda p: 1 / p[:, 1], draws=16000, vectorized=True)[1:]
    assert ends == pytest.approx(1 / posterior.interval()[1, ::-1])


def test_a_calibration_has_the_textbook_band_at_no_further_calls():
    calls = []

    def counted(p):
        calls.append(p)
        return line(p)

    run = trom.calibrate(counted, {"a": (-10, 10), "b": (0, 10)}, Y, sigma=0.1)
    before = len(calls)
    expected = textbook(DESIGN, 0.1)
    assert np.array(run.fit.predict()) == pytest.approx(expected, abs=0.015)
    assert np.array(run.posterior.predict()) == pytest.approx(expected, abs=0.015)
    assert len(calls) == before


def test_leave_one_out_agrees_with_refitting(surrogate):
    arviz = pytest.importorskip("arviz")
    y = Y.copy()
    y[4] = np.nan
    seen = np.flatnonzero(~np.isnan(y))
    data = trom.sample(surrogate, y, sigma=0.1, priors={"b": stats.uniform(0, 20)}).to_arviz()
    assert np.array_equal(data["observed_data"]["observation"], seen)
    assert data["observed_data"]["y"].values == pytest.approx(y[seen])
    exact = []
    for left_out in seen:
        rows = DESIGN[seen[seen != left_out]]
        x = np.linalg.lstsq(rows, y[seen[seen != left_out]])[0]
        leverage = DESIGN[left_out] @ np.linalg.solve(rows.T @ rows, DESIGN[left_out])
        law = stats.norm(DESIGN[left_out] @ x, 0.1 * np.sqrt(1 + leverage))
        exact.append(law.logpdf(y[left_out]))
    loo = arviz.loo(data, pointwise=True)
    found = loo.loo_i if arviz.__version__.startswith("0.") else loo.elpd_i
    assert found.values == pytest.approx(exact, abs=0.05)


LAWS = {
    "poisson": ({"likelihood": "poisson"}, lambda m, y: stats.poisson.logpmf(y, m)),
    "lognormal": (
        {"likelihood": "lognormal", "sigma": 0.3},
        lambda m, y: stats.lognorm.logpdf(y, 0.3, scale=m),
    ),
    "censored": (
        {"sigma": 1.0, "censored": np.array([-1, -1, *[0] * 9, 1])},
        lambda m, y: np.concatenate(
            [
                stats.norm.logcdf(y - m)[..., :2],
                stats.norm.logpdf(y - m)[..., 2:-1],
                stats.norm.logsf(y - m)[..., -1:],
            ],
            axis=-1,
        ),
    ),
}
COUNTS = np.array([2.0, 2, 3, 2, 4, 3, 5, 4, 6, 5, 7, 6])


@pytest.mark.parametrize("law", LAWS)
def test_each_likelihood_has_scipys_density_and_the_band_of_its_curvature(surrogate, law):
    pytest.importorskip("arviz")
    options, log_density = LAWS[law]
    posterior = trom.sample(surrogate, COUNTS, draws=300, **options)
    data = posterior.to_arviz()
    expected = log_density(posterior.draws @ DESIGN.T, COUNTS)
    assert data["log_likelihood"]["y"].values == pytest.approx(expected, abs=1e-5)
    assert data["observed_data"]["y"].values == pytest.approx(COUNTS)
    if law == "censored":
        assert np.array_equal(data["constant_data"]["censored"], options["censored"])

    value, _, upper = trom.invert(surrogate, COUNTS, **options).predict()
    below, at, above = (log_density(value + step, COUNTS) for step in (-1e-3, 0, 1e-3))
    hessian = DESIGN.T * (2 * at - below - above) / 1e-6 @ DESIGN
    errors = np.sqrt(np.vecdot(DESIGN @ np.linalg.inv(hessian), DESIGN))
    assert upper - value == pytest.approx(1.96 * errors, rel=0.1)  # The expected curvature differs.


def test_a_band_of_counts_is_never_negative(surrogate):
    counts = [1, 0, 0, 1, 2, 1, 3, 2, 2, 4, 3, 5]
    with warnings.catch_warnings(action="ignore"):
        value, lower, upper = trom.invert(surrogate, counts, likelihood="poisson").predict()
    assert lower[0] == 0 < value[0] < upper[0] / 2


@pytest.mark.parametrize("names", [("draw", "draw_"), ("chain", "y"), ("draw", "observation")])
def test_no_parameter_is_lost_to_a_name_that_arviz_uses(names):
    pytest.importorskip("arviz")
    surrogate = trom.build(line, dict.fromkeys(names, (0, 3)), nodes=2)
    posterior = trom.sample(surrogate, Y, sigma=0.1, draws=200)
    with pytest.warns(UserWarning, match=f"cannot take the name '{names[0]}'"):
        exported = posterior.to_arviz()["posterior"].data_vars
    assert np.array_equal(np.stack(list(exported.values()), axis=-1), posterior.draws)


def test_a_missing_library_is_named(surrogate, posterior, monkeypatch):
    fits = trom.invert_many(surrogate, [Y])
    monkeypatch.setitem(sys.modules, "pandas", None)
    monkeypatch.setitem(sys.modules, "arviz", None)
    for method in (fits.to_frame, posterior.to_frame, posterior.to_arviz):
        with pytest.raises(trom.TromError, match="pip install"):
            method()

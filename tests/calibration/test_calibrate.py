"""Posteriors against quadrature of the true model, and fits against scipy."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

import trom
from trom.errors import DataError, ModelError, OptionError, ShapeError

TIMES = np.linspace(0, 5, 25)
BOX = {"a": (0.5, 4), "k": (0.1, 3, "log")}
SIGMA = 0.05


def decay(p):
    return p[0] * np.exp(-p[1] * TIMES)


Y = decay([2, 0.7]) + SIGMA * np.random.default_rng(0).standard_normal(25)
BEST, COVARIANCE = curve_fit(
    lambda _, *p: decay(p), TIMES, Y, [2, 0.7], sigma=np.full(25, SIGMA), absolute_sigma=True
)
STDERR = np.sqrt(np.diag(COVARIANCE))


def calibrate(model=decay, box=BOX, y=Y, **options):
    return trom.calibrate(model, box, y, draws=1000, **options)


def gap(run, log_density):
    """The largest between the draws' marginal distribution functions and those on a fine grid."""
    box = run.posterior.box
    draws = box.to_unit(run.posterior.draws.reshape(-1, 2))
    lower = np.maximum(draws.min(axis=0) - np.ptp(draws, axis=0), 0)
    upper = np.minimum(draws.max(axis=0) + np.ptp(draws, axis=0), 1)
    edges = np.linspace(lower, upper, 301).T
    grid = np.stack(np.meshgrid(*(edges[:, 1:] + edges[:, :-1]) / 2, indexing="ij"), axis=-1)
    a, k = np.moveaxis(box.from_unit(grid), -1, 0)[..., None]
    logarithms = log_density(a, k).sum(axis=-1)
    weights = np.exp(logarithms - logarithms.max())
    gaps = []
    for axis in range(2):
        exact = np.cumsum(weights.sum(axis=1 - axis)) / weights.sum()
        gaps.append(np.abs((draws[:, axis, None] <= edges[axis, 1:]).mean(axis=0) - exact).max())
    return max(gaps)


def normal(a, k):
    return -0.5 * ((decay([a, k]) - Y) / SIGMA) ** 2


@pytest.fixture(scope="module")
def run():
    return calibrate(sigma=SIGMA)


def test_the_fit_and_the_posterior_of_a_decay(run):
    assert run.converged and run.fit.trusted and not run.warnings
    assert run.model_calls <= 45 and run.rounds <= 10
    assert np.all(np.abs(run.fit.x - BEST) < 0.1 * STDERR)
    assert run.fit.stderr == pytest.approx(STDERR, rel=0.02)
    assert run.fit.residual == pytest.approx(np.linalg.norm(decay(run.fit.x) - Y) / SIGMA)
    assert gap(run, normal) < 0.05


def test_intervals_and_bands_cost_no_calls():
    points = []
    found = calibrate(lambda p: points.append(p) or decay(p), sigma=SIGMA, max_calls=8000)
    exact = trom.invert(decay, Y, sigma=SIGMA, box=BOX)
    assert np.all(np.abs(found.fit.interval() - exact.interval()) < 0.05 * STDERR[:, None])
    assert found.posterior.predict()[0] == pytest.approx(decay(BEST), abs=0.1 * SIGMA)
    assert len(points) == found.model_calls <= 45


def test_the_result_can_be_printed_saved_and_drawn(run):
    assert f"Converged after {run.model_calls} calls" in str(run)
    assert json.loads(json.dumps(run.as_dict()))["fit"]["x"] == run.fit.x.tolist()
    assert str(pickle.loads(pickle.dumps(run))) == str(run)
    assert "<td>a</td>" in run._repr_html_()
    assert len(run.plot_calls().axes[1].lines[0].get_xdata()) == run.model_calls


COUNTS = np.random.default_rng(1).poisson(decay([3.5, 0.4]))
POSITIVE = decay([2, 0.7]) * np.exp(0.2 * np.random.default_rng(2).standard_normal(25))
BELOW = Y < 0.3
HALVES = np.arange(25) < 12


def _censored(a, k):
    return np.where(BELOW, stats.norm.logcdf(0.3, decay([a, k]), SIGMA), normal(a, k))


def _two_levels(a, k):
    squares = (decay([a, k]) - Y) ** 2
    parts = [
        -part.sum() / 2 * np.log(squares[..., part].sum(axis=-1)) for part in (HALVES, ~HALVES)
    ]
    return np.stack(parts, axis=-1)


@pytest.mark.parametrize(
    ("options", "log_density"),
    [
        (
            {"y": COUNTS, "likelihood": "poisson"},
            lambda a, k: COUNTS * np.log(decay([a, k])) - decay([a, k]),
        ),
        (
            {"y": POSITIVE, "likelihood": "lognormal", "sigma": 0.2},
            lambda a, k: -0.5 * (np.log(decay([a, k]) / POSITIVE) / 0.2) ** 2,
        ),
        ({"y": np.maximum(Y, 0.3), "censored": -1 * BELOW, "sigma": SIGMA}, _censored),
        ({"noise_by": HALVES.astype(int)}, _two_levels),
        (
            {"sigma": SIGMA, "priors": {"a": stats.norm(1.9, 0.02)}},
            lambda a, k: normal(a, k) - 0.5 * ((a - 1.9) / 0.02) ** 2 / 25,
        ),
    ],
    ids=["poisson", "lognormal", "censored", "noise_by", "prior"],
)
def test_other_likelihoods_and_a_prior(options, log_density):
    found = calibrate(**options)
    assert found.converged
    assert gap(found, log_density) < 0.07


def test_a_robust_loss_resists_an_outlier():
    found = calibrate(y=Y + 2.0 * (np.arange(25) == 3), loss="cauchy")
    assert found.converged
    assert np.all(np.abs(found.posterior.mean - BEST) < 1.5 * STDERR)


def test_a_mirror_image_gets_its_half_of_the_draws():
    found = calibrate(lambda p: decay([p[0] ** 2, p[1]]), BOX | {"a": (-3, 2)}, sigma=SIGMA)
    assert np.mean(found.posterior.draws[..., 0] > 0) == pytest.approx(0.5, abs=0.07)
    assert found.converged and not found.fit.trusted


def test_the_best_of_many_minima_is_found():
    def wave(p):
        return np.cos(p[0] * 2 * TIMES)

    found = calibrate(wave, {"w": (0.1, 6)}, wave([4.2]) + Y - decay([2, 0.7]))
    assert found.fit.x == pytest.approx([4.2], abs=0.01)
    assert "searches reached this fit" in " ".join([*found.posterior.notes, *found.warnings])
    assert "searches" not in str(calibrate(sigma=SIGMA))


def jittering(p):
    return decay(p) + 0.002 * np.random.default_rng(p.view(np.uint64)).standard_normal(25)


def printing_four_digits(p):
    return np.array([float(f"{value:.3e}") for value in decay(p)])


def reading_three_decimals(p):
    return decay(np.round(p, 3))


@pytest.mark.parametrize("model", [jittering, printing_four_digits, reading_three_decimals])
def test_errors_stay_right_for_a_model_that_is_not_smooth(model):
    fit = trom.invert(model, Y, sigma=SIGMA, box=BOX)
    assert fit.trusted
    assert fit.stderr == pytest.approx(STDERR, rel=0.07)
    assert np.all(np.abs(fit.x - BEST) < 0.2 * STDERR)


def test_fits_that_rest_on_differences_of_jitter_are_not_trusted():
    penalised = trom.invert(jittering, Y, 1e-3, sigma=SIGMA, box=BOX)
    batch = trom.invert_many(jittering, Y[None], sigma=SIGMA, box=BOX)
    assert "jitter" in penalised.warnings[-1]
    assert not batch.trusted.any()


def test_too_few_calls_give_the_best_so_far_with_a_warning():
    found = calibrate(sigma=SIGMA, max_calls=12)
    assert found.model_calls <= 12
    assert not found.converged and not found.fit.trusted
    assert any("calls ran out" in warning for warning in found.warnings)


def test_failures_are_skipped_on_request_and_warned_of_only_where_they_matter():
    def fails_above(limit):
        return lambda p: decay(p) * (np.nan if p[0] > limit else 1)

    with pytest.raises(ModelError, match="skip"):
        calibrate(fails_above(2.6), sigma=SIGMA)
    away = calibrate(fails_above(2.6), sigma=SIGMA, failures="skip")
    assert away.converged and not away.warnings and gap(away, normal) < 0.05
    within = calibrate(fails_above(BEST[0]), sigma=SIGMA, failures="skip")
    assert any("model failed at" in warning for warning in within.warnings)
    assert np.mean(within.posterior.draws[..., 0] > BEST[0] + 0.5 * STDERR[0]) < 0.1
    with pytest.raises(ModelError, match="too few to go on"):
        calibrate(fails_above(0), failures="skip")


def test_data_without_noise_are_fitted_and_the_errors_disowned():
    found = calibrate(y=decay([2, 0.7]))
    assert found.fit.x == pytest.approx([2, 0.7], rel=1e-5)
    assert any("fitted exactly" in warning for warning in found.warnings)


class Killed(BaseException):
    pass


def test_a_killed_run_resumes_to_the_same_result(run, tmp_path):
    points = []
    limit = run.model_calls - 10

    def mortal(p):
        if len(points) == limit:
            raise Killed
        points.append(p)
        return decay(p)

    options = {"sigma": SIGMA, "store": tmp_path, "model_id": "decay", "recheck": False}
    with pytest.raises(Killed):
        calibrate(mortal, **options)
    other = calibrate(y=Y + 0.01, **options)  # The store grows in the meantime.
    limit = None
    resumed = calibrate(mortal, **options)
    assert np.array_equal(resumed.posterior.draws, run.posterior.draws)
    assert len(points) <= run.model_calls + 4  # Calls this quick are stored several at a time.
    assert other.converged and other.model_calls < run.model_calls


def test_a_surrogate_gives_a_head_start_and_refined_fits_keep_their_calls(run, tmp_path):
    rough = trom.build(decay, BOX, nodes=4)
    found = calibrate(sigma=SIGMA, surrogate=rough)
    assert found.converged and gap(found, normal) < 0.05
    assert found.model_calls < run.model_calls

    points = []
    options = {"sigma": SIGMA, "store": tmp_path, "model_id": "decay"}
    first = trom.invert(rough, Y, refine=decay, **options)
    again = trom.invert(rough, Y, refine=lambda p: points.append(p) or decay(p), **options)
    assert np.array_equal(first.x, again.x)
    assert len(points) <= 5 < again.model_calls  # those that check the store


def test_frames_and_files_are_matched_by_name(tmp_path):
    def table(p):
        columns = {"A": decay(p), "B": p[0] - decay(p)}
        return pd.DataFrame(columns, pd.Index(TIMES, name="time"))

    data = table(BEST)[["B", "A"]].iloc[:1:-1]
    data.to_csv(tmp_path / "data.csv")
    for y in (data, tmp_path / "data.csv"):
        found = calibrate(table, y=y, sigma={"B": 0.1, "A": SIGMA})
        assert np.all(np.abs(found.fit.x - BEST) < 0.1 * found.fit.stderr)
    with pytest.raises(DataError, match="where the model gives none"):
        calibrate(table, y=data.set_axis(data.index - 0.01), sigma=SIGMA)


def test_a_fixed_parameter_keeps_its_place(capsys):
    found = calibrate(box=BOX | {"a": (2, 2)}, sigma=SIGMA, progress=True)
    exact = trom.invert(decay, Y, sigma=SIGMA, box=BOX | {"a": (2, 2)})
    assert found.fit.stderr == pytest.approx(exact.stderr, rel=0.02)
    assert found.posterior.mean == pytest.approx(exact.x, abs=0.2 * exact.stderr[1])
    assert capsys.readouterr().err.count("round ") == found.rounds


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"max_calls": 5}, OptionError, "max_calls"),
        ({"box": {"a": (2, 2), "k": (1, 1)}}, OptionError, "nothing to calibrate"),
        ({"surrogate": decay}, OptionError, "trom.build"),
        ({"y": Y[:20]}, ShapeError, "y has 20"),
        ({"y": np.where(TIMES < 0.3, Y, np.nan)}, DataError, "give sigma"),
    ],
)
def test_bad_input_is_refused(options, error, words):
    with pytest.raises(error, match=words):
        calibrate(**options)

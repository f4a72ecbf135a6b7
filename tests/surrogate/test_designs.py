"""Runs that are not well spread: the error that `from_samples` claims, and the fits it trusts."""

import json
import pickle

import numpy as np
import pytest
from maps import relative_error

import trom
from benchmarks.accuracy import designs
from trom.adaptive.advice import describe
from trom.adaptive.coverage import Coverage, uncrowded
from trom.errors import ToleranceWarning

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.linspace(0, 5, 25)
BOX = trom.Box({"a": (0.5, 4), "k": (0.1, 3)})
SIGMA = 0.05


def model(points):
    return points[..., :1] * np.exp(-points[..., 1:] * TIMES)


def true_error(surrogate):
    points = BOX.sample(1000, np.random.default_rng(0))
    return relative_error(surrogate(points), model(points))


def measured(*point):
    return np.random.default_rng(1).normal(model(np.array(point)), SIGMA)


def factorial(levels_of_k):
    rates = np.linspace(0.1, 3, levels_of_k)
    return np.array([(a, k) for a in np.linspace(0.5, 4, 8) for k in rates])


@pytest.fixture(scope="module")
def partial():
    points = np.random.default_rng(0).uniform([0.5, 1.2], [4, 3], (40, 2))
    with pytest.warns(ToleranceWarning, match=r"no run has k between 0\.1 and 1\.2"):
        return trom.from_samples(points, model(points), BOX, tol=0.9)


def test_a_part_of_the_box_counts_in_the_error_and_meets_no_tol(partial):
    assert 1 / 3 < true_error(partial) / partial.rms_error < 3
    assert partial.rms_error < partial.tol
    assert not partial.tol_met
    assert "far from every run" in describe(partial)


def test_only_fits_near_the_runs_are_trusted(partial):
    near = measured(3, 2)
    far = measured(3, 0.8)
    fits = trom.invert_many(partial, [near, far], sigma=SIGMA)
    assert fits.trusted.tolist() == [True, False]
    assert fits.reasons["far from runs"].tolist() == [False, True]
    assert "far from every run" in " ".join(trom.invert(partial, far, sigma=SIGMA).warnings)

    refined = trom.invert(partial, far, sigma=SIGMA, refine=model)
    assert "far from every run" not in " ".join(refined.warnings)
    assert refined.x == pytest.approx([3, 0.8], abs=0.1)


def test_a_posterior_far_from_the_runs_says_so(partial):
    posterior = trom.sample(partial, measured(3, 0.8), sigma=SIGMA, draws=200)
    assert "of the draws lie far from every run" in " ".join(posterior.warnings)


def test_the_unsampled_region_is_saved_in_a_version_of_its_own(partial, tmp_path):
    def saved_version(surrogate):
        surrogate.save(tmp_path / "s.npz")
        with np.load(tmp_path / "s.npz") as archive:
            return json.loads(archive["header"].tobytes())["version"]

    assert saved_version(trom.Surrogate(partial.grid, partial.tensor)) == 2
    assert saved_version(partial) == 3
    for copy in (trom.load(tmp_path / "s.npz"), pickle.loads(pickle.dumps(partial))):
        assert copy.far_from_runs([[3, 2], [3, 0.8]]).tolist() == [False, True]
        assert not copy.tol_met


@pytest.mark.parametrize(
    ("levels", "words"), [(3, "no run has k between"), (5, "too few different values of k")]
)
def test_few_levels_of_a_parameter_are_named(levels, words):
    points = factorial(levels)
    with pytest.warns(ToleranceWarning, match=words):
        surrogate = trom.from_samples(points, model(points), BOX, tol=0.01)
    assert 0.01 < true_error(surrogate) < 3 * surrogate.rms_error
    assert not surrogate.tol_met
    assert not trom.invert(surrogate, measured(3.3, 0.5), sigma=SIGMA).trusted


@pytest.mark.parametrize("offset", [1e-7, 1e-5, 1e-3])
def test_near_repeats_do_not_hide_the_error(offset):
    runs = BOX.sample(12, np.random.default_rng(3))
    points = np.vstack([runs, runs * (1 - offset)])
    with pytest.warns(ToleranceWarning):
        surrogate = trom.from_samples(points, model(points), BOX, tol=1e-3)
    assert true_error(surrogate) < 3 * surrogate.rms_error


def test_runs_for_finite_differences_are_tested_without_their_neighbours():
    """Leaving out one run at a time claims a quarter of this error."""

    def radiance(points):
        length = np.linspace(0.4, 8, 16)
        return length ** (-5 - points[:, 1:]) / np.expm1(14388 / (length * points[:, :1]))

    box = trom.Box([(900, 1800), (0, 1)])
    rng = np.random.default_rng([0, 0])
    points = box.from_unit(designs.near_repeats(rng.choice([30, 60]), 2, rng))
    surrogate = trom.from_samples(points, radiance(points), box)
    others = box.sample(2000, rng)
    assert relative_error(surrogate(others), radiance(others)) < 3 * surrogate.rms_error


def judge(design, count, dim):
    """The share of the cube that is unsampled, and the share of the runs that is uncrowded."""
    rng = np.random.default_rng([count, dim])
    probes = rng.random((512, dim))
    unit = design(count, dim, rng)
    unsampled = Coverage(unit, np.empty((0, dim)), probes).is_unsampled(probes)
    return unsampled.mean(), uncrowded(unit, probes).mean()


@pytest.mark.parametrize("design", designs.WELL_SPREAD.values())
@pytest.mark.parametrize(("count", "dim"), [(30, 1), (12, 2), (300, 2), (40, 4), (60, 10)])
def test_well_spread_runs_leave_nothing_unsampled(design, count, dim):
    unsampled, kept = judge(design, count, dim)
    assert unsampled == 0
    assert kept > 0.65


@pytest.mark.parametrize(
    "design",
    [designs.one_at_a_time, designs.clusters, designs.optimiser_path, designs.part_of_a_range],
)
@pytest.mark.parametrize("dim", [2, 3, 5])
def test_other_runs_leave_a_part_unsampled_or_are_crowded(design, dim):
    unsampled, kept = judge(design, 100, dim)
    assert unsampled > 0.05 or kept < 0.5

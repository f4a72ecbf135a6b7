"""The regression against dense linear algebra, and the particles against a known density."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from trom.calibration.journal import Journal
from trom.calibration.particles import Particles
from trom.calibration.process import Process, Training
from trom.calibration.proposal import gaussian, proposal_for


@pytest.fixture(scope="module")
def process():
    rng = np.random.default_rng(0)
    points = rng.random((30, 3))
    values = np.sin(4 * points @ rng.standard_normal((3, 5))) + 0.01 * rng.standard_normal((30, 5))
    training = Training(points, values, np.arange(30) < 12, rng.random(30), rng.random((3, 3)))
    return Process(training, None)


def test_the_process_is_universal_kriging(process):
    points, values, *_ = process.training
    new = np.random.default_rng(1).random((7, 3))
    known = process._features(points)
    system = np.block(
        [[known + np.eye(30, 34) * process.nuggets[:, None]], [known[:, 30:].T, np.zeros((4, 4))]]
    )
    features = process._features(new)
    weights = np.linalg.solve(system, features.T).T
    mean, variance = process.predict(new)
    assert mean == pytest.approx(weights[:, :30] @ values, abs=1e-6)
    assert variance == pytest.approx(1 - np.vecdot(weights, features), rel=1e-4)
    assert np.diag(process.covariance(new)) == pytest.approx(variance, rel=1e-4)

    without_first = np.linalg.solve(system[1:, 1:], system[1:, 0])[:29] @ values[1:]
    assert process.loo_residuals[0] == pytest.approx(values[0] - without_first, abs=1e-6)


def test_the_gradient_of_the_tuning(process):
    settings = np.array([0.5, -1, 0, -1, -6, -7])
    differences = approx_fprime(settings, lambda at: process._loss(at)[0], 1e-6)
    assert process._loss(settings)[1] == pytest.approx(differences, rel=1e-3, abs=1e-5)


def test_particles_fill_a_curved_ridge_that_is_ten_thousand_times_as_long_as_thick():
    def energy(points):
        along = points[:, 0] - 0.5
        return 0.5 * (along / 0.1) ** 2 + 0.5 * ((points[:, 1] - 0.3 - along**2) / 1e-5) ** 2

    guess = gaussian(np.array([0.5, 0.3]), 1e-3 * np.eye(2))
    points = Particles(energy, guess, 1000, np.random.default_rng(0)).points
    assert points[:, 0].mean() == pytest.approx(0.5, abs=0.015)
    assert points[:, 0].std() == pytest.approx(0.1, rel=0.12)
    assert energy(points).mean() == pytest.approx(1, abs=0.2)


def test_particles_creep_along_a_ridge_of_which_they_knew_one_side():
    def floor(along):
        return np.column_stack([along, 0.1 * np.exp(2 * along), 0.2 / (along + 0.3)])

    def energy(points):
        across = (points - floor(points[:, 0])) / 1e-6
        return 0.5 * ((points[:, 0] - 0.5) / 0.1) ** 2 + 0.5 * np.sum(across**2, axis=1)

    rng = np.random.default_rng(0)
    known = floor(rng.uniform(0.5, 0.65, 500)) + 1e-6 * rng.standard_normal((500, 3))
    particles = Particles(energy, proposal_for(known, 4), 1000, rng)
    particles.fill_ridge()
    assert np.mean(particles.points[:, 0] < 0.5) == pytest.approx(0.5, abs=0.1)


def test_a_journal_is_followed_only_as_far_as_the_plans_agree(tmp_path):
    first = Journal(tmp_path, [b"run"])
    for number in range(3):
        first.record(number, "plan", np.full((1, 1), number))
    again = Journal(tmp_path, [b"run"])
    assert again.recall(0, "plan") == 0
    assert again.recall(1, "another plan") is None
    assert again.recall(2, "plan") is None
    assert Journal(tmp_path, [b"another run"]).recall(0, "plan") is None


def test_a_round_in_the_first_format_is_recalled():
    journal = Journal(Path(__file__).parents[1] / "data" / "rounds_v1", [b"run"])
    assert journal.recall(1, "2 to design").tolist() == [[0.25, 0.5], [0.75, 0.125]]

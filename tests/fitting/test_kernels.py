"""The compiled parts against dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import DECAY_BOX, decay, noisy_decay, random_train, unit_box

import trom
from trom.fitting import starts
from trom.fitting.observations import RawData
from trom.fitting.options import Options
from trom.fitting.problem import pose
from trom.results.statistics import statistics


@given(st.integers(1, 19), st.integers(1, 9), st.integers(1, 3), st.integers(0, 1000))
def test_the_interpolation_for_every_rank_and_order(rank, order, dim, seed):
    """With as many nodes as the order, the interpolant is one polynomial along each axis."""
    nodes, point = max(order, 2), np.random.default_rng(seed).random(dim)
    train = random_train((rank + 2, *[nodes] * dim), rank, seed)
    surrogate = trom.Surrogate(trom.Grid(unit_box(dim), nodes), train, nodes)
    basis = np.polynomial.polynomial.polyfit(np.linspace(-1, 1, nodes), np.eye(nodes), nodes - 1)
    for sloped in range(-1, dim):
        wanted = train.full()
        for axis in reversed(range(dim)):
            coefficients = np.polynomial.polynomial.polyder(basis, int(axis == sloped), 2)
            wanted = wanted @ np.polynomial.polynomial.polyval(2 * point[axis] - 1, coefficients)
        found = surrogate(point) if sloped < 0 else surrogate.jacobian(point)[:, sloped]
        assert found == pytest.approx(wanted, abs=1e-9 * np.abs(wanted).max())


@given(st.integers(1, 5), st.integers(8, 30), st.integers(0, 1000))
def test_statistics(dim, length, seed):
    rng = np.random.default_rng(seed)
    jacobian, errors = (
        rng.standard_normal((length, dim)) * 10.0 ** rng.integers(-4, 4, dim),
        rng.random(length) / 100,
    )
    inverse = np.linalg.pinv(jacobian)
    residual = (noise := rng.standard_normal(length)) - jacobian @ inverse @ noise
    linearised = np.vstack([residual, jacobian.T])[None].copy()
    weights = np.ones((1, length))
    free = np.ones(dim, bool)
    found = statistics(linearised, errors[None], weights, free, np.ones(1), 2, np.zeros(1))
    assert np.diag(found.covariance[0]) == pytest.approx(np.diag(inverse @ inverse.T), rel=1e-6)
    assert found.shift[0] == pytest.approx(np.abs(inverse) @ errors, rel=1e-6)
    correlation = residual[2:] @ residual[:-2] / (residual @ residual)
    assert found.serial_correlation[0] == pytest.approx(correlation)
    sizes, leverage = np.abs(residual) - 3 * errors, np.diag(jacobian @ inverse)
    wanted = [*np.sort(sizes)[:-4:-1], max(sizes / np.sqrt(np.maximum(1 - leverage, 1e-2)))]
    assert [*found.largest[0], found.studentised[0]] == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize(
    "weights", [None, np.linspace(1, 9, 40), np.arange(40.0) % 3], ids=["none", "shared", "own"]
)
@pytest.mark.parametrize("table_size", [1 << 23, 512 * 7])
def test_the_first_start_is_the_best_candidate(decay_surrogate, weights, table_size, monkeypatch):
    monkeypatch.setattr(starts, "_SQUARES", table_size)
    problem = pose(decay_surrogate, (40,), Options(lam=0.3))
    y = noisy_decay()
    observations = problem.noise.observe(RawData(y[None], weights))
    points, order, _ = starts.best_starts(problem, observations, 16, 0.3)
    misfits = (decay_surrogate(points) - y) * (1 if weights is None else weights)
    assert order[0, 0] == np.argmin(np.vecdot(misfits, misfits) + 0.3 * problem.distances(points))


def test_the_starts_do_not_grow_with_the_grid():
    counts = []
    for nodes in (30, 3000):
        surrogate = trom.build(decay, DECAY_BOX, [2, nodes, 2], 1e-4)
        counts.append(trom.invert(surrogate, noisy_decay()).nfev)
        problem = pose(surrogate, (40,), Options())
        observations = problem.noise.observe(RawData(noisy_decay()[None]))
        assert len(starts.best_starts(problem, observations, 16, 0.0).points) == 512
    assert counts[1] <= counts[0] + 5


@pytest.mark.parametrize("start", [[0.1, 0.1], [0.9, 0.3], [0.45, 1.0]])
def test_a_minimum_on_a_kink_is_found_exactly(start):
    surrogate = trom.build(
        lambda p: [abs(p[0] - 0.5) + 1, p[1] + 0.2 * p[0]], unit_box(2), 5, 1e-14, order=2
    )
    assert trom.invert(surrogate, [0.0, 0.7], start=start).x == pytest.approx([0.5, 0.6], abs=1e-7)

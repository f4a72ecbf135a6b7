"""The paper's method as the core has it, against scipy and against the front door."""

import numpy as np
import pytest
from maps import DECAY_BOX, decay, noisy_decay
from scipy.optimize import least_squares

import trom
from trom.core.gauss_newton import OUT_OF_ITERATIONS
from trom.core.initial_guess import initial_guess
from trom.core.inversion import invert_model, invert_surrogate

LAM = 0.01


def minimiser(function, y, box):
    def residual(x):
        return np.r_[function(x) - y, np.sqrt(LAM) * (x - box.centre)]

    bounds = box.lower, box.upper
    return least_squares(residual, box.centre, bounds=bounds, xtol=1e-14, ftol=1e-14).x


@pytest.mark.parametrize("route", [{}, {"reduced": False, "differences": True}])
def test_gauss_newton_on_a_surrogate(decay_surrogate, route):
    box = decay_surrogate.box
    y = noisy_decay()
    found = invert_surrogate(decay_surrogate, y, LAM, box.centre, box.centre, **route)
    assert found.status != OUT_OF_ITERATIONS
    assert found.x == pytest.approx(minimiser(decay_surrogate, y, box), rel=1e-4)
    assert found.residual == pytest.approx(np.linalg.norm(decay_surrogate(found.x) - y))
    assert found.path[[0, -1]] == pytest.approx(np.array([box.centre, found.x]))


def test_a_batch_gives_what_trom_invert_gives(decay_surrogate):
    box = decay_surrogate.box
    rng = np.random.default_rng(0)
    data = decay_surrogate(box.sample(4, rng))
    starts = box.sample(4, rng)
    batch = invert_surrogate(decay_surrogate, data, LAM, box.centre, starts)
    for row, (y, start) in enumerate(zip(data, starts, strict=True)):
        fit = trom.invert(decay_surrogate, y, LAM, start=start, stopping="paper")
        assert batch.x[row] == pytest.approx(fit.x, rel=1e-9)
        assert (batch.nit[row], batch.nfev[row]) == (fit.nit, fit.nfev)


def test_gauss_newton_on_a_model_counts_its_calls(decay_surrogate):
    box = decay_surrogate.box
    y = noisy_decay()
    calls = []

    def model(points):
        calls.extend(points)
        return np.array([decay(point) for point in points])

    found = invert_model(model, box, y, LAM, box.centre, box.centre)
    assert found.x == pytest.approx(minimiser(decay, y, box), rel=1e-4)
    assert found.nfev == len(calls) == len(np.unique(calls, axis=0))


@pytest.mark.parametrize("method", ["tt", "auto"])
def test_the_initial_guess_is_the_best_grid_point(method):
    surrogate = trom.build(decay, DECAY_BOX, nodes=6, tol=1e-8)
    reference = surrogate.box.centre
    y = noisy_decay()
    points = surrogate.grid.points(surrogate.grid.indices(0, surrogate.grid.size))
    misfits = np.sum((surrogate(points) - y) ** 2, axis=1)
    costs = misfits + LAM * np.sum((points - reference) ** 2, axis=1)
    assert initial_guess(surrogate, y, LAM, reference, method) == pytest.approx(
        points[costs.argmin()]
    )

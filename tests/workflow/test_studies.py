"""The studies' own mathematics, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from maps import unit_box

import trom
from trom.models import FitzHughNagumo
from trom.tt import TensorTrain
from trom.tt.svd import fibre_spectrum, tt_svd_with_error
from workflow.studies.convergence import tolerance_for
from workflow.studies.fits import fit_from, fit_to_level
from workflow.studies.offline import authors_points, rounded
from workflow.studies.propositions import CONSTANTS, Derivatives, bounds, largest_derivatives
from workflow.studies.rates import fitted_rates
from workflow.studies.tabulated import Tabulated


def test_fitted_rates_name_their_range_and_leave_out_the_floor():
    x = np.geomspace(1e-6, 1e-2, 9)
    errors = {
        "panel": "a",
        "p": 2,
        "h": 1,
        "N": 9,
        "runs": 1,
        "compression": x,
        "error": np.maximum(x, 1e-4),
    }
    (fit,) = fitted_rates(pd.DataFrame(errors)).itertuples()
    assert (fit.rate, fit.fitted_from, fit.fitted_to) == pytest.approx((1, 10**-3.5, 1e-2))
    assert fit.rate_of_all < 0.6


@pytest.mark.parametrize("factor", [0.5, 3, 20])
def test_a_tolerance_is_found_for_a_max_fibre_error(factor):
    assert factor * tolerance_for(1e-4, lambda tol: factor * tol) == pytest.approx(1e-4, rel=0.08)


@pytest.mark.parametrize("order", CONSTANTS)
def test_the_constants_of_interpolation_are_the_least(order):
    nodes = np.linspace(0, 1, 6)
    delta = nodes[1]
    x = np.linspace(0, 1, 20001)
    train = TensorTrain([np.eye(6)[None], np.eye(6)[:, :, None]])
    identity = trom.Surrogate(trom.Grid(unit_box(1), 6), train, order)
    weights = identity(x[:, None])
    slopes = identity.jacobian(x[:, None])[:, :, 0]
    derivative = np.prod(range(1, order + 1))  # of x^order
    measured = (
        np.abs(weights @ nodes**order - x**order).max() / (derivative * delta**order),
        np.abs(slopes @ nodes**order - order * x ** (order - 1)).max()
        / (derivative * delta ** (order - 1)),
        np.abs(weights).sum(axis=1).max(),
        np.abs(slopes).sum(axis=1).max() * delta,
    )
    assert measured == pytest.approx(CONSTANTS[order], rel=1e-3)


def test_the_bounds_are_sharp_for_a_sum_of_squares():
    surrogate = trom.build(lambda p: [p @ p], unit_box(2), nodes=5, tol=1e-12, order=2)
    on_map, on_jacobian = bounds(2, np.full(2, 0.25), 0.0, Derivatives(M_p=2.0, M_p1=0.0))
    assert surrogate([0.125, 0.125])[0] - 2 * 0.125**2 == pytest.approx(on_map)
    assert np.linalg.norm(surrogate.jacobian([0.0, 0.0])) == pytest.approx(on_jacobian)


def test_the_largest_derivatives_of_a_polynomial():
    def model(points):
        return (points[:, :1] ** 2 * points[:, 1:]) * [3, 4]

    model.box = unit_box(2)
    assert largest_derivatives(model, np.array([[0.1, 0.5], [0.9, 0.2]]), 2, 1e-2) == pytest.approx(
        (5, 10)
    )


def test_the_authors_points_fill_columns_as_matlab_does():
    draws = np.random.RandomState(321).random_sample(6)
    assert authors_points(unit_box(2), 3).T.ravel().tolist() == draws.tolist()


def test_rounding_lowers_the_ranks_and_adds_its_error():
    full = trom.build(FitzHughNagumo(), nodes=6, tol=0, method="svd")
    full.tol = 0.2
    lean = rounded(full)
    error = np.linalg.norm(lean.tensor.full() - full.tensor.full()) / full.tensor.norm()
    assert lean.ranks[1] < full.ranks[1]
    assert lean.grid_error == pytest.approx(error)


def test_fits_on_the_tabulated_train_are_those_on_the_train():
    model = FitzHughNagumo()
    surrogate = trom.build(model, nodes=20, method="svd")
    rng = np.random.default_rng(0)
    data = model(model.box.sample(45, rng)) + 0.01 * rng.standard_normal((45, 1000))
    reference = np.array([0.4, 0.4])
    objectives = Tabulated(surrogate).objectives(data, reference)
    for y, objective, start in zip(data, objectives, model.box.sample(45, rng), strict=True):
        assert objective.residual(start) == pytest.approx(np.linalg.norm(surrogate(start) - y))
        ours = objective.fit(3.0, start)
        expected = fit_from(surrogate, y, 3.0, reference, start)
        assert ours.x == pytest.approx(expected.x, abs=1e-6)
        assert (ours.nit, ours.residual) == pytest.approx((expected.nit, expected.residual))
        searched = fit_from(surrogate, y, 3.0, reference, "tt")
        assert objective.fit(3.0).start.tolist() == searched.start.tolist()


def test_a_searched_start_has_the_penalty_of_the_chosen_lambda():
    surrogate = trom.build(lambda p: p, unit_box(2), nodes=11, tol=1e-12)
    fit = fit_to_level(surrogate, np.array([0.9, 0.1]), 0.4, np.array([0.1, 0.1]), "tt")
    assert fit.lam == pytest.approx(1, rel=1e-4)
    assert fit.start == pytest.approx([0.5, 0.1])


@pytest.mark.parametrize("outputs", [4, 50], ids=["wide", "tall"])
@pytest.mark.parametrize("least", [1e-3, 1e-9])
def test_tolerances_can_share_the_first_factorisation(outputs, least):
    fibres = np.random.default_rng(0).standard_normal((30, outputs)) * 0.5 ** np.arange(outputs)
    spectrum = fibre_spectrum([fibres], least)
    for tol in (least, 0.3):
        alone, error = tt_svd_with_error([fibres], (5, 6), tol)
        shared, shared_error = tt_svd_with_error([fibres], (5, 6), tol, spectrum=spectrum)
        assert shared.full() == pytest.approx(alone.full(), abs=1e-9)
        assert shared_error == pytest.approx(error)

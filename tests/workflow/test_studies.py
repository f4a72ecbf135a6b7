"""The studies' own mathematics, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from maps import unit_box

import trom
from trom.tt import TensorTrain
from workflow.studies.convergence import tolerance_for
from workflow.studies.fits import fit_to_level
from workflow.studies.propositions import CONSTANTS, Derivatives, bounds, largest_derivatives
from workflow.studies.rates import fitted_rates
from workflow.studies.tt_search import worst_place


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


def test_the_worst_place_of_an_entry():
    scores = np.array([[0.0, 9.0], [2.0, 2.0], [3.0, 3.0]])
    assert (worst_place(scores, (0, 0)), worst_place(scores, (1, 0))) == (3, 1)


def test_a_searched_start_has_the_penalty_of_the_chosen_lambda():
    surrogate = trom.build(lambda p: p, unit_box(2), nodes=11, tol=1e-12)
    fit = fit_to_level(surrogate, np.array([0.9, 0.1]), 0.4, np.array([0.1, 0.1]), "grid")
    assert fit.lam == pytest.approx(1, rel=1e-4)
    assert fit.start == pytest.approx([0.5, 0.1])

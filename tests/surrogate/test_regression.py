"""The parts of the default build, against dense linear algebra."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import TIMES, relative_error, unit_box

from trom.adaptive.chebyshev import ChebyshevCross, HeldOut
from trom.adaptive.regression.kernel import Features, basic_warps
from trom.adaptive.regression.process import Process
from trom.adaptive.regression.train import expand
from trom.adaptive.regression.tuning import Loss, first_kernel
from trom.adaptive.scales import Scales


def problem(dim, seed):
    rng, kernel = np.random.default_rng(seed), first_kernel(dim)
    unit = rng.random((25, dim))
    kernel = replace(
        kernel, axes=kernel.axes + 0.2 * rng.standard_normal(kernel.axes.shape), log_nugget=-8.0
    )
    return kernel, unit, np.sin(unit @ rng.uniform(0, 3, (dim, 4))), rng


def dense(kernel, left, right):
    def factor(parameters, a, b):
        return (
            Features(parameters, basic_warps(a), kernel.degrees).values.T
            @ Features(parameters, basic_warps(b), kernel.degrees).values
        )

    products = [np.prod(list(map(factor, part, left.T, right.T)), axis=0) for part in kernel.axes]
    return np.tensordot(np.exp(kernel.log_weights), products, 1)


@given(st.integers(1, 4), st.integers(0, 99))
def test_the_gradient_of_the_loss(dim, seed):
    kernel, unit, values, rng = problem(dim, seed)
    loss, at = (
        Loss(unit, values, kernel.axes.shape, 20),
        np.hstack([-8, kernel.log_weights, kernel.axes.ravel()]),
    )
    step = 1e-5 * rng.standard_normal(len(at))
    assert loss(at)[1] @ step == pytest.approx(
        (loss(at + step)[0] - loss(at - step)[0]) / 2, rel=1e-4, abs=1e-10
    )


@given(st.integers(1, 4), st.integers(0, 99))
def test_loo_residuals_are_those_of_leaving_a_sample_out(dim, seed):
    kernel, unit, values, _ = problem(dim, seed)
    process = Process(kernel, unit, values)
    covariance = dense(kernel, unit, unit) + process.noise_variance * np.eye(len(unit))
    through_others = np.linalg.solve(covariance[1:, 1:], covariance[1:, 0])
    assert process.loo_residuals[0] == pytest.approx(
        values[0] - through_others @ values[1:], abs=1e-8
    )
    assert Process(kernel, unit[1:], values[1:]).variance(unit[:1]) == pytest.approx(
        [process.loo_variance[0]], rel=0.1
    )


@pytest.mark.parametrize("dim", [1, 2, 5])
@pytest.mark.parametrize("allowed", [1e-2, 1e-4])
def test_the_train_is_the_regression_to_the_allowed_error(dim, allowed):
    kernel, unit, values, rng = problem(dim, 0)
    weights, points = Process(kernel, unit, values).weights, rng.random((2000, dim))
    plain = Scales(np.zeros(4), np.ones(4), np.ones(4, bool), 1.0)
    surrogate = expand(kernel, unit, weights, allowed / 2, rng).on_even_grid(
        unit_box(dim), plain, allowed, None
    )
    assert (
        np.linalg.norm(surrogate(points) - dense(kernel, points, unit) @ weights)
        < 1.3 * allowed * len(points) ** 0.5
    )


def test_chebyshev_nodes_grow_only_where_they_are_needed():
    seen, rng = [], np.random.default_rng(0)

    def function(unit):
        seen.extend(map(tuple, unit))
        a, b, c, d = unit.T[:, :, None]
        return (1 + a) * np.exp(-20 * b * TIMES[:10]) + c * np.cos(d * TIMES[:10])

    test, others = rng.random((2, 200, 4))
    values, truth = function(test), function(others)
    cross = ChebyshevCross(function, HeldOut(test, values, np.full(200, 1 / 200)), 1e-10)
    errors = list(cross.rounds(5000, rng))
    assert errors[-1] <= 1e-10
    assert max(errors[1:]) < 3 * errors[0]
    assert max(cross.shape[0], cross.shape[2]) <= 5 < cross.shape[3] < cross.shape[1]
    assert len(set(seen)) == len(seen) == 400 + cross.calls
    plain = Scales(np.zeros(10), np.ones(10), np.ones(10, bool), 1.0)
    assert (
        relative_error(
            cross.expansion().on_even_grid(unit_box(4), plain, 1e-10, None)(others), truth
        )
        < 1e-9
    )


def test_a_tail_or_rounding_is_not_taken_for_a_quantity_in_other_units():
    k, other = np.random.default_rng(0).uniform(1, 2, (2, 100, 1))
    size = Scales.of(
        np.hstack([np.exp(-k * np.arange(1, 30)), (k + other) - k - other, 1e-9 * other])
    ).size
    assert (size[:-1] == size[0]).all()
    assert size[-1] < 1e-6 * size[0]

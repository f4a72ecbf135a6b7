"""Sobol indices against closed forms and against dense quadrature."""

import numpy as np
import pandas as pd
import pytest

import trom
from trom.tt import TensorTrain


def ishigami(p):
    return np.sin(p[0]) + 7 * np.sin(p[1]) ** 2 + 0.1 * p[2] ** 4 * np.sin(p[0])


def test_ishigami():
    surrogate = trom.build(ishigami, [(-np.pi, np.pi)] * 3, nodes=(30, 40, 6), order=6, tol=1e-10)
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 8 * 0.01 * np.pi**8 / 225
    variance = alone.sum() + together
    found = surrogate.sensitivity()
    assert found.std**2 == pytest.approx([variance], rel=1e-4)
    assert found.first[0] == pytest.approx(alone / variance, abs=2e-5)
    total = alone + together * np.array([1, 0, 1])
    assert found.total[0] == pytest.approx(total / variance, abs=2e-5)


@pytest.mark.parametrize("order", [2, 3, 4, 9])
def test_indices_are_exact_for_any_train(order):
    """A random train has kinks at every node. The truth is a dense rule on the unit cube."""
    rng = np.random.default_rng(order)
    box = trom.Box({"a": (1, 100, "log"), "fixed": (2, 2), "b": (-1, 3), "c": (0, 1)})
    shapes = [(1, 5, 3), (3, 5, 4), (4, 1, 3), (3, 3, 2), (2, 2, 1)]
    train = TensorTrain(rng.standard_normal(shape) for shape in shapes)
    surrogate = trom.Surrogate(trom.Grid(box, (5, 1, 3, 2)), train, order)
    points, weights = np.polynomial.legendre.leggauss(6)
    axis = (np.arange(4)[:, None] + (1 + points) / 2).ravel() / 4
    weights = np.tile(weights, 4) / 8
    unit = np.stack(np.meshgrid(axis, [0.0], axis, axis, indexing="ij"), axis=-1)
    values = surrogate(box.from_unit(unit.reshape(-1, 4))).reshape(24, 24, 24, 5)

    def mean(array, axes):
        for number in axes:
            array = np.average(array, number, weights, keepdims=True)
        return array

    def variance(array):
        array = np.broadcast_to(array, values.shape)
        return mean((array - mean(array, range(3))) ** 2, range(3)).ravel()

    found = surrogate.sensitivity()
    for number, column in enumerate([0, 2, 3]):
        first = variance(mean(values, {0, 1, 2} - {number})) / variance(values)
        total = 1 - variance(mean(values, [number])) / variance(values)
        assert found.first[:, column] == pytest.approx(first, abs=1e-12)
        assert found.total[:, column] == pytest.approx(total, abs=1e-12)
    assert not found.total[:, 1].any()


@pytest.mark.parametrize("scale", [1e-150, 1.0, 1e150])
def test_a_large_offset_does_no_harm_and_a_constant_has_no_indices(scale):
    def model(p):
        return scale * np.array([1e6 + p[0] + 2 * p[1], 5e5, 0.0])

    found = trom.build(model, [(0, 1), (0, 1)], nodes=3, tol=1e-14).sensitivity()
    assert found.first[0] == pytest.approx([0.2, 0.8], rel=1e-6)
    assert np.isnan(found.total[1:]).all()
    assert "No indices for 2 of 3 outputs" in str(found)


def test_named_quantities_are_shown_one_by_one():
    times = pd.Index([4.0, 1.0, 2.0], name="time")

    def model(p):
        return pd.DataFrame({"big": 1e3 * p[0] * times, "$small": p[1] * times}, times)

    found = trom.build(model, {"a": (0, 1), "b$": (0, 1)}, nodes=3, tol=1e-12).sensitivity()
    _, big, small, *_ = str(found).split("\n\n")
    assert big.splitlines()[2].split() == ["a", "1.000", "1.000", "1.000"]
    assert small.splitlines()[2].split() == ["b$", "1.000", "1.000", "1.000"]
    figure = found.plot()
    figure.draw_without_rendering()
    assert figure.axes[3].get_xlabel() == "time"
    assert figure.axes[3].lines[1].get_xydata() == pytest.approx(np.array([[1, 1], [2, 1], [4, 1]]))

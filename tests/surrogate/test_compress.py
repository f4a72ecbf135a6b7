"""The core's own build, and a surrogate whose parts are replaced."""

import numpy as np
import pytest

import trom
from trom.core.compress import compress
from trom.errors import OptionError, ShapeError

TIMES = np.linspace(0, 4, 30)
BOX = trom.Box([(0.5, 4), (0.1, 2)])


def waves(points):
    return np.cos(points[:, :1] * TIMES) * np.exp(-points[:, 1:] * TIMES)


def built(**options):
    return trom.build(waves, BOX, vectorized=True, nodes=24, **options)


@pytest.mark.parametrize("method", ["svd", "cross"])
def test_the_core_builds_what_build_does(method):
    plain = compress(waves, trom.Grid(BOX, 24), 1e-3, method, order=4, seed=5)
    full = built(tol=1e-3, method=method, order=4, seed=5)
    assert np.array_equal(plain.tensor.full(), full.tensor.full())
    for name in ("model_calls", "grid_error", "error_estimate", "order", "method"):
        assert getattr(plain, name) == getattr(full, name)


@pytest.mark.parametrize("part", ["tensor", "order"])
def test_an_assigned_part_takes_effect_everywhere(part, tmp_path):
    surrogate = built(tol=1e-9, order=6)
    y = waves(np.array([[2.0, 1.0]]))[0]
    trom.invert(surrogate, y)  # fills the caches
    setattr(surrogate, part, surrogate.tensor.round(0.2) if part == "tensor" else 2)
    surrogate.save(tmp_path / "s.npz")
    fresh = trom.load(tmp_path / "s.npz")
    points = BOX.sample(500, np.random.default_rng(1))
    assert np.array_equal(surrogate(points), fresh(points))
    assert np.array_equal(trom.invert(surrogate, y).x, trom.invert(fresh, y).x)
    error = np.linalg.norm(surrogate(points) - waves(points)) / np.linalg.norm(waves(points))
    assert surrogate.rms_error == pytest.approx(error, rel=0.2)
    assert surrogate.tol_met == (part == "order")  # tol is about the nodes


def test_a_part_that_does_not_fit_changes_nothing():
    surrogate = built()
    before = surrogate([2, 1])
    with pytest.raises(ShapeError, match="does not fit the grid"):
        surrogate.grid = trom.Grid(BOX, 5)
    with pytest.raises(OptionError, match="order"):
        surrogate.order = 0
    assert np.array_equal(surrogate([2, 1]), before)

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import Recorded, random_train, relative_error, unit_box

import trom
from trom.errors import OptionError, ToleranceWarning
from trom.models import FitzHughNagumo, Heat
from trom.tt import tt_cross
from trom.tt.basis import FibreBasis

T = np.linspace(0.1, 2, 15)


def borehole(u):
    lower, upper = np.array(
        [
            (0.05, 100, 63070, 990, 63.1, 700, 1120, 9855),
            (0.15, 5e4, 115600, 1110, 116, 820, 1680, 12045),
        ]
    )
    rw, r, tu, hu, tl, hl, length, kw = (lower + u * (upper - lower)).T
    return (
        2
        * np.pi
        * tu
        * (hu - hl)
        / (np.log(r / rw) * (1 + 2 * length * tu / (np.log(r / rw) * rw**2 * kw) + tu / tl))
    )


SMOOTH_MAPS = {  # name: (D, nodes, tol, function of (B, D))
    "one parameter": (1, 30, 1e-5, lambda p: np.sin(3 * p * T)),
    "travelling bump": (
        2,
        60,
        1e-4,
        lambda p: np.exp(-((T - 2 * p[:, :1]) ** 2) / (0.1 + p[:, 1:])),
    ),
    "damped wave": (
        4,
        12,
        1e-4,
        lambda p: (1 + p[:, :1]) * np.exp(-p[:, 1:2] * T) * np.cos(3 * p[:, 2:3] * T + p[:, 3:]),
    ),
    "corner peak": (5, 10, 1e-4, lambda p: (1 + p @ np.linspace(0.2, 0.6, 5)) ** -6.0),
    "radial": (6, 8, 1e-7, lambda p: 1 / np.sqrt(T + (p**2).sum(axis=1, keepdims=True))),
    "borehole": (8, 8, 1e-4, borehole),
    "twelve rates": (
        12,
        6,
        1e-3,
        lambda p: 1 / (1 + p**2 @ np.exp(-np.outer(np.arange(12) / 6, T))),
    ),
    "sixteen of size two": (
        16,
        2,
        1e-6,
        lambda p: np.log(2 + p @ np.linspace(0.1, 1, 16))[:, None] * T,
    ),
}


def true_errors(surrogate, function):
    """The Frobenius error on the grid, and the median err_trom of five draws of new points."""
    rng = np.random.default_rng(99)
    grid, cheap = surrogate.grid, not isinstance(function, Heat)
    sample = rng.integers(0, grid.shape, (100_000 if cheap else 3000, grid.box.dim))
    on = grid.indices(0, grid.size) if cheap and grid.size < 300_000 else sample
    off = surrogate.box.sample(500, rng)
    truth = function(off).reshape(len(off), -1)
    misses, sizes = (
        np.linalg.norm(rows, axis=1).reshape(5, 100) for rows in (surrogate(off) - truth, truth)
    )
    worst = np.median(misses.max(axis=1) / sizes.max(axis=1))
    return relative_error(
        surrogate.tensor.fibres(on), function(grid.points(on)).reshape(len(on), -1)
    ), worst


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", SMOOTH_MAPS)
def test_smooth_maps_meet_the_tolerance_and_know_their_error(name, seed):
    dim, nodes, tol, function = SMOOTH_MAPS[name]
    surrogate = trom.build(function, unit_box(dim), nodes, tol, "cross", seed=seed, vectorized=True)
    on_grid, off_grid = true_errors(surrogate, function)
    assert surrogate.tol_met
    assert on_grid <= tol
    assert off_grid / 3 <= surrogate.error_estimate <= 3 * off_grid
    assert dim < 5 or surrogate.model_calls < surrogate.grid.size / 5


@pytest.mark.parametrize("scale", [1e-250, 1.0, 1e250])
def test_an_exact_train_is_recovered_at_any_scale(scale):
    truth = scale * random_train((7, 6, 5, 6, 7, 5, 6), 4, 0)
    cross = tt_cross(truth.fibres, truth.shape[1:], 1e-10)
    assert cross.train.ranks == truth.ranks
    assert relative_error(cross.train.full(), truth.full()) < 1e-10


@pytest.mark.parametrize(
    "function",
    [
        lambda p: np.zeros(3),
        lambda p: np.full(3, 7.0),
        lambda p: np.sin(p[0] + p[4]) * T,
        lambda p: p.prod(),
    ],
    ids=["zero", "constant", "idle parameters", "zero on the faces"],
)
def test_degenerate_maps(function):
    surrogate = trom.build(function, unit_box(6), 7, 1e-8, "cross")
    points = surrogate.grid.points(np.random.default_rng(0).integers(0, 7, (50, 6)))
    assert surrogate.tol_met
    assert np.allclose(
        surrogate(points), [np.ravel(function(p)) for p in points], rtol=0, atol=1e-9
    )
    assert surrogate.model_calls < 2000


@given(st.integers(1, 5), st.integers(2, 7), st.integers(0, 1500))
def test_max_calls_is_a_hard_cap_and_no_point_is_repeated(dim, nodes, extra):
    model, cap = Recorded(lambda p: np.abs(np.sin(9 * p.sum() * T) - p[0])), dim * nodes + 5 + extra
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ToleranceWarning)
        surrogate = trom.build(model, unit_box(dim), nodes, 1e-9, "cross", max_calls=cap)
    assert surrogate.model_calls == len(model.points) == len(set(model.points)) <= cap
    assert np.isfinite([surrogate.error_estimate, surrogate.grid_error]).all()


def test_a_larger_budget_buys_more_and_a_miss_is_reported():
    dim, nodes, tol, function = SMOOTH_MAPS["radial"]
    errors = []
    for cap in (300, 1000, 2500):
        with pytest.warns(ToleranceWarning, match="raise max_calls"):
            surrogate = trom.build(
                function, unit_box(dim), nodes, tol / 1e4, max_calls=cap, vectorized=True
            )
        errors.append(true_errors(surrogate, function)[0])
        assert not surrogate.tol_met
        assert surrogate.model_calls > 0.6 * cap
        assert errors[-1] / 1.5 < surrogate.grid_error < 4 * errors[-1]
    assert errors[2] < errors[1] / 3 < errors[0] / 9


def test_a_noisy_model_ends_with_a_warning():
    def noisy(p):
        return 1 + p.sum(axis=1) + 1e-2 * np.sin(1e7 * np.exp(p @ np.arange(1, 9)))

    with pytest.warns(ToleranceWarning, match="noisy"):
        assert trom.build(noisy, unit_box(8), 8, 1e-6, vectorized=True).model_calls < 40_000


def test_a_seed_fixes_the_result():
    dim, nodes, tol, function = SMOOTH_MAPS["damped wave"]
    a, b, c = (
        trom.build(function, unit_box(dim), nodes, tol, "cross", seed=s, vectorized=True)
        for s in (3, 3, 4)
    )
    assert all(np.array_equal(*pair) for pair in zip(a.tensor.cores, b.tensor.cores, strict=True))
    assert a.error_estimate != c.error_estimate


def test_auto_takes_the_cheaper_method():
    assert trom.build(np.sin, unit_box(2), 8).method == "svd"
    assert trom.build(np.sin, unit_box(6), 8).method == "cross"
    assert trom.build(FitzHughNagumo(), nodes=60).method == "svd"  # its ranks are full
    assert trom.build(np.sin, [(1, 1)]).model_calls == 1
    with pytest.raises(OptionError, match="needs at least 65"):
        trom.build(np.sin, unit_box(2), 8, method="svd", max_calls=64)


def test_the_basis_is_enriched_until_it_holds():
    training, test = np.exp(-np.outer([0.1, 0.2], T)), np.exp(-np.outer(np.linspace(0, 5, 20), T))
    basis = FibreBasis(training, 1e-6)
    assert not basis.enrich(test, 1.0)
    assert basis.enrich(test, 1.0)
    assert np.linalg.norm(test - test @ basis.vectors @ basis.vectors.T, axis=1).max() <= 1e-6
    assert basis.vectors.shape[1] < len(T)


def test_two_inclusions_on_a_coarse_mesh():
    model = Heat(2, 1 / 16)
    surrogate = trom.build(model, nodes=8, max_calls=8000)
    on_grid, off_grid = true_errors(surrogate, model)
    assert on_grid <= 1e-3
    assert off_grid <= 2.439e-3  # the paper's cross, Table 2

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import random_train, unit_box

import trom
from trom.core import grid_search as grid_scan
from trom.core import initial_guess, tt_search
from trom.models import FitzHughNagumo, Heat

small_shapes = st.lists(st.integers(2, 5), min_size=1, max_size=4)


def random_surrogate(shape, seed):
    return trom.Surrogate(
        trom.Grid(unit_box(len(shape)), shape), random_train((6, *shape), 3, seed)
    )


class BruteForce:
    def __init__(self, surrogate):
        self.points = surrogate.grid.points(surrogate.grid.indices(0, surrogate.grid.size))
        self.values = surrogate.tensor.full().reshape(len(surrogate.basis), -1).T

    def objective(self, y, lam, reference, weights=1.0):
        return (
            np.sum((weights * (self.values - y)) ** 2, axis=1)
            + lam * np.sum((self.points - reference) ** 2, axis=1)
        ) / 2


def trials(model, count=100):
    rng = np.random.default_rng(0)
    for number, y in enumerate(model(model.box.sample(count, rng))):
        yield y + 0.01 * y.std() * rng.standard_normal(len(y)), (0.0, 0.1)[number % 2]


@given(small_shapes, st.integers(0, 1000), st.sampled_from([0.0, 2.0]), st.booleans())
def test_both_routes_against_the_dense_objective(shape, seed, lam, weighted):
    surrogate, rng = random_surrogate(shape, seed), np.random.default_rng(seed)
    y, reference, weights = (
        rng.standard_normal(6),
        rng.random(len(shape)),
        rng.random(6) if weighted else None,
    )
    brute = BruteForce(surrogate)
    dense = brute.objective(y, lam, reference, 1.0 if weights is None else weights)
    train = trom.objective_train(surrogate, y, lam, reference, weights=weights)
    assert np.allclose(train.full().ravel(), dense, atol=1e-9 * dense.max())
    assert np.array_equal(
        trom.grid_search(surrogate, y, lam, reference, weights=weights),
        brute.points[dense.argmin()],
    )
    if np.prod(shape[:-1]) <= 100:  # the beam then drops nothing
        assert np.array_equal(
            trom.grid_search(surrogate, y, lam, reference, weights=weights, method="tt"),
            brute.points[dense.argmin()],
        )


@pytest.mark.parametrize(
    ("model", "nodes"), [(FitzHughNagumo(), 50), (Heat(2, 1 / 16), 5)], ids=["fhn", "heat"]
)
def test_default_search_equals_brute_force_in_100_trials(model, nodes):
    surrogate = trom.build(model, nodes=nodes, method="svd")
    brute = BruteForce(surrogate)
    for y, lam in trials(model):
        assert np.array_equal(
            trom.grid_search(surrogate, y, lam),
            brute.points[brute.objective(y, lam, model.box.centre).argmin()],
        )


def test_the_beam_finds_what_the_exact_search_does(monkeypatch):
    model = Heat(2, 1 / 16)
    exact = trom.build(model, nodes=8)
    wanted = [trom.grid_search(exact, y, lam) for y, lam in trials(model, 20)]
    monkeypatch.setattr(grid_scan, "EXACT_LIMIT", 0)
    monkeypatch.setattr(grid_scan, "_TAIL", 8)
    beam = trom.Surrogate(exact.grid, exact.tensor)
    found = [trom.grid_search(beam, y, lam) for y, lam in trials(model, 20)]
    assert np.all(np.equal(found, wanted), axis=1).sum() >= 18


def test_a_grid_of_1e12_points_is_searched():
    surrogate = trom.build(
        lambda p: np.cumsum(p**2, axis=1), unit_box(12), 10, 1e-10, vectorized=True
    )
    truth = surrogate.grid.points(np.random.default_rng(0).integers(0, 10, 12))
    assert trom.grid_search(surrogate, surrogate(truth)) == pytest.approx(truth)


@pytest.mark.parametrize(
    "shape", [(4, 5), (5, 3, 4), (9,) * 5], ids=["two", "three", "squared cores"]
)
def test_the_objective_train_follows_the_data_lam_and_the_reference(shape):
    surrogate, rng = random_surrogate(shape, 0), np.random.default_rng(0)
    brute, data, references = (
        BruteForce(surrogate),
        rng.standard_normal((2, 6)),
        rng.random((2, len(shape))),
    )
    for reference, y, lam in itertools.product(references, data, (0.0, 3.0)):
        dense = brute.objective(y, lam, reference)
        train = trom.objective_train(surrogate, y, lam, reference)
        assert np.allclose(train.full().ravel(), dense, rtol=0, atol=1e-8 * dense.max())


def test_the_papers_search_needs_no_squared_cores_at_full_ranks():
    surrogate = trom.Surrogate(trom.Grid(unit_box(2), 300), random_train((40, 300, 300), 300, 0))
    truth = surrogate.grid.points(np.array([17, 230]))
    tracemalloc.start()
    train = trom.objective_train(surrogate, surrogate(truth))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.unravel_index(train.full().argmin(), train.shape) == (17, 230)
    assert peak < 8 * 300**3 / 2  # half of one squared core


@pytest.mark.parametrize("method", ["auto", "tt"])
def test_a_large_offset_does_not_blind_the_search(method):
    surrogate = trom.build(lambda p: 1e9 + p, unit_box(2), 11, 1e-14)
    assert trom.grid_search(surrogate, 1e9 + np.array([0.3, 0.7]), method=method) == pytest.approx(
        [0.3, 0.7]
    )


@pytest.mark.parametrize("paths", [1, 3, 100])
@pytest.mark.parametrize("shape", [(30, 40), (9, 6, 7, 6, 5)])
def test_the_papers_search_takes_tenevas_entries_even_where_they_are_wrong(shape, paths):
    teneva = pytest.importorskip("teneva")
    misses = 0
    for seed in range(20):
        train = random_train(shape, 4, seed)
        expected, value, _, _ = teneva.optima_tt([core.copy() for core in train.cores], paths)
        assert np.array_equal(tt_search.smallest_entry(train, paths), expected)
        assert np.array_equal(tt_search.smallest_entry(train.full(), paths), expected)
        misses += value > train.full().min() + 1e-9
    if len(shape) == 2:
        assert misses == 0
    elif paths == 1:
        assert misses > 0


@pytest.mark.parametrize("shape", [(7,), (6, 5), (8, 7, 6, 7, 5)])
def test_the_papers_search_is_the_same_on_the_train_as_on_its_entries(monkeypatch, shape):
    surrogate = random_surrogate(shape, 0)
    data = np.random.default_rng(0).standard_normal((5, 6))
    on_entries = [trom.grid_search(surrogate, y, 0.5, method="tt") for y in data]
    monkeypatch.setattr(initial_guess, "DENSE_LIMIT", 0)
    on_train = [trom.grid_search(surrogate, y, 0.5, method="tt") for y in data]
    assert np.array_equal(on_train, on_entries)


def test_ranks_that_are_too_high_to_square_are_searched_as_they_are():
    train = random_train((300, 300), 300, 0)
    tracemalloc.start()
    entry = tt_search.smallest_entry(train)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert train.full()[tuple(entry)] == train.full().min()
    assert peak < 8 * 300**3 / 2  # half of one squared core

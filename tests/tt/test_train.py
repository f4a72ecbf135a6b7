import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import random_train, relative_error

from trom.errors import OptionError, ShapeError
from trom.tt import TensorTrain
from trom.tt.maxvol import maxvol
from trom.tt.train import fibre_blocks

shapes = st.lists(st.integers(1, 5), min_size=1, max_size=5)
seeds = st.integers(0, 1000)


@given(shapes, seeds)
def test_algebra_agrees_with_dense_arrays(shape, seed):
    a, b = random_train(shape, 3, seed), random_train(shape, 2, seed + 1)
    assert np.allclose((a + b).full(), a.full() + b.full())
    assert np.allclose((a - np.float64(2) * b).full(), a.full() - 2 * b.full())
    assert np.allclose((a * b).full(), a.full() * b.full())
    assert a.norm() == pytest.approx(np.linalg.norm(a.full()))


def test_full_is_the_product_of_slices():
    train = random_train((2, 3, 4), 3, 0)
    assert np.allclose(train.full(), np.einsum("aib,bjc,ckd->ijk", *train.cores))


@given(shapes, seeds, st.integers(0, 4))
def test_orthogonalisation_keeps_the_tensor(shape, seed, centre):
    train, centre = random_train(shape, 3, seed), centre % len(shape)
    result = train.orthogonalized(centre)
    assert np.allclose(result.full(), train.full())
    for k, core in enumerate(result.cores):
        matrix = core.reshape(-1, core.shape[2]) if k < centre else core.reshape(len(core), -1).T
        assert k == centre or np.allclose(matrix.T @ matrix, np.eye(matrix.shape[1]))


@given(shapes, seeds, st.sampled_from([0.5, 0.1, 1e-10]), st.sampled_from([1e-200, 1.0, 1e200]))
def test_rounding_meets_its_bound_at_any_scale(shape, seed, tol, scale):
    train = scale * random_train(shape, 4, seed)
    rounded = train.round(tol)
    assert relative_error(rounded.full(), train.full()) <= tol
    assert all(np.less_equal(rounded.ranks, train.ranks))


def test_rounding_removes_doubled_ranks():
    train = random_train((6, 5, 5, 6), 3, 0)
    assert (train + train).round(1e-12).ranks == train.ranks
    assert (0 * train).round(1e-3).ranks == (1, 1, 1, 1, 1)


@pytest.mark.parametrize("shape", [(3, 7), (2, 4, 5, 3), (2, 9, 30, 30, 8)])
def test_fibres_come_in_the_order_of_the_grid(shape):
    train = random_train(shape, 2, 0)
    dense = train.full().reshape(shape[0], -1).T
    assert np.allclose(np.vstack(list(fibre_blocks(train.cores[0][0], train.cores[1:]))), dense)
    assert np.allclose(train.fibres(np.indices(shape[1:]).reshape(len(shape) - 1, -1).T), dense)


def test_bad_trains_are_refused():
    with pytest.raises(ShapeError, match="outer ranks 1"):
        TensorTrain([np.ones((1, 2, 3)), np.ones((2, 2, 1))])
    with pytest.raises(ShapeError, match="cannot be combined"):
        random_train((2, 3), 1, 0) + random_train((3, 2), 1, 0)
    with pytest.raises(OptionError, match="tol"):
        random_train((2, 3), 1, 0).round(-1)


@given(seeds)
def test_maxvol_rows_express_the_others_with_small_coefficients(seed):
    matrix = np.random.default_rng(seed).standard_normal((200, 6))
    rows = maxvol(matrix[:, None], 9)
    assert len(set(rows)) == 9
    assert np.linalg.norm(matrix @ np.linalg.pinv(matrix[rows]), axis=1).max() < 1.5


def test_maxvol_takes_square_and_singular_input():
    assert sorted(maxvol(np.ones((4, 1, 4)), 4)) == [0, 1, 2, 3]
    assert maxvol(np.zeros((3, 1, 2)), 5, chosen=[2]) == [2, 0, 1]

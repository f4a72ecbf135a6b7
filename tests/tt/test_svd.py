import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import random_train, relative_error

from trom.errors import DamagedFileError, DataError, ShapeError
from trom.tt import rows, svd, tt_svd


def smooth_tensor(outputs, shape):
    axes = np.meshgrid(*(np.linspace(0, 1, size) for size in (outputs, *shape)), indexing="ij")
    return 1 / (0.3 + sum((k + 1) * axis**2 for k, axis in enumerate(axes)))


def chunks_of(tensor, count=3):
    return np.array_split(tensor.reshape(len(tensor), -1).T, count)


def dense_ranks(tensor, tol):
    """Oseledets' algorithm on the whole array."""
    budget, ranks, rest = tol * np.linalg.norm(tensor) / np.sqrt(tensor.ndim - 1), [1], tensor
    for size in tensor.shape[:-1]:
        _, s, vt = np.linalg.svd(rest.reshape(ranks[-1] * size, -1), full_matrices=False)
        ranks.append(next(r for r in range(1, len(s) + 1) if np.linalg.norm(s[r:]) <= budget))
        rest = s[: ranks[-1], None] * vt[: ranks[-1]]
    return (*ranks, 1)


@pytest.mark.parametrize("tol", [10.0**-k for k in range(1, 13)])
@pytest.mark.parametrize(("outputs", "shape"), [(20, (9, 8, 7)), (300, (11, 12))])
def test_bound_and_ranks_match_the_dense_algorithm_at_any_scale(outputs, shape, tol):
    tensor = smooth_tensor(outputs, shape)
    for scale in (1e-200, 1.0, 1e200):
        train, error = svd.tt_svd_with_error(chunks_of(scale * tensor), shape, tol)
        assert relative_error(train.full(), scale * tensor) <= tol
        assert relative_error(train.full(), scale * tensor) == pytest.approx(
            error, rel=0.02, abs=1e-14
        )
        assert train.ranks == dense_ranks(tensor, tol)


@given(
    st.lists(st.integers(1, 6), min_size=2, max_size=5),
    st.integers(1, 7),
    st.sampled_from([0.3, 1e-3, 1e-9]),
)
def test_any_shape_in_any_chunks(shape, count, tol):
    tensor = random_train(shape, 3, count).full()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(svd, "BLOCK", 8)
        patch.setattr(rows, "KEEP_BYTES", 200)
        assert (
            relative_error(tt_svd(chunks_of(tensor, count), shape[1:], tol).full(), tensor) <= tol
        )


def test_memory_stays_far_below_the_tensor(monkeypatch, tmp_path):
    monkeypatch.setattr(svd, "BLOCK", 1 << 14)
    monkeypatch.setattr(rows, "KEEP_BYTES", 1 << 18)
    x = np.linspace(0, 1, 40)
    slab = np.add.outer(np.add.outer(x, x), np.linspace(0, 1, 60)).reshape(-1, 60)
    tracemalloc.start()
    train = tt_svd((np.sin(slab + shift) for shift in x), (40, 40, 40), 1e-4, tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert train.ranks == (1, 2, 2, 2, 1)
    assert peak < 40 * slab.nbytes / 8
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("outputs", [2, 50])
def test_zero_tensor(outputs):
    train = tt_svd([np.zeros((12, outputs))], (3, 4), 1e-3)
    assert train.ranks == (1, 1, 1, 1)
    assert not train.full().any()


def test_bad_chunks_are_named(tmp_path):
    with pytest.raises(ShapeError, match="needs 12 fibres"):
        tt_svd([np.ones((11, 2))], (3, 4), 1e-3)
    with pytest.raises(DataError, match="NaN"):
        tt_svd([np.full((12, 2), np.nan)], (3, 4), 1e-3)
    np.save(path := tmp_path / "chunk.npy", np.ones((12, 2)))
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(DamagedFileError, match=r"chunk\.npy"):
        tt_svd([path], (3, 4), 1e-3)

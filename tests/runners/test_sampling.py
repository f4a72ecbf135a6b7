import functools
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from maps import DECAY_BOX, Recorded, decay, unit_box

import trom
from trom.errors import ModelError
from trom.models import Heat
from trom.runners.identity import model_identity


@pytest.mark.parametrize("method", ["svd", "cross"])
def test_closures_give_the_same_surrogate_on_two_workers(method):
    times = np.linspace(0, 1, 9)
    one, two = (
        trom.build(lambda p: np.exp(-p.sum() * times), unit_box(4), 6, 1e-5, method, workers=n)
        for n in (1, 2)
    )
    assert all(
        np.array_equal(*pair) for pair in zip(one.tensor.cores, two.tensor.cores, strict=True)
    )


@pytest.mark.parametrize("method", ["svd", "cross"])
def test_a_failed_build_resumes_and_repeats_only_the_check(method, tmp_path):
    def fails_late(p):
        if len(first.points) > 300:
            raise RuntimeError("licence expired")
        return decay(p)

    first = Recorded(fails_late)
    second = Recorded(decay)
    build = functools.partial(trom.build, box=DECAY_BOX, nodes=12, tol=1e-6, method=method)
    with pytest.raises(ModelError, match=r"amplitude=.*rate=.*offset=.*licence expired.*kept in"):
        build(first, store=tmp_path, model_id="decay")
    resumed = build(second, store=tmp_path, model_id="decay")
    plain = build(decay)
    assert len(set(first.points[:300]) & set(second.points)) == 3, "the check of the store"
    assert len(second.points) == plain.model_calls - 300 + 3
    assert np.array_equal(resumed.tensor.full(), plain.tensor.full())


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("workers", [1, 2])
def test_nan_is_reported_with_its_parameters(vectorized, workers):
    with pytest.raises(ModelError, match=r"at a=1, b=0: output 0 is nan"):
        trom.build(
            lambda p: np.where((p[..., :1] == 1) & (p[..., 1:] == 0), np.nan, p),
            {"a": (0, 1), "b": (0, 1)},
            nodes=8,
            workers=workers,
            vectorized=vectorized,
        )


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (lambda p: None, "nothing"),
        (lambda p: "text", "real numbers"),
        (lambda p: 1j * p, "complex"),
        (lambda p: np.ones(1 + (p[0] > 0.5)), "elsewhere"),
    ],
)
def test_bad_outputs_are_named(model, words):
    with pytest.raises(ModelError, match=words):
        trom.build(model, unit_box(1))


def test_a_model_may_reuse_its_buffer_and_overwrite_its_argument():
    buffer = np.zeros(2)

    def model(p):
        buffer[:] = p
        p[:] = 0
        return buffer

    assert trom.build(model, unit_box(2), nodes=3)([0.3, 0.6]) == pytest.approx([0.3, 0.6])


def test_identity_follows_code_and_captured_values():
    def make(times, options):
        return lambda p: np.exp(-options["rate"] * p * times)

    same = model_identity(make(np.arange(3), {"rate": 1}))
    assert same == model_identity(make(np.arange(3), {"rate": 1}))
    others = [
        make(np.arange(4), {"rate": 1}),
        make(np.arange(3), {"rate": 2}),
        lambda p: p + 1,
        lambda p: p + 2,
        np.sin,
        np.cos,
    ]
    others += [
        functools.partial(np.power, 2),
        functools.partial(np.power, 3),
        Heat(1, 1 / 16),
        Heat(1, 1 / 32),
    ]
    assert len({same, *map(model_identity, others)}) == len(others) + 1


def test_a_closure_with_an_unset_variable_has_an_identity():
    def make(fallback):
        if fallback:
            scale = 2
        return lambda p: scale * p if fallback else p

    assert model_identity(make(False)) != model_identity(make(True))


def test_another_model_does_not_get_these_samples(tmp_path):
    for factor in (1, 2):
        assert trom.build(lambda p, k=factor: k * p, unit_box(1), 3, store=tmp_path)(
            [0.5]
        ) == pytest.approx([factor / 2])


def test_a_store_of_version_1_is_used_and_a_damaged_batch_recomputed(tmp_path):
    store = shutil.copytree(Path(__file__).parents[1] / "data" / "store_v1", tmp_path / "store")
    model = Recorded(np.square)
    assert trom.build(model, unit_box(1), 3, max_calls=4, store=store, model_id="square")(
        [0.3]
    ) == pytest.approx([0.09])
    assert (
        len(model.points) <= 3 + 1
    )  # the check, and the test point, should numpy ever change its random stream
    for file in store.rglob("*.npz"):
        file.write_bytes(b"torn")
    with pytest.warns(UserWarning, match="computed again"):
        assert trom.build(model, unit_box(1), 3, store=store, model_id="square")(
            [0.3]
        ) == pytest.approx([0.09])


def test_progress_bar_counts_calls(capsys):
    def slow(p):
        time.sleep(0.006)
        return p

    trom.build(slow, unit_box(1), 8, progress=True)
    assert "108/108" in capsys.readouterr().err

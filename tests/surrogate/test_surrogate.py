import copy
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from maps import DECAY_BOX, DECAY_TRUTH, decay, decay_jacobian, unit_box

import trom
from trom import errors
from trom.adaptive.advice import advice
from trom.models import FitzHughNagumo, Heat

RELEASED = Path(__file__).parents[1] / "data"


@given(st.integers(1, 6), st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_order_p_is_exact_for_polynomials_of_lower_degree(order, point):
    poly = np.polynomial.Polynomial(np.arange(1.0, order + 1))
    surrogate = trom.build(
        lambda p: poly(p[0]) * poly(p[1]), unit_box(2), (7, 9), 1e-13, order=order
    )
    x, y = point
    assert surrogate(point) == pytest.approx([poly(x) * poly(y)])
    assert surrogate.jacobian(point)[0] == pytest.approx(
        [poly.deriv()(x) * poly(y), poly(x) * poly.deriv()(y)], abs=1e-9
    )


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_interpolation_is_continuous_and_converges_at_its_order(order):
    x = np.linspace(0, 1, 4001)[:, None]
    values = [trom.build(np.exp, unit_box(1), nodes, 1e-14, order=order)(x) for nodes in (11, 21)]
    coarse, fine = (np.abs(value - np.exp(x)).max() for value in values)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)
    assert np.abs(np.diff(values[0] - np.exp(x), axis=0)).max() < coarse / 20


def test_values_and_jacobians_on_a_log_scale(decay_surrogate):
    points = np.vstack(
        [DECAY_BOX.sample(5, np.random.default_rng(0)), DECAY_BOX.lower, DECAY_BOX.upper]
    )
    assert np.allclose(decay_surrogate(points), [decay(p) for p in points], atol=2e-4)
    assert np.allclose(
        decay_surrogate.jacobian(points), [decay_jacobian(p) for p in points], atol=5e-3
    )
    assert np.allclose(decay_surrogate.jacobian(points[0]), decay_surrogate.jacobian(points)[0])
    assert decay_surrogate(np.empty((0, 3))).shape == (0, 40)


@pytest.mark.parametrize(
    ("nodes", "cells", "ranks"),
    [
        (4, 16, (10, 5, 3)),
        (4, 32, (11, 6, 3)),
        (4, 64, (11, 6, 3)),
        (8, 16, (9, 5, 2)),
        (8, 32, (10, 6, 3)),
        (12, 16, (9, 5, 2)),
        (12, 32, (10, 6, 2)),
    ],
)
def test_ranks_of_table_1(nodes, cells, ranks):
    assert trom.build(Heat(1, 1 / cells), nodes=nodes, method="svd").ranks == (1, *ranks, 1)


@pytest.mark.parametrize(("nodes", "rank"), [(12, 123), (25, 382), (50, 474)])
def test_ranks_of_table_4(nodes, rank):
    assert trom.build(FitzHughNagumo(), nodes=nodes, method="svd").ranks == (1, rank, nodes, 1)


def test_the_papers_one_inclusion_surrogate(heat_surrogate):
    assert heat_surrogate.ranks == (1, 10, 6, 3, 1)
    assert heat_surrogate.model_calls == 8**3 + 100
    assert 1e-3 < heat_surrogate.error_estimate < 2e-3


def test_a_fixed_parameter_keeps_its_place():
    surrogate = trom.build(
        decay, {"a": (2.1, 2.1), "k": (0.1, 3), "c": (0, 1)}, {"k": 40, "c": 2}, 1e-9, order=6
    )
    assert surrogate.grid.shape == (1, 40, 2)
    assert np.allclose(surrogate(DECAY_TRUTH), decay(DECAY_TRUTH))
    fit = trom.invert(surrogate, decay(DECAY_TRUTH))
    assert fit.x == pytest.approx(DECAY_TRUTH, rel=1e-5)
    assert fit.stderr[0] == 0


@pytest.mark.parametrize("method", ["svd", "cross"])
def test_zero_one_parameter_and_one_output(method):
    zero = trom.build(lambda p: 0.0, unit_box(1), 2, method=method)
    assert zero([0.3]) == [0]
    assert zero.error_estimate == 0
    assert trom.invert(zero, [0.0]).success
    assert trom.invert(
        trom.build(np.square, unit_box(1), 5, method=method), 0.09
    ).x == pytest.approx([0.3])


def test_advice_tells_interpolation_from_compression():
    assert "more nodes would help, first for rate;" in advice(trom.build(decay, DECAY_BOX, 4, 1e-8))
    assert "first for rate;" in advice(trom.build(decay, DECAY_BOX, (2, 9, 2), 1e-8))
    assert "first for p1;" in advice(trom.build(np.exp, unit_box(2), (2, 9), 1e-8))
    assert "a tighter tol would help" in advice(trom.build(decay, DECAY_BOX, 20, 1e-1))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"box": {"k": (2, 1)}}, errors.BoxError, "'k'.*swap"),
        ({"box": {"k": (0, 1, "log")}}, errors.BoxError, "above 0"),
        ({"box": {"k": (0, np.inf)}}, errors.BoxError, "finite"),
        ({"box": {"k": 3}}, errors.BoxError, "lower, upper"),
        ({"box": None}, errors.BoxError, "pass box="),
        ({"nodes": 1}, errors.GridError, "at least 2"),
        ({"nodes": 4.5}, errors.GridError, "whole number"),
        ({"nodes": (4, 4)}, errors.GridError, "2 counts for 3"),
        ({"nodes": {"typo": 4}}, errors.GridError, "typo"),
        ({"nodes": 10**6}, errors.LimitError, "limit"),
        ({"nodes": 1000, "method": "svd"}, errors.LimitError, "method='cross'"),
        ({"tol": "1e-3"}, errors.OptionError, "tol"),
        ({"method": "qr"}, errors.OptionError, "method"),
        ({"order": 0}, errors.OptionError, "order"),
        ({"workers": 0}, errors.OptionError, "workers"),
    ],
)
def test_bad_builds_say_what_to_change(arguments, error, words):
    with pytest.raises(error, match=words):
        trom.build(decay, **{"box": DECAY_BOX, **arguments})


def test_bad_points_are_named(decay_surrogate):
    with pytest.raises(errors.OutsideBoxError, match=r"rate=5 in row 1, outside \[0.1, 3\]"):
        decay_surrogate([DECAY_TRUTH, [1, 5, 0]])
    with pytest.raises(errors.OutsideBoxError, match="offset=nan"):
        decay_surrogate.jacobian([1, 1, np.nan])
    with pytest.raises(errors.ShapeError, match=r"give \(3,\) or \(B, 3\)"):
        decay_surrogate([1, 1])


def test_saved_copied_and_pickled_surrogates_are_the_same(decay_surrogate, tmp_path):
    decay_surrogate.save(tmp_path / "no suffix")
    for other in (
        trom.load(tmp_path / "no suffix"),
        copy.deepcopy(decay_surrogate),
        pickle.loads(pickle.dumps(decay_surrogate)),
    ):
        assert np.array_equal(other(DECAY_TRUTH), decay_surrogate(DECAY_TRUTH))
        assert (other.box, other.order, other.error_estimate) == (
            DECAY_BOX,
            5,
            decay_surrogate.error_estimate,
        )
        assert other.table[0]["address"] == other.cores[0].ctypes.data


def test_a_file_of_version_1_opens():
    surrogate = trom.load(RELEASED / "surrogate_v1.npz")
    assert surrogate.box.bounds() == {"a": (0.0, 2.0), "b": (1.0, 100.0, "log")}
    assert surrogate([0.5, 10.0]) == pytest.approx([0.25, 0.5 + np.log(10)])
    assert (surrogate.method, surrogate.model_calls) == ("svd", 109)


@given(st.floats(0, 1, exclude_max=True))
def test_a_damaged_file_is_refused_or_unharmed(tmp_path_factory, where):
    whole, path = (
        (RELEASED / "surrogate_v1.npz").read_bytes(),
        tmp_path_factory.mktemp("damage") / "s.npz",
    )
    at = int(where * len(whole))
    path.write_bytes(whole[:at])
    with pytest.raises(errors.FileFormatError, match="build it again"):
        trom.load(path)
    path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
    try:
        value = trom.load(path)([0.5, 10.0])
    except errors.TromError:
        return
    assert value == pytest.approx([0.25, 0.5 + np.log(10)])


def test_newer_and_pickled_files_are_refused(tmp_path):
    arrays = dict(np.load(RELEASED / "surrogate_v1.npz"))
    np.savez(tmp_path / "pickled.npz", **arrays | {"core_0": np.array([object()])})
    with pytest.raises(errors.FileFormatError, match="allow_pickle"):
        trom.load(tmp_path / "pickled.npz")
    header = json.dumps(json.loads(arrays["header"].tobytes()) | {"version": 99})
    np.savez(
        tmp_path / "newer.npz", **arrays | {"header": np.frombuffer(header.encode(), np.uint8)}
    )
    with pytest.raises(errors.FileFormatError, match=r"version 99.*upgrade"):
        trom.load(tmp_path / "newer.npz")


def test_a_failed_save_keeps_the_old_file(decay_surrogate, tmp_path, monkeypatch):
    (path := tmp_path / "s.npz").write_text("old")

    def full_disk(file, **arrays):
        file.write(b"half")
        raise OSError("No space left on device")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="No space"):
        decay_surrogate.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]

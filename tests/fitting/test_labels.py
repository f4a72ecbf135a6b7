"""Tables keep their shape, and labels count."""

import numpy as np
import pandas as pd
import pytest

import trom
from trom import errors

TIMES, BOX, TRUTH = np.linspace(0, 5, 30), {"k1": (0.1, 3), "k2": (0.1, 3)}, [0.7, 0.2]


def rows(p, times=TIMES):
    """(2, 30), as solve_ivp has it."""
    return np.array([np.exp(-p[0] * times), p[0] * times * np.exp(-p[1] * times) / 3])


def framed(p, times=TIMES):
    return pd.DataFrame(rows(p, times).T, pd.Index(times, name="time"), ["A", "B"])


@pytest.fixture(scope="module")
def by_rows():
    return trom.build(rows, BOX, 16, 1e-6, order=6)


@pytest.fixture(scope="module")
def by_names():
    return trom.build(framed, BOX, 16, 1e-6, order=6)


@pytest.fixture
def noisy():
    return framed(TRUTH) + [0.002, 0.02] * np.random.default_rng(0).standard_normal((30, 2))


def test_a_transposed_table_is_refused_with_both_shapes(by_rows):
    y = rows(TRUTH)
    assert trom.invert(by_rows, y).x == pytest.approx(TRUTH, abs=1e-2)
    assert trom.invert_many(by_rows, [y, y]).x == pytest.approx(
        trom.invert_many(by_rows, [y.ravel()] * 2).x
    )
    for wrong in ({"surrogate": by_rows, "y": y.T}, {"surrogate": rows, "y": y.T, "box": BOX}):
        with pytest.raises(errors.ShapeError, match=r"\(30, 2\), but the model gives \(2, 30\)"):
            trom.invert(**wrong)
    with pytest.raises(errors.ShapeError, match=r"sigma has shape \(30, 2\)"):
        trom.invert(by_rows, y, sigma=np.ones((30, 2)))
    with pytest.raises(errors.ShapeError, match=r"\(B, 2, 30\)"):
        trom.invert_many(by_rows, [y.T, y.T])


def test_a_table_for_a_flat_model_is_not_flattened_in_silence():
    flat = trom.build(lambda p: rows(p).ravel(), BOX, 4)
    with pytest.warns(UserWarning, match=r"\(2, 30\), but the model gives \(60,\)"):
        trom.invert(flat, rows(TRUTH))


def test_frames_and_dicts_are_matched_by_name(by_names, noisy):
    wanted, shuffled = trom.invert(by_names, noisy.to_numpy()).x, noisy.iloc[::-1, ::-1]
    for y in (shuffled, shuffled.reset_index(), shuffled.reset_index().to_dict("list")):
        assert trom.invert(by_names, y).x == pytest.approx(wanted)
    assert trom.invert(by_names, shuffled, start={"k2": 0.1, "k1": 1.0}).path[0] == pytest.approx(
        [1.0, 0.1]
    )
    assert np.array_equal(
        trom.grid_search(by_names, shuffled), trom.grid_search(by_names, noisy.to_numpy())
    )


def test_sigma_is_matched_by_name_too(by_names, noisy):
    wanted, shuffled = (
        trom.invert(by_names, noisy.to_numpy(), sigma=[0.002, 0.02]),
        noisy.iloc[::-1, ::-1],
    )
    table = 0 * shuffled + [0.02, 0.002]
    for y in (shuffled, noisy.to_numpy()):
        for sigma in ({"B": 0.02, "A": 0.002}, pd.Series({"B": 0.02, "A": 0.002}), table):
            assert trom.invert(by_names, y, sigma=sigma).stderr == pytest.approx(wanted.stderr)
    for sigma in (table.to_numpy()[:, ::-1], [0.002, 0.02]):
        assert trom.invert(by_names, noisy, sigma=sigma).stderr == pytest.approx(wanted.stderr)
    with pytest.raises(errors.OptionError, match="order of the plain array sigma is unclear"):
        trom.invert(by_names, shuffled, sigma=table.to_numpy())
    assert set(trom.invert(by_names, shuffled, noise_by="columns").noise_levels) == {"A", "B"}


def test_an_outlier_is_named_by_its_labels(by_names, noisy):
    noisy.iloc[29, 1] += 0.5
    assert (
        trom.invert(by_names, noisy, noise_by="columns")
        .warnings[0]
        .startswith("B at time = 5 is an outlier")
    )


def test_runs_at_their_own_times_keep_their_names(by_names):
    truths = {"x": [0.7, 0.2], "y": [1.1, 0.5], "z": [0.4, 0.9]}
    times = {"x": TIMES, "y": np.array([0.3, 0.9, 1.7, 2.2, 4.1]), "z": TIMES}
    runs = pd.concat(
        framed(truths[run], times[run]).reset_index().assign(run=run) for run in truths
    )
    fits = trom.invert_many(by_names, runs)
    assert fits.x == pytest.approx(np.array(list(truths.values())), abs=5e-3)
    assert fits.to_frame().index.tolist() == ["data[x]", "data[y]", "data[z]"]
    assert fits[0].notes == fits[2].notes != fits[1].notes
    with pytest.raises(errors.ShapeError, match="3 data sets; use invert_many"):
        trom.invert(by_names, runs)

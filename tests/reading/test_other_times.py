"""Replicates, and times between the surrogate's own."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from reading.tables import read_text, surrogate_for

import trom
from trom.errors import DataError
from trom.runners.layout import Layout
from trom.runners.model_runner import ModelRunner

BOX = trom.Box({"a": (1, 2), "k": (0.2, 1.5)})
TRUTH = np.array([1.3, 0.7])
BETWEEN = np.array([0.3, 0.3, 1.1, 2.0, 2.7, 5.9])


class Decay:
    def __init__(self, times):
        self.times = times

    def __call__(self, p):
        return np.column_stack([p[0] * np.exp(-p[1] * self.times), np.sin(p[1] * self.times)])


class DecayAtAnyTime(Decay):
    def at(self, times):
        return Decay(times)


def built(times):
    surrogate = trom.build(
        Decay(times), BOX, nodes={"a": 2, "k": 24}, tol=1e-9, order=7, method="svd"
    )
    return replace(surrogate, metadata=Layout("t", times.tolist(), ["A", "B"]).as_metadata())


@pytest.fixture(scope="module")
def fine():
    return built(np.linspace(0, 6, 25))


@pytest.fixture(scope="module")
def coarse():
    return built(np.linspace(0, 6, 7))


def table(times, header="t,A,B", suffix=""):
    rows = np.column_stack([times, Decay(times)(TRUTH)]).tolist()
    return "\n".join([header, *(",".join(map(repr, row)) + suffix for row in rows)])


def test_a_fit_at_other_times_finds_the_truth(tmp_path, fine):
    (data,) = read_text(tmp_path, table(BETWEEN[::-1]), fine)
    assert data.layout.at == BETWEEN.tolist()
    assert np.allclose(trom.invert(data.surrogate, data.y).x, TRUTH, atol=1e-5)
    assert "Interpolated the surrogate at 4 of" in data.notes[-1]
    assert not data.warnings
    assert np.array_equal(pickle.loads(pickle.dumps(data)).surrogate(TRUTH), data.surrogate(TRUTH))


def test_the_error_of_interpolation_is_counted(tmp_path, coarse):
    (data,) = read_text(tmp_path, table(BETWEEN), coarse)
    points = np.random.default_rng(0).uniform(BOX.lower, BOX.upper, (300, 2))
    misses = data.surrogate(points) - [Decay(BETWEEN)(point).ravel() for point in points]
    true, estimated = np.sqrt((misses**2).mean(axis=0)), data.surrogate.observation_errors
    assert true.max() > 100 * coarse.observation_errors.max()
    assert 0.7 < np.linalg.norm(estimated) / np.linalg.norm(true) < 2
    assert np.allclose(estimated[6:8], coarse.observation_errors[4:6])  # at its own time 2
    assert data.surrogate.rms_error > 100 * coarse.rms_error


def test_the_advised_times_remove_the_warning(tmp_path, coarse):
    text = table(BETWEEN, "t,A,B,A_sd,B_sd", ",1e-4,1e-4")
    (warning,) = read_text(tmp_path, text, coarse)[0].warnings
    (data,) = read_text(tmp_path, text, coarse)
    assert (data.warnings_with(Decay(BETWEEN)), data.warnings_with(DecayAtAnyTime(BETWEEN))) == (
        [warning],
        [],
    )
    advised = np.array(warning.partition("at: [")[2].partition("]")[0].split(","), float)
    assert not read_text(tmp_path, text, built(advised))[0].warnings


def test_the_model_runs_at_the_datas_own_times_where_it_can(tmp_path, coarse):
    (data,) = read_text(tmp_path, table(BETWEEN), coarse)
    own = np.linspace(0, 6, 7)
    assert np.allclose(data.model(DecayAtAnyTime(own))(TRUTH), data.y, rtol=0, atol=1e-15)
    assert np.allclose(
        ModelRunner(data.model(Decay(own)), BOX)(TRUTH[None])[0], data.surrogate(TRUTH), atol=1e-6
    )
    assert np.allclose(
        trom.invert(data.surrogate, data.y, refine=data.model(DecayAtAnyTime(own))).x,
        TRUTH,
        atol=1e-7,
    )


def test_replicates_fit_as_their_mean_does_and_share_a_surrogate(tmp_path, fine):
    rows = [
        (run, time, y, 1 - y)
        for run in "pq"
        for time in (1, 2, 3)
        for y in (0.9 / time, 0.7 / time)
    ]
    first, second = read_text(
        tmp_path, "run,t,A,B\n" + "\n".join(",".join(map(str, row)) for row in rows), fine
    )
    assert first.surrogate is second.surrogate
    (means,) = read_text(
        tmp_path, "t,A,B\n" + "\n".join(f"{t},{0.8 / t},{1 - 0.8 / t}" for t in (1, 2, 3)), fine
    )
    assert means.surrogate is fine
    assert np.allclose(
        trom.invert(first.surrogate, first.y).x, trom.invert(fine, means.y).x, atol=1e-5
    )


def test_times_over_decades_are_interpolated_in_their_logarithm(tmp_path):
    doses, between = np.geomspace(1e-3, 1e3, 19), np.array([0.0015, 0.3, 700])
    hill = trom.build(
        lambda p: doses / (doses + p[0]), {"K": (0.1, 10, "log")}, nodes=40, tol=1e-9, order=7
    )
    hill = replace(hill, metadata=Layout("dose", doses.tolist(), ["y"]).as_metadata())
    (data,) = read_text(tmp_path, "dose,y\n0.0015,0\n0.3,0\n700,0", hill)
    assert np.allclose(data.surrogate([1.0]), between / (between + 1), atol=2e-4)


def test_a_measured_time_is_not_mistaken_for_a_rounded_one(tmp_path):
    thirds = surrogate_for(at=[1 / 3, 2 / 3, 1, 4 / 3], columns="y")
    assert read_text(tmp_path, "t,y\n0,1\n0.33,1\n0.67,1", thirds)[0].surrogate is thirds
    assert read_text(tmp_path, "t,y\n0.5,1\n0.67,1", thirds)[0].layout.at == [0.5, 0.67]


def test_two_times_are_too_few_to_interpolate(tmp_path):
    with pytest.raises(DataError, match=r"line 2: t 1.5 .* build with at: \[1, 1.5, 2\]"):
        read_text(tmp_path, "t,y\n1.5,1", surrogate_for(at=[1.0, 2.0], columns="y"))

"""Any concurrent.futures.Executor can make the calls."""

import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import trom
from trom.errors import ModelError, OptionError
from trom.runners.model_runner import ModelRunner
from trom.runners.store import open_store

BOX = trom.Box({"a": (1, 2)})
POINTS = np.linspace(1, 2, 11)[:, None]


def processes():
    return ProcessPoolExecutor(2, mp_context=multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param != "dask":
        with ThreadPoolExecutor(2) if request.param == "threads" else processes() as pool:
            yield pool
        return
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


def run(model, points=POINTS, **options):
    with ModelRunner(model, BOX, **options) as runner:
        return runner(points), runner


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_closure_runs_and_its_calls_are_stored(executor, vectorized, tmp_path):
    times = np.arange(3)
    for new in (11, 0):
        values, runner = run(
            lambda p: p * times,
            executor=executor,
            vectorized=vectorized,
            store=open_store(tmp_path, None, "name"),
        )
        assert np.array_equal(values, POINTS * times)
        assert runner.new == new


def test_a_build_and_a_calibration_do_not_depend_on_where_the_calls_run(executor):
    def model(p):
        return np.exp(-p[0] * np.arange(1, 5))

    y = model([1.4]) + 0.01
    results = []
    for where in ({}, {"executor": executor}):
        surrogate = trom.build(model, BOX, progress=False, **where)
        run = trom.calibrate(model, BOX, y, sigma=0.01, draws=200, **where)
        results.append([surrogate(POINTS), run.fit.x, run.posterior.draws])
    np.testing.assert_equal(*results)


def test_a_failure_names_its_point_or_is_skipped(executor):
    def model(p):
        return p if p[0] != 1.5 else 1 / 0

    with pytest.raises(ModelError, match=r"at a=1\.5: it raised ZeroDivisionError"):
        run(model, executor=executor)
    values, _ = run(model, executor=executor, failures="skip")
    assert np.array_equal(values, np.where(POINTS == 1.5, np.nan, POINTS), equal_nan=True)


def test_a_repeated_call_really_runs_again(executor):
    with ModelRunner(lambda p: time.time_ns() % 10**9, BOX, executor=executor) as runner:
        assert len(np.unique(runner.repeat(np.ones((3, 1))))) == 3


def test_a_timeout_holds(executor):
    with pytest.raises(ModelError, match=r"at a=1: it ran past its timeout of 0\.2 s"):
        run(lambda p: time.sleep(60), POINTS[:1], executor=executor, timeout=0.2)


def test_a_failure_cancels_the_calls_that_wait():
    called = []

    def model(p):
        called.append(p[0])
        time.sleep(0.1)

    with ThreadPoolExecutor(1) as pool, pytest.raises(ModelError, match="returned nothing"):
        run(model, np.linspace(1, 2, 100)[:, None], executor=pool, recheck=False)
    assert len(called) < 50


def test_threads_that_share_a_buffer_are_caught():
    buffer = np.zeros(1)

    def model(p):
        buffer[:] = p
        time.sleep(0.02)
        return buffer

    with ThreadPoolExecutor(4) as pool, pytest.raises(ModelError, match="alone and beside"):
        run(model, executor=pool)


def test_the_advice_for_a_crash_works():
    def model(p):
        os._exit(3)

    with processes() as pool:
        with pytest.raises(ModelError, match="at a=1: it ended with status 3"):
            run(model, POINTS[:1], executor=pool, timeout=60)
        with pytest.raises(ModelError, match=r"executor lost a call.*give a timeout"):
            run(model, POINTS[:1], executor=pool)


def test_mistakes_are_refused():
    with pytest.raises(OptionError, match="get_executor"):
        run(np.sqrt, executor=object())
    with ThreadPoolExecutor(1) as pool, pytest.raises(OptionError, match="not both"):
        run(np.sqrt, executor=pool, workers=2)
    with pytest.raises(ModelError, match="takes no more calls"):
        run(np.sqrt, executor=pool)

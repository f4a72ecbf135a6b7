"""Models that exit, crash, hang, print, race, or return something odd."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import trom
from trom.cli import main
from trom.errors import ModelError
from trom.models import Program
from trom.problem import read_problem
from trom.runners.model_runner import ModelRunner
from trom.runners.store import SampleStore

BOX = trom.Box({"a": (1, 2)})
POINTS = np.linspace(1, 2, 11)[:, None]
RACY = "echo $1 > in.$$; mv in.$$ in.txt; sleep 0.05; cat in.txt\n"


def run(model, **options):
    with ModelRunner(model, BOX, **options) as runner:
        return runner(POINTS), runner


def alive(pids):
    return [
        p.pid
        for p in psutil.process_iter(["status"])
        if p.pid in pids and p.info["status"] != "zombie"
    ]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.posix
@pytest.mark.parametrize(
    ("misdeed", "words"),
    [
        (lambda: sys.exit(0), r"it called exit\(0\)"),
        (lambda: os._exit(3), "it ended with status 3"),
        (lambda: ctypes.string_at(0), "it crashed with SIGSEGV"),
        (
            lambda: ctypes.PyDLL(None).sleep(60),
            "it ran past its timeout of 1 s",
        ),  # holds the interpreter's lock
    ],
)
def test_the_parameters_and_the_last_lines_are_named(misdeed, words, capfd):
    def model(p):
        ctypes.CDLL(None).printf(b"step %d\n", int(10 * p[0]))
        return misdeed() if p[0] == 1.5 else p

    with pytest.raises(ModelError, match=rf"(?s)at a=1.5: {words}.*\| step 15$"):
        run(model, timeout=1)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_crash_that_is_skipped_costs_one_point(vectorized):
    values, runner = run(
        lambda p: os._exit(1) if (p == 1.5).any() else p,
        vectorized=vectorized,
        timeout=60,
        failures="skip",
    )
    assert np.array_equal(values, np.where(POINTS == 1.5, np.nan, POINTS), equal_nan=True)
    assert [(point.tolist(), cause) for point, cause in runner.failures] == [
        ([1.5], "it ended with status 1")
    ]


def test_an_exit_in_this_process_is_a_failure_too():
    with pytest.raises(ModelError, match=r"a=1: it called exit"):
        run(lambda p: sys.exit())


@pytest.mark.parametrize("wrap", [lambda y: y, lambda y: [y, y], lambda y: {"A": y}])
def test_masked_output_is_a_failure(wrap):
    with pytest.raises(ModelError, match=r"a=1\.6: output 0 .*masked"):
        run(lambda p: wrap(np.ma.masked_greater(p, 1.55)))


def test_frames_and_dicts_keep_their_labels_and_may_not_change_them():
    values, runner = run(
        lambda p: pd.DataFrame({"A": [p[0], 1], "B": [2, 3]}, pd.Index([0.5, 1], name="t"))
    )
    assert values[-1].tolist() == [2, 2, 1, 3]
    assert runner.output_form == ((2, 2), ("A", "B"), "t", (0.5, 1))
    with pytest.raises(ModelError, match="columns B, A, and A, B elsewhere"):
        run(lambda p: dict.fromkeys("AB" if p[0] < 1.5 else "BA", p))


def test_a_large_work_array_is_writable_on_several_workers():
    work = np.zeros(1_000_000)

    def model(p):
        work[:] = p[0]
        return work[-1]

    values, runner = run(model, workers=2)
    assert np.array_equal(values, POINTS)
    assert runner.repeated == 0, "a model that keeps to itself is not checked for races"


def test_an_unpicklable_model_gets_advice():
    lock = threading.Lock()
    with pytest.raises(ModelError, match=r"cannot be sent to a worker.*workers=1"):
        run(lambda p: lock and p, workers=2)


@pytest.mark.posix
def test_a_race_is_named_and_none_of_its_samples_kept(tmp_path):
    (tmp_path / "run.sh").write_text(RACY)
    runner = ModelRunner(
        Program(["sh", "run.sh"], cwd=tmp_path), BOX, workers=2, store=SampleStore(tmp_path, "x")
    )
    with runner, pytest.raises(ModelError, match=r"overwrite each other's files.*private"):
        runner(np.linspace(1, 2, 41)[:, None])
    assert not list(tmp_path.rglob("*.npz"))


@pytest.mark.posix
def test_a_private_folder_has_the_files_and_prevents_the_race(tmp_path):
    (tmp_path / "run.sh").write_text(RACY + "cat mesh/size.txt; echo 0 > mesh/size.txt\n")
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh/size.txt").write_text("7\n")
    values, _ = run(
        Program(["sh", "run.sh"], cwd=tmp_path, private=True, files=["mesh"]), workers=2
    )
    assert np.array_equal(values, np.column_stack([POINTS, np.full(11, 7)]))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["mesh", "run.sh", "size.txt"]


def test_a_python_model_gets_a_private_folder_and_its_threads(tmp_path):
    (tmp_path / "m.py").write_text(
        "import os\ndef f(p):\n    open('in.txt', 'x').close()\n"
        "    return p[0], float(open('dose.txt').read()), float(os.environ['OMP_NUM_THREADS'])"
    )
    (tmp_path / "dose.txt").write_text("5")
    (tmp_path / "p.yaml").write_text(
        "model: {python: 'm.py:f', private: yes, files: dose.txt, threads: 3}\n"
        "parameters: {a: [1, 2]}"
    )
    assert run(read_problem(tmp_path / "p.yaml").model)[0][-1].tolist() == [2, 5, 3]


def test_the_command_reports_a_hang_with_status_1(tmp_path, capfd):
    (tmp_path / "m.py").write_text(
        "import time\nprint('loading')\ndef f(p): print('stuck'); time.sleep(60)"
    )
    (tmp_path / "p.yaml").write_text(
        "model: {python: 'm.py:f', timeout: 300 ms}\nparameters: {a: [1, 2]}"
    )
    assert main(["build", str(tmp_path / "p.yaml"), "--quiet"]) == 1
    out, err = capfd.readouterr()
    assert out == ""
    assert "the model failed at a=" in err
    assert "timeout of 0.3 s" in err
    assert err.endswith("| stuck\n")


@pytest.mark.posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_nothing_outlives_a_build_and_it_resumes(name, tmp_path):
    number = signal.Signals[name]
    (tmp_path / "run.sh").write_text(
        f"cd {tmp_path}; echo $1 >> calls; [ $(wc -l < calls) -le 6 -o -e go ] || "
        "{ setsid sleep 60 & echo $! $$ $PPID >> pids; wait; }; echo $1\n"
    )
    (tmp_path / "p.yaml").write_text(
        "model: {command: [sh, run.sh], private: true}\nparameters: {a: [1, 2]}\n"
        "surrogate: {nodes: 12, max_calls: 13}"
    )
    scratch = tmp_path / "tmp"
    scratch.mkdir()
    command = [sys.executable, "-m", "trom", "build", "p.yaml", "--quiet"]
    pids = tmp_path / "pids"
    restore = {
        "preexec_fn": lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ]
    }
    with subprocess.Popen(
        command, cwd=tmp_path, env=os.environ | {"TMPDIR": str(scratch)}, **restore
    ) as build:
        wait_until(lambda: pids.exists() and pids.read_text())
        build.send_signal(number)
    assert build.returncode == (-number if number == signal.SIGKILL else 128 + number)
    wait_until(
        lambda: not alive({*map(int, pids.read_text().split())}) and not any(scratch.iterdir())
    )
    if number == signal.SIGKILL:
        (tmp_path / "go").touch()
        printed = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout
        assert "Samples: 0 reused" not in printed
        assert " reused" in printed


def stops_early(p):
    return pd.Series([p[0], 2, 3], [0.5, 1, 2]).iloc[: 2 if p[0] < 1.25 or p[0] == 1.5 else 3]


@pytest.mark.parametrize("order", [1, -1])
def test_short_results_are_skipped_whichever_comes_first(order, tmp_path):
    points = POINTS[::order]
    expected = [[a, 2, 3] if a > 1.25 and a != 1.5 else [np.nan] * 3 for (a,) in points]
    for new in (11, 0):
        store = SampleStore(tmp_path, "name")
        with ModelRunner(stops_early, BOX, failures="skip", store=store) as runner:
            assert np.array_equal(runner(points), expected, equal_nan=True)
        assert (runner.new, runner.output_form.at) == (new, (0.5, 1, 2))
        causes = [failure.cause for failure in runner.failures]
        assert causes == ["it returned 2 values, and 3 elsewhere"] * 4


def test_a_longer_result_after_the_first_batch_gets_advice_that_works():
    with ModelRunner(stops_early, BOX, failures="skip") as runner:
        runner(POINTS[:2])
        with pytest.raises(ModelError, match=r"3 values, and 2 elsewhere.*pad its result with NaN"):
            runner(POINTS)

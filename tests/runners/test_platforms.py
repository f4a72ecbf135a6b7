"""Rules of Windows and macOS, imposed on the runners here."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import trom
from trom.models import Program
from trom.runners import pool, program
from trom.runners.model_runner import ModelRunner
from trom.runners.processes import ending_in_words

BOX = trom.Box({"a": (0, 1)})
ZERO = np.zeros((1, 1))
ONE = np.ones((1, 1))

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="it imitates Windows on Linux")


def worker_for(model):
    return ModelRunner(model, BOX, timeout=60, failures="skip")


@linux_only
def test_no_file_is_mapped_when_its_folder_is_removed(monkeypatch):
    remove = shutil.rmtree
    mapped = []

    def checked_removal(path, **options):
        mapped.append(str(path) in Path("/proc/self/maps").read_text())
        remove(path, **options)

    monkeypatch.setattr(shutil, "rmtree", checked_removal)
    with worker_for(np.sqrt) as runner:
        runner(ONE)
    assert mapped == [False]


def test_a_worker_that_died_while_idle_is_replaced(monkeypatch):
    send = pool.send

    def windows_send(pipe, message):
        try:
            send(pipe, message)
        except BrokenPipeError:
            raise OSError(errno.EINVAL, "Invalid argument") from None

    monkeypatch.setattr(pool, "send", windows_send)
    with worker_for(lambda p: os.getpid()) as runner:
        for _ in range(2):  # the second time, the runner closes with a dead worker
            worker = psutil.Process(int(runner(ONE)[0, 0]))
            worker.kill()
            worker.wait(30)
    assert runner.failures == []


def test_the_last_lines_need_no_append_mode(monkeypatch):
    def talkative(p):
        print("the cause" if p[0] else "x" * 300)
        return None if p[0] else p

    open_file = Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, mode="r", **rest: open_file(path, mode.replace("a", "w"), **rest)
    )
    with ModelRunner(talkative, BOX, timeout=60) as runner:
        runner(ZERO)
        with pytest.raises(trom.TromError, match=r"last lines:\n  \| the cause$"):
            runner(ONE)


@linux_only
@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("name", ["./solver", "solver", "solver.exe"])
def test_a_program_is_found_in_the_problems_folder(name, private, tmp_path, monkeypatch):
    popen = subprocess.Popen

    def windows_popen(arguments, **options):
        if not Path(arguments[0]).is_file():  # as seen from this process, not from `cwd`
            raise FileNotFoundError(errno.ENOENT, "The system cannot find the file specified")
        return popen(arguments, **options)

    monkeypatch.setattr(program, "_WINDOWS", True)
    monkeypatch.setattr(subprocess, "Popen", windows_popen)
    solver = tmp_path / "solver.exe"
    solver.write_text("#!/bin/sh\necho $1 7\n")
    solver.chmod(0o755)
    model = Program([name], cwd=tmp_path, private=private)
    assert model(np.array([0.5])).tolist() == [[0.5, 7]]
    before = model.identity
    solver.write_text("another build")
    assert model.identity != before


def test_a_crash_on_windows_is_called_one():
    assert ending_in_words(3221225477) == "crashed with status 0xC0000005"


def test_the_thread_limit_reaches_accelerate(monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    with ModelRunner(
        lambda p: int(os.environ["VECLIB_MAXIMUM_THREADS"]), BOX, workers=1000
    ) as runner:
        assert runner(ONE) == 1

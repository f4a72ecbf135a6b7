"""Worker processes that run a model, and are watched for crashes and hangs.

The common pools cannot say at which point a worker died, limit the time of one call, or end the programs that a worker
started. These workers can, at the cost of two writes to shared memory for each call.
"""

import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from trom.errors import ModelError, TromError
from trom.runners.calls import Done, Fault, Task, run_task
from trom.runners.execution import Execution, Model
from trom.runners.processes import SCRATCH, ending_in_words, kill_family
from trom.runners.worker import UNPICKLABLE, printed_in, progress_in, send

_START = "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; from trom.runners.worker import serve; serve()"
_THREAD_VARIABLES = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")]
_WATCH_SECONDS = 0.1
_EXIT_SECONDS = 2.0  # for an idle worker to flush its files and run its exit handlers


class InProcess:
    """The pool's interface without a process: a task runs when its result is asked for."""

    size = 1

    def __init__(self, model: Model) -> None:
        self._model = model
        self._jobs: list[tuple[Any, Task]] = []

    @property
    def busy(self) -> int:
        return len(self._jobs)

    def submit(self, tag: Any, task: Task) -> None:
        self._jobs.append((tag, task))

    def collect(self) -> tuple[Any, Done]:
        tag, task = self._jobs.pop()
        return tag, run_task(self._model, task, [0, 0])

    def close(self) -> None:
        self._jobs.clear()


class Pool:
    """Up to `size` workers, started when needed. One that dies or hangs is replaced."""

    def __init__(self, model: Model, size: int, execution: Execution) -> None:
        self.size, self._model, self._execution = size, model, execution
        self._pickled = b""
        self._workers: list[_Worker] = []
        self._replies: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        weakref.finalize(self, _end_all, self._workers)

    @property
    def busy(self) -> int:
        return sum(worker.working for worker in self._workers)

    def submit(self, tag: Any, request: Task | Callable[[Any], Any]) -> None:
        if not (worker := next((worker for worker in self._workers if not worker.working), None)):
            self._pickled = self._pickled or _pickled(self._model)
            self._workers.append(worker := _Worker(self._environment(), self._pickled, self._replies))
        worker.begin(tag, request)

    def collect(self) -> tuple[Any, Any]:
        """Wait for any request's tag and answer."""
        while True:
            for worker in self._workers:
                if worker.working and (fault := worker.fault(self._execution.timeout)):
                    self._workers.remove(worker)
                    worker.end()
                    if isinstance(fault, ModelError):
                        raise fault
                    return worker.tag, Done(np.empty((0, 0)), fault=fault)
            with suppress(queue.Empty):
                worker, reply = self._replies.get(timeout=_WATCH_SECONDS)
                if worker in self._workers and reply is not EOFError:
                    worker.working = False
                    if isinstance(reply, TromError):
                        raise reply
                    return worker.tag, reply

    def close(self) -> None:
        _end_all(self._workers)

    def _environment(self) -> dict[str, str]:
        stated = self._execution.threads
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        threads = dict.fromkeys(_THREAD_VARIABLES, str(stated or max(1, cores // self.size)))
        return {**threads, **os.environ, **(threads if stated else {}), "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


def in_worker(model: Model, function: Callable[[Any], Any], execution: Execution) -> Any:
    """`function(model)` in a process of its own."""
    pool = Pool(model, 1, execution)
    try:
        pool.submit(None, function)
        return pool.collect()[1]
    finally:
        pool.close()


class _Worker:
    def __init__(self, environment: dict[str, str], pickled_model: bytes, replies: Any) -> None:
        self.working, self.tag = False, None
        self._scratch = Path(tempfile.mkdtemp(prefix="trom-"))
        try:
            (self._scratch / "progress").write_bytes(bytes(16))
            self._progress = progress_in(self._scratch)
            with (self._scratch / "printed").open("ab") as printed:
                # -u also unbuffers C's stdout, whose last lines a crash would lose.
                self._process = subprocess.Popen(
                    [sys.executable, "-u", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=printed,
                    env=environment | {SCRATCH: str(self._scratch)},
                    start_new_session=True,
                )
        except BaseException:
            shutil.rmtree(self._scratch)
            raise
        self._unsent = [pickled_model]
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def begin(self, tag: Any, request: Any) -> None:
        self.working, self.tag = True, tag
        self._send(*self._unsent, request)
        self._unsent = []

    def fault(self, timeout: float | None) -> Fault | ModelError | None:
        """What is wrong with this worker, if anything. It is an error if no call is to blame."""
        status = self._process.poll()
        row, since = int(self._progress[0]), self._progress[1]
        if status is not None:
            printed = printed_in(self._scratch)
            if not since:
                return ModelError(f"the model's process {ending_in_words(status)} outside a call. {printed}".strip())
            return Fault(row, f"it {ending_in_words(status)}", printed)
        if timeout and since and time.monotonic() > since + timeout:
            return Fault(row, f"it ran past its timeout of {timeout:g} s", printed_in(self._scratch), timed_out=True)
        return None

    def dismiss(self) -> None:
        if not self.working:
            self._send(None)

    def end(self) -> None:
        try:
            if not self.working:
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_EXIT_SECONDS)
        finally:
            kill_family(self._process.pid, alive=self._process.returncode is None)
            self._process.wait()
            with suppress(OSError):
                self._process.stdin.close()  # type: ignore[union-attr]
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _send(self, *messages: Any) -> None:
        with suppress(BrokenPipeError):  # `fault` will say why it died
            for message in messages:
                send(self._process.stdin, message)

    def _listen(self, replies: Any) -> None:
        with self._process.stdout as pipe, suppress(EOFError, pickle.UnpicklingError):  # type: ignore[union-attr]
            while True:
                replies.put((self, pickle.load(pipe)))
        replies.put((self, EOFError))


def _end_all(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.dismiss()
    while workers:
        workers.pop().end()


def _pickled(model: Model) -> bytes:
    import cloudpickle  # most runs do without

    try:
        return cloudpickle.dumps(model)
    except Exception as error:
        raise ModelError(UNPICKLABLE.format(f"{type(error).__name__}: {error}")) from error

"""Worker processes that run a model, and are watched for crashes and hangs.

The common pools cannot say at which point a worker died, limit the time of one call, or end the
programs that a worker started. These can, at the cost of a write to shared memory for each call.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from trom.errors import ModelError, TromError
from trom.runners.calls import Fault, Task, TaskResult
from trom.runners.execution import Execution, Model
from trom.runners.processes import OWN_SESSION, SCRATCH, ending_in_words, kill_family
from trom.runners.scratch import Scratch
from trom.runners.worker import pickled, send

WATCH_SECONDS = 0.1  # between looks for a crash, a hang or Ctrl-C
_EXIT_SECONDS = 2.0  # for an idle worker to flush its files and run its exit handlers

# The arguments are the parent's module path, so that the worker finds what the parent finds.
_WORKER_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; "
    "from trom.runners.worker import serve; serve()"
)
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
)

# A task is run. A function is called with the model as its argument.
Request = Task | Callable[[Any], Any]


class Pool:
    """Up to `size` workers, started when needed. One that dies or hangs is replaced."""

    def __init__(self, model: Model, size: int, execution: Execution) -> None:
        self.size = size
        self._model = model
        self._execution = execution
        self._pickled_model = b""
        self._workers: list[_Worker] = []
        self._replies: queue.SimpleQueue[tuple[_Worker, Any]] = queue.SimpleQueue()
        weakref.finalize(self, _end_all, self._workers)

    @property
    def busy(self) -> int:
        return sum(worker.working for worker in self._workers)

    def submit(self, tag: Any, request: Request) -> None:
        self._idle_worker().begin(tag, request)

    def collect(self) -> tuple[Any, Any]:
        """Wait for any request to end, and return its tag and its answer."""
        while True:
            for worker in self._workers:
                fault = worker.fault(self._execution.timeout) if worker.working else None
                if fault:
                    self._workers.remove(worker)
                    worker.end()
                    return worker.tag, TaskResult(np.empty((0, 0)), fault=fault)
            try:
                worker, reply = self._replies.get(timeout=WATCH_SECONDS)
            except queue.Empty:
                continue
            if worker in self._workers and reply is not EOFError:
                worker.working = False
                if isinstance(reply, TromError):
                    raise reply
                return worker.tag, reply

    def close(self) -> None:
        _end_all(self._workers)

    def _idle_worker(self) -> "_Worker":
        for worker in list(self._workers):
            if worker.working:
                continue
            if worker.alive:
                return worker
            self._workers.remove(worker)
            worker.end()
        if not self._pickled_model:
            self._pickled_model = pickled(self._model)
        worker = _Worker(self._environment(), self._pickled_model, self._replies)
        self._workers.append(worker)
        return worker

    def _environment(self) -> dict[str, str]:
        """Threads are the model's, or else as the user's variables say, or a share of cores."""
        environment = dict(os.environ)
        share = max(1, _usable_cores() // self.size)
        for name in _THREAD_VARIABLES:
            if self._execution.threads:
                environment[name] = str(self._execution.threads)
            else:
                environment.setdefault(name, str(share))
        environment["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"  # or a crash loses the last lines
        return environment


def in_worker(model: Model, request: Request, execution: Execution) -> Any:
    """The answer to one request, from a process of its own."""
    pool = Pool(model, 1, execution)
    try:
        pool.submit(None, request)
        _, answer = pool.collect()
        return answer
    finally:
        pool.close()


class _Worker:
    """The parent's end of one process. A thread puts (worker, reply) into `replies`."""

    def __init__(
        self, environment: dict[str, str], pickled_model: bytes, replies: queue.SimpleQueue[Any]
    ) -> None:
        self.working = False
        self.tag: Any = None
        self._unsent_model = pickled_model
        self._scratch = Scratch.create()
        try:
            with self._scratch.log.open("ab") as log:
                # -u also unbuffers C's stdout, whose last lines a crash would lose.
                self._process = subprocess.Popen(
                    [sys.executable, "-u", "-c", _WORKER_PROGRAM, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    env=environment | {SCRATCH: str(self._scratch.folder)},
                    **OWN_SESSION,
                )
        except BaseException:
            self._scratch.remove()
            raise
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def begin(self, tag: Any, request: Request) -> None:
        self.working = True
        self.tag = tag
        if self._unsent_model:
            self._send(self._unsent_model)
            self._unsent_model = b""
        self._send(request)

    def fault(self, timeout: float | None) -> Fault | None:
        """A crash or a hang of the current call. A death that no call explains is an error."""
        status = self._process.poll()
        call = self._scratch.current_call()
        if status is not None:
            ending = ending_in_words(status)
            printed = self._scratch.last_lines()
            if call is None:
                raise ModelError(f"the model's process {ending} outside a call. {printed}".strip())
            return Fault(call.row, f"it {ending}", printed)
        if timeout and call and time.monotonic() > call.start + timeout:
            cause = f"it ran past its timeout of {timeout:g} s"
            return Fault(call.row, cause, self._scratch.last_lines(), timed_out=True)
        return None

    def dismiss(self) -> None:
        """Ask an idle worker to exit."""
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
            self._scratch.remove()

    def _send(self, message: Any) -> None:
        # The pipe to a dead process gives EPIPE, or EINVAL on Windows. `fault` says why it died.
        with suppress(OSError):
            send(self._process.stdin, message)

    def _listen(self, replies: queue.SimpleQueue[Any]) -> None:
        pipe: Any = self._process.stdout
        with pipe, suppress(EOFError, pickle.UnpicklingError):
            while True:
                replies.put((self, pickle.load(pipe)))
        replies.put((self, EOFError))  # wakes `collect`, which then finds the fault


def _end_all(workers: list[_Worker]) -> None:
    for worker in workers:
        worker.dismiss()
    while workers:
        workers.pop().end()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

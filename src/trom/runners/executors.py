"""Pools that own no processes: this process itself, and a user's `concurrent.futures.Executor`.

As with `Pool`, one can `submit` a task under a tag, and `collect` any tag with its result.
"""

import queue
import uuid
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from trom.errors import ModelError, TromError
from trom.runners.calls import Task, TaskResult, run_task
from trom.runners.execution import Execution, Model
from trom.runners.pool import WATCH_SECONDS, in_worker
from trom.runners.worker import pickled, unpickled


class InProcess:
    """A task runs when its result is asked for."""

    size = 1

    def __init__(self, model: Model) -> None:
        self._model = model
        self._jobs: list[tuple[Any, Task]] = []

    @property
    def busy(self) -> int:
        return len(self._jobs)

    def submit(self, tag: Any, task: Task) -> None:
        self._jobs.append((tag, task))

    def collect(self) -> tuple[Any, TaskResult]:
        tag, task = self._jobs.pop()
        return tag, run_task(self._model, task)

    def close(self) -> None:
        self._jobs.clear()


class ExecutorPool:
    """Tasks as futures. The executor stays the user's, and is never shut down."""

    # An executor does not tell its size. This many tasks fill a large cluster, and cost little
    # while they wait in a small one's queue.
    size = 1024

    def __init__(self, model: Model, executor: Executor, execution: Execution) -> None:
        self._executor = executor
        self._execution = execution
        # Most executors use plain pickle, which refuses lambdas and closures.
        self._model = model if isinstance(executor, ThreadPoolExecutor) else pickled(model)
        self._tags: dict[Future[TaskResult], Any] = {}
        self._done: queue.SimpleQueue[Future[TaskResult]] = queue.SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._tags)

    def submit(self, tag: Any, task: Task) -> None:
        try:
            future = self._executor.submit(
                _run_remotely, self._model, task, self._execution, uuid.uuid4().hex
            )
        except RuntimeError as error:
            raise ModelError(f"the executor takes no more calls: {error}") from error
        self._tags[future] = tag
        future.add_done_callback(self._done.put)

    def collect(self) -> tuple[Any, TaskResult]:
        future = None
        while future not in self._tags:
            with suppress(queue.Empty):
                future = self._done.get(timeout=WATCH_SECONDS)
        tag = self._tags.pop(future)
        try:
            return tag, future.result()
        except TromError:
            raise
        except Exception as error:
            raise ModelError(
                f"the executor lost a call ({type(error).__name__}: {error}). Its workers need "
                "trom and the model's modules. If the model crashes them, give a timeout: each "
                "call then runs in a process of its own, and a crash names its parameters."
            ) from error

    def cancel_waiting(self) -> None:
        for future in list(self._tags):
            if future.cancel():
                del self._tags[future]

    def close(self) -> None:
        self.cancel_waiting()
        self._tags.clear()


def _run_remotely(
    model: Model | bytes, task: Task, execution: Execution, unique: str
) -> TaskResult:
    """`unique` keeps Dask from answering a repeated call out of its cache."""
    function = unpickled(model) if isinstance(model, bytes) else model
    if execution.needs_worker:
        return in_worker(function, task, execution)
    # Nothing watches the model here, and calls on threads even share its memory.
    return run_task(function, task).portable()._replace(reached_out=True)

"""Cut a batch into tasks of a good size, and keep a pool busy with them."""

import math
from collections import deque
from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.core.output_form import OutputForm
from trom.runners.calls import TASK_SECONDS, WHOLE_BATCH, Fault, Task, TaskResult
from trom.runners.execution import Execution, Model
from trom.runners.executors import ExecutorPool, InProcess
from trom.runners.pool import Pool
from trom.runners.processes import interruptible

_FIRST_VECTORIZED_TASK = 32  # points; enough to fill a processor's vector units
_LARGEST_TASK = 4096  # points; bounds the memory of one reply
_FASTEST_GROWTH = 8  # of a task's size, as one quick task may be luck


class Finished(NamedTuple):
    """Rows of a batch with their values, or one row with its `fault`."""

    rows: Indices
    values: Array
    form: OutputForm | None = None
    fault: Fault | None = None


class _Part(NamedTuple):
    """Rows of a batch that have yet to run. `singly` is as in a Task."""

    rows: Indices
    singly: bool = False


class Dispatcher:
    """Runs batches here, on `workers` processes, or on an `executor`.

    `reached_out` says whether a call may have done anything by which it can disturb another.
    """

    def __init__(
        self,
        model: Model,
        vectorized: bool,
        execution: Execution,
        workers: int,
        executor: Executor | None,
    ) -> None:
        self._pool: InProcess | Pool | ExecutorPool
        if executor is not None:
            self._pool = ExecutorPool(model, executor, execution)
        elif workers > 1 or execution.needs_worker:
            self._pool = Pool(model, workers, execution)
        else:
            self._pool = InProcess(model)
        self._vectorized = vectorized
        self._task_size = _FIRST_VECTORIZED_TASK if vectorized else 1
        self._task_seconds = TASK_SECONDS
        if vectorized and execution.timeout:
            # Such a model takes a whole task in one call, which must stay well within the limit.
            self._task_seconds = min(TASK_SECONDS, execution.timeout / 4)
        self.reached_out = False

    @property
    def parallel(self) -> bool:
        return self._pool.size > 1

    def run(
        self, points: Array, rows: Indices, *, stop: bool, alone: bool = False
    ) -> Generator[Finished, None, None]:
        """The results for points[rows], as they come.

        stop: after a fault, let the running tasks finish and start no others.
        alone: run one task at a time.
        """
        has_processes = not isinstance(self._pool, InProcess)
        try:
            with interruptible() if has_processes else nullcontext():
                yield from self._run(points, rows, stop, width=1 if alone else self._pool.size)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._pool.close()

    def _run(
        self, points: Array, rows: Indices, stop: bool, width: int
    ) -> Generator[Finished, None, None]:
        fair_share = math.ceil(len(rows) / width)
        waiting = deque([_Part(rows)])
        stopped = False
        while self._pool.busy or (waiting and not stopped):
            while waiting and not stopped and self._pool.busy < width:
                part = _take(waiting, min(self._task_size, fair_share))
                self._pool.submit(part, Task(points[part.rows], self._vectorized, part.singly))

            part, result = self._pool.collect()
            self.reached_out |= result.reached_out
            count = len(result.values)
            if count:
                self._adapt_task_size(result)
                yield Finished(part.rows[:count], result.values, result.form)

            rest = _Part(part.rows[count:], part.singly or result.fault is not None)
            if result.fault and _names_a_row(result.fault, part):
                # A worker that died took the values before the bad row with it, so they run again.
                row = max(result.fault.row, 0)
                rest = rest._replace(rows=np.delete(rest.rows, row - count))
                stopped = stop
                if stopped and isinstance(self._pool, ExecutorPool):
                    self._pool.cancel_waiting()
                yield Finished(part.rows[row : row + 1], np.empty((0, 0)), fault=result.fault)
            if len(rest.rows):
                waiting.appendleft(rest)

    def _adapt_task_size(self, result: TaskResult) -> None:
        points_per_second = len(result.values) / max(result.seconds, 1e-9)
        ideal = int(points_per_second * self._task_seconds)
        self._task_size = max(1, min(ideal, _FASTEST_GROWTH * self._task_size, _LARGEST_TASK))


def _take(waiting: deque[_Part], size: int) -> _Part:
    """Remove at most `size` rows from the front."""
    part = waiting.popleft()
    if len(part.rows) > size:
        waiting.appendleft(part._replace(rows=part.rows[size:]))
    return part._replace(rows=part.rows[:size])


def _names_a_row(fault: Fault, part: _Part) -> bool:
    return fault.row != WHOLE_BATCH or len(part.rows) == 1

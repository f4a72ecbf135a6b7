"""Running a model on a batch: tasks of a good size, spread over the workers."""

from collections import deque
from collections.abc import Iterator
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.runners.calls import TASK_SECONDS, WHOLE_BATCH, Fault, Task
from trom.runners.execution import Execution, Model
from trom.runners.outputs import OutputForm
from trom.runners.pool import InProcess, Pool
from trom.runners.processes import interruptible

_TASK_POINTS = 4096


class Finished(NamedTuple):
    """Rows of a batch with their values, or one row with its `fault`."""

    rows: Indices
    values: Array
    form: OutputForm | None = None
    fault: Fault | None = None


class Runner:
    """`reached_out` says whether the model has done anything, in a worker, by which calls can disturb each other."""

    def __init__(self, model: Model, vectorized: bool, workers: int, execution: Execution) -> None:
        self._apart = workers > 1 or execution.needs_worker
        self._pool = Pool(model, workers, execution) if self._apart else InProcess(model)
        self._vectorized, self._task_size = vectorized, 32 if vectorized else 1
        # The time limit is that of a call, and a vectorized model takes a whole task in one.
        self._seconds = min(TASK_SECONDS, execution.timeout / 4) if vectorized and execution.timeout else TASK_SECONDS
        self.reached_out = False

    def run(self, points: Array, rows: Indices, *, stop: bool, alone: bool = False) -> Iterator[Finished]:
        """Results as they come. With `stop`, running tasks finish after a fault, and no others start."""
        pool, width = self._pool, 1 if alone else self._pool.size
        waiting, share, stopped = deque([(rows, False)]), -(-len(rows) // width), False
        try:
            with interruptible() if self._apart else nullcontext():
                while pool.busy or (waiting and not stopped):
                    while waiting and not stopped and pool.busy < width:
                        part, singly = waiting.popleft()
                        if len(part) > (size := min(self._task_size, share)):
                            waiting.appendleft((part[size:], singly))
                        pool.submit((part[:size], singly), Task(points[part[:size]], self._vectorized, singly))
                    (part, singly), done = pool.collect()
                    self.reached_out |= done.reached_out
                    count, fault = len(done.values), done.fault
                    rest = part[count:]
                    if count:
                        paced = int(count * self._seconds / max(done.seconds, 1e-9))
                        self._task_size = max(1, min(paced, 8 * self._task_size, _TASK_POINTS))
                        yield Finished(part[:count], done.values, done.form)
                    if fault and fault.row == WHOLE_BATCH and len(part) > 1:
                        singly = True
                    elif fault:
                        row = max(fault.row, 0)
                        stopped, singly, rest = stop, True, np.delete(rest, row - count)
                        yield Finished(part[row : row + 1], np.empty((0, 0)), fault=fault)
                    if len(rest):
                        waiting.appendleft((rest, singly))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._pool.close()

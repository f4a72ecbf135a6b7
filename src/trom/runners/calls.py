"""One task: call a model on a few points, and put its failures into words."""

import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.frames import column_names
from trom.core.output_form import OutputForm
from trom.errors import ModelError, ProblemError
from trom.runners.execution import Model
from trom.runners.outputs import finite_vector, form_of, numbers_of

TASK_SECONDS = 2.0  # long enough to hide a task's overhead, and little to lose to a kill
WHOLE_BATCH = -1  # in place of a row's number, while a vectorized model has all rows
TAIL_BYTES = 4000  # of a model's printed output; enough for its last lines
_LINE_LENGTH = 200

# Told the row and the starting time of each call, so that a watcher can name a crash or a hang.
Announce = Callable[[int, float], None]


class ModelTimeout(ModelError):
    """A call ran past its time limit."""


class Task(NamedTuple):
    points: Array
    vectorized: bool
    singly: bool = False  # even a vectorized model gets one row at a time, to find the bad row


class Fault(NamedTuple):
    """Why the call at `row` of a task failed."""

    row: int
    cause: str
    printed: str = ""
    exception: BaseException | None = None  # only within the process that raised it
    timed_out: bool = False


class TaskResult(NamedTuple):
    """The values of a task's first rows. It stops early at a fault, or when it takes too long."""

    values: Array
    form: OutputForm | None = None
    fault: Fault | None = None
    seconds: float = 0.0
    reached_out: bool = False  # the model may have done something that disturbs other calls

    def portable(self) -> "TaskResult":
        """Without the model's exception, which another process may be unable to unpickle."""
        if self.fault is None:
            return self
        return self._replace(fault=self.fault._replace(exception=None))


def run_task(model: Model, task: Task, announce: Announce = lambda row, now: None) -> TaskResult:
    start = time.monotonic()
    if task.vectorized and not task.singly:
        announce(WHOLE_BATCH, start)
        table = _try_batch(model, task.points)
        if table is not None:
            values = table.reshape(len(table), -1).copy()
            seconds = time.monotonic() - start
            return TaskResult(values, OutputForm(table.shape[1:]), seconds=seconds)
    return _run_singly(model, task, announce, start)


def last_lines(output: bytes, count: int = 8) -> str:
    lines = output[-TAIL_BYTES:].decode(errors="replace").splitlines()
    filled = [line.rstrip()[:_LINE_LENGTH] for line in lines if line.strip()]
    return "\n".join(filled[-count:])


def _try_batch(model: Model, points: Array) -> Array | None:
    """None if anything is wrong. Single calls then find the parameters to blame."""
    try:
        values = numbers_of(model(points.copy()))
    except (Exception, SystemExit):
        return None
    if values.shape[:1] != (len(points),):
        raise ModelError(
            f"a vectorized model must return one row for each of its {len(points)} points, "
            f"but this one returned shape {values.shape}; fix it or pass vectorized=False."
        )
    return values if values.size and np.isfinite(values).all() else None


def _run_singly(model: Model, task: Task, announce: Announce, start: float) -> TaskResult:
    arguments = task.points[:, None] if task.vectorized else task.points
    rows: list[Array] = []
    form = None
    fault = None
    for row, argument in enumerate(arguments):
        now = time.monotonic()
        if rows and now > start + 2 * TASK_SECONDS:
            break
        announce(row, now)
        try:
            result = model(argument.copy())
            values = finite_vector(result)
            if form is None and task.vectorized:
                form = OutputForm(numbers_of(result).shape[1:])
            elif form is None:
                form = form_of(result)
            elif len(values) != len(rows[0]) or (
                form.columns and column_names(result) != form.columns
            ):
                break  # this row starts the next task; only the runner can tell which form is right
        except ProblemError:  # the model cannot be loaded, which is no fault of these parameters
            raise
        except (Exception, SystemExit) as error:
            fault = _fault_of(row, error)
            break
        rows.append(values)
    return TaskResult(np.array(rows), form, fault, time.monotonic() - start)


def _fault_of(row: int, error: BaseException) -> Fault:
    if isinstance(error, ModelError):
        timed_out = isinstance(error, ModelTimeout)
        return Fault(row, str(error), error.printed, error, timed_out)
    if isinstance(error, SystemExit):
        event = f"called exit({error.code!r})"
    else:
        event = f"raised {type(error).__name__}: {error}"
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"it {event} ({Path(frame.filename).name}, line {frame.lineno})"
    return Fault(row, cause, exception=error)

"""Calling a model on a few points, here or in a worker: the one place where its failures become words."""

import time
import traceback
from collections.abc import MutableSequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.errors import ModelError, ProblemError
from trom.runners.execution import Model
from trom.runners.outputs import OutputForm, columns_of, finite_vector, form_of, numbers_of

TASK_SECONDS = 2.0  # long enough to hide a task's overhead, short enough to lose to a kill
WHOLE_BATCH = -1  # in place of a row's number, while a vectorized model has all rows


class Task(NamedTuple):
    points: Array
    vectorized: bool
    singly: bool = False  # even a vectorized model gets one row at a time, to find the row to blame


class Fault(NamedTuple):
    """Why the call at `row` of a task failed."""

    row: int
    cause: str
    printed: str = ""
    exception: BaseException | None = None  # only in this process
    timed_out: bool = False


class Done(NamedTuple):
    """The values of a task's first rows. It stops early at a fault, or when it has taken too long."""

    values: Array
    form: OutputForm | None = None
    fault: Fault | None = None
    seconds: float = 0.0
    reached_out: bool = False  # the model wrote a file, started a program or opened a connection


def run_task(model: Model, task: Task, progress: MutableSequence[Any]) -> Done:
    """`progress` gets the current row and its starting time, from which a watcher names a crash or a hang."""
    start = time.monotonic()
    if task.vectorized and not task.singly:
        progress[1], progress[0] = start, WHOLE_BATCH
        if (table := _try_batch(model, task.points)) is not None:
            values = table.reshape(len(table), -1).copy()
            return Done(values, OutputForm(table.shape[1:]), None, time.monotonic() - start)
    rows: list[Array] = []
    form, fault = None, None
    for row, point in enumerate(task.points[:, None] if task.vectorized else task.points):
        if (now := time.monotonic()) > start + 2 * TASK_SECONDS and rows:
            break
        progress[1], progress[0] = now, row
        try:
            result = model(point.copy())
            values = finite_vector(result)
            if form is None:
                form = OutputForm(numbers_of(result).shape[1:]) if task.vectorized else form_of(result)
            elif len(values) != len(rows[0]):
                raise ModelError(length_change(len(rows[0]), len(values)))
            elif form.columns and (columns := columns_of(result)) != form.columns:
                raise ModelError(column_change(form.columns, columns))
        except ProblemError:  # the model cannot be loaded, which is no fault of these parameters
            raise
        except (Exception, SystemExit) as error:
            fault = Fault(row, _in_words(error), getattr(error, "printed", ""), error, isinstance(error, ModelTimeout))
            break
        rows.append(values)
    return Done(np.array(rows), form, fault, time.monotonic() - start)


class ModelTimeout(ModelError):
    """A call ran past its time limit."""


def length_change(before: int, now: int) -> str:
    return f"it returned {now} values, and {before} elsewhere"


def column_change(before: tuple[str, ...], now: tuple[str, ...]) -> str:
    return f"it returned the columns {', '.join(now)}, and {', '.join(before)} elsewhere"


def last_lines(output: bytes, count: int = 8) -> str:
    lines = output[-4000:].decode(errors="replace").splitlines()
    return "\n".join([line.rstrip()[:200] for line in lines if line.strip()][-count:])


def _try_batch(model: Model, points: Array) -> Array | None:
    """None if anything is wrong: single calls then find the parameters to blame."""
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


def _in_words(error: BaseException) -> str:
    if isinstance(error, ModelError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    what = (
        f"called exit({error.code!r})" if isinstance(error, SystemExit) else f"raised {type(error).__name__}: {error}"
    )
    return f"it {what} ({Path(place.filename).name}, line {place.lineno})"

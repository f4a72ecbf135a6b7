"""A model as a checked function of batches, whose samples are stored and reused while they hold."""

import math
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.checks import check_choice, check_count, check_seconds
from trom.core.box import Box
from trom.core.output_form import OutputForm
from trom.errors import ModelError, OptionError
from trom.runners import repeats, store_checks
from trom.runners.batch import Batch
from trom.runners.calls import Fault
from trom.runners.dispatch import Dispatcher, Finished
from trom.runners.execution import Model as Model
from trom.runners.execution import execution_of
from trom.runners.processes import interruptible
from trom.runners.store import Samples, SampleStore

_FIRST_BATCH_ROWS = 1024  # enough to measure the outputs' ranges
_FAILURE_ADVICE = 'Fix the model, narrow the box, or go on with failures="skip" (--failures skip).'
_LENGTH_ADVICE = (
    "Where the model stops early, let it raise an error or pad its result with NaN. "
    "Those calls are then skipped."
)
_RACE_ADVICE = (
    "Calls that run at once probably overwrite each other's files. Give each a folder of its own "
    "(private: true in a problem file, private=True for a Program), or use one worker."
)


class Failure(NamedTuple):
    point: Array
    cause: str


class ModelRunner:
    """Turns any model into a function (B, D) -> (B, N_obs). Leaving its `with` ends the workers.

    A model gets one point at a time unless it is `vectorized`. With `failures="skip"`, a failed
    point gives a row of NaN and joins the attribute `failures`. So does one whose result is shorter
    than the others. The other attributes are:

    calls: the points asked for. `reused` of them were in the store, and the rest are `new`.
    repeated: the further calls that checks took. `recheck=False` turns those off.
    outputs, output_form: the length and the layout of the model's result, once known.
    first_batch: the first samples, by which a later edit of the model can be noticed.
    advance: a function that is told the size of each finished part of a batch.
    """

    def __init__(
        self,
        model: Model,
        box: Box,
        *,
        vectorized: bool | None = None,
        workers: int = 1,
        executor: Executor | None = None,
        store: SampleStore | None = None,
        failures: str = "stop",
        timeout: float | None = None,
        recheck: bool = True,
    ) -> None:
        self.model = model
        self.box = box
        self.store = store
        self.workers = check_count(workers, "workers")
        self.executor = _check_executor(executor, self.workers)
        self.skips = check_choice(failures, "failures", ("stop", "skip")) == "skip"
        if vectorized is None:
            vectorized = bool(getattr(model, "vectorized", False))
        self.vectorized = vectorized
        execution = execution_of(model)
        if timeout is not None:
            execution = execution._replace(timeout=check_seconds(timeout, "timeout"))

        self.calls = 0
        self.reused = 0
        self.repeated = 0
        self.failures: list[Failure] = []
        self.outputs: int | None = None
        self.output_form: OutputForm | None = None
        self.first_batch: Samples | None = None
        self.advance: Callable[[int], object] = lambda count: None

        self._dispatcher = Dispatcher(model, vectorized, execution, self.workers, executor)
        self._recheck = recheck and execution.recheck
        self._race_checked = False
        self._kept_form: OutputForm | None = None
        self._neighbours: list[Path] = []
        self._stored_failures: dict[bytes, str] | None = None
        self._written: list[Path] = []
        self._exits = ExitStack()

    @property
    def new(self) -> int:
        return self.calls - self.reused

    @property
    def reached_out(self) -> bool:
        """Whether a call may have written a file, started a program or opened a connection."""
        return self._dispatcher.reached_out

    def __enter__(self) -> Self:
        self._exits.enter_context(interruptible())
        return self

    def __exit__(self, *exception: object) -> None:
        with self._exits:
            self.close()

    def close(self) -> None:
        self._dispatcher.close()
        if self.store and (self._written or self.repeated):
            self.store.end_run()

    def __call__(self, points: Array) -> Array:
        batch = Batch(points, self.outputs or 0)
        if self.store:
            self._fill(batch, self._look_up(self.store, points))
        fresh = np.flatnonzero(~batch.done)
        if len(fresh):
            with closing(self.compute(points, fresh)) as parts:
                self._fill(batch, parts)
        self.calls += len(points)
        self.reused += len(points) - len(fresh)

        if not batch.lengths.any():  # every call failed
            return batch.values
        self.outputs = batch.length
        for row in batch.short_rows():
            cause = _length_change(batch.length, batch.lengths[row])
            self.failures.append(Failure(points[row].copy(), cause))
        if self.first_batch is None:
            self.first_batch = batch.samples(slice(_FIRST_BATCH_ROWS))
            if self.store:
                store_checks.point_out_twin(
                    self.store, self.box, self.first_batch, self._neighbours
                )
        if len(fresh) > 1 and self._may_race:
            self._refuse_race(batch.samples(fresh))
        return batch.values

    def compute(self, points: Array, rows: Indices) -> Generator[tuple[Indices, Array], None, None]:
        """Run the model on points[rows], and store each result. A skipped failure has no values."""
        faults: dict[int, Fault] = {}
        with closing(self._dispatcher.run(points, rows, stop=not self.skips)) as results:
            for result in results:
                if result.fault:
                    faults[result.rows[0]] = result.fault
                    self._keep_failure(points[result.rows[0]], result.fault)
                else:
                    self._keep(points[result.rows], result)
                yield result.rows, result.values
        if faults:
            first = min(faults)
            self._report(points[first], faults[first], in_company=len(rows) > 1)
            for row in sorted(faults):
                self.failures.append(Failure(points[row].copy(), faults[row].cause))

    def stored(self) -> Samples:
        """All samples in the box that earlier runs have stored, once the store is checked."""
        batch = Batch(np.empty((0, len(self.box.lower))))
        if self.store:
            self.check_store()
            batch = Batch(self.store.points(self.box.lower, self.box.upper))
            for rows, values in self.store.find(batch.points):
                batch.put(rows, values)
        return batch.samples()

    def repeat(self, points: Array) -> Array:
        """Values from calls that run alone and are not stored. A skipped failure gives NaN."""
        results = self._run_alone(points)
        faults = [(points[result.rows[0]], result.fault) for result in results if result.fault]
        model_is_down = len(faults) == len(points) > 1
        if faults and (model_is_down or not self.skips):
            point, fault = faults[0]
            raise self._error(point, fault) from fault.exception

        worked = [result for result in results if not result.fault]
        length = max((result.values.shape[1] for result in worked), default=self.outputs or 1)
        values = np.full((len(points), length), np.nan)
        for result in worked:
            values[result.rows] = [np.resize(row, length) for row in result.values]
        return values

    def check_store(self) -> bool:
        """Once, repeat a few stored points. Samples that do not hold are set aside: False."""
        store = self.store
        if store is None or store.checked:
            return True
        store.checked = True
        inherited = store_checks.inherit(store, self.box, self.repeat)
        self._neighbours = store.neighbours()[: store_checks.MOST_NEIGHBOURS]
        if not self._recheck:
            return True
        holds = inherited or store_checks.samples_hold(store, self.box, self.repeat)
        if self.skips:
            holds &= store_checks.failures_hold(store, self.box, self._works_alone)
        return holds

    def race(self, points: Array, values: Array) -> str | None:
        """Repeat alone a few samples that were taken side by side. If they differ, say so in words.

        After the first time only twins are repeated.
        """
        count = repeats.PROBES
        if self._race_checked:
            count = 2 if len(repeats.twins(values)) else 0
        # A run that resumes is promised at most MOST_CALLS repeats. A new one can afford more.
        budget = repeats.MOST_CALLS if self.reused else 4 * repeats.MOST_CALLS
        count = min(count, budget - self.repeated)
        if not self._recheck or count <= 0 or len(points) < 2:
            return None
        self._race_checked = True
        size = repeats.probe(self.repeat, points, values, count)
        if not size:
            return None
        return (
            f"the model's values alone and beside other calls differ {repeats.in_words(size)}. "
            f"{_RACE_ADVICE}"
        )

    def _fill(self, batch: Batch, parts: Iterator[tuple[Indices, Array]]) -> None:
        for rows, values in parts:
            if values.size:
                self._check_length(batch.points[rows[0]], values.shape[1])
            batch.put(rows, values)
            self.advance(len(rows))

    def _look_up(self, store: SampleStore, points: Array) -> Iterator[tuple[Indices, Array]]:
        """As `compute`, for the points that the store knows."""
        self.check_store()
        if self.skips and self._stored_failures is None:
            self._stored_failures = store.failures()
        failed = self._stored_failures or {}
        spelt = store.as_stored(points, failed, self.box)
        missing = np.ones(len(points), bool)
        for rows, values in store.find(spelt):
            missing[rows] = False
            yield rows, values
        if not self.reused and not missing.all():
            self._note_form(store.form())

        for row in np.flatnonzero(missing) if failed else ():
            cause = failed.get(spelt[row].tobytes())
            if cause:
                self.failures.append(Failure(points[row].copy(), cause))
                yield np.array([row]), np.empty((0, 0))

    def _keep(self, points: Array, result: Finished) -> None:
        self._check_length(points[0], result.values.shape[1])
        self._check_columns(points[0], result.form)
        self._note_form(result.form)
        if self.store is None:
            return
        if result.form and result.form != self._kept_form:
            self.store.keep_form(result.form)
            self._kept_form = result.form
        self._written.append(self.store.add(points, result.values))

    def _keep_failure(self, point: Array, fault: Fault) -> None:
        if self.store and self.skips:
            self._written.append(self.store.add_failure(point, fault.cause))

    def _check_length(self, point: Array, length: int) -> None:
        """If failures are skipped, the first batch's longest result sets the length."""
        if self.outputs is None and not self.skips:
            self.outputs = length
        if self.outputs is None or length == self.outputs:
            return
        if length > self.outputs or not self.skips:
            advice = _LENGTH_ADVICE if self.skips else _FAILURE_ADVICE
            raise self._error(point, Fault(0, _length_change(self.outputs, length)), advice)

    def _check_columns(self, point: Array, form: OutputForm | None) -> None:
        if form and self.output_form and form.columns != self.output_form.columns:
            now = ", ".join(form.columns)
            before = ", ".join(self.output_form.columns)
            fault = Fault(0, f"it returned the columns {now}, and {before} elsewhere")
            raise self._error(point, fault, "Return the same columns, in the same order.")

    def _note_form(self, form: OutputForm | None) -> None:
        """Keep that of the longest result."""
        known = self.output_form
        if known is None or (form and math.prod(form.shape) > math.prod(known.shape)):
            self.output_form = form

    def _report(self, point: Array, fault: Fault, in_company: bool) -> None:
        """Raise for a batch's first failure unless it is skipped, and say if a race caused it."""
        is_suspect = in_company and self._may_race and not self.failures and not fault.timed_out
        if not (is_suspect and self._works_alone(point)):
            if not self.skips:
                raise self._error(point, fault) from fault.exception
            return
        if self.store:
            self._refuse_race(self.store.some(self.box.lower, self.box.upper))
        advice = f"The same call then worked alone. {_RACE_ADVICE}"
        if not self.skips:
            raise self._error(point, fault, advice) from fault.exception
        warnings.warn(f"the model failed at {self.box.describe(point)}. {advice}", stacklevel=3)

    def _error(self, point: Array, fault: Fault, advice: str = _FAILURE_ADVICE) -> ModelError:
        message = f"the model failed at {self.box.describe(point)}: {fault.cause}. {advice}"
        if self.store:
            message += f" The finished samples are kept in {self.store.folder}."
        if fault.printed:
            message += " Its last lines:"
            message += "".join(f"\n  | {line}" for line in fault.printed.splitlines())
        return ModelError(message)

    @property
    def _may_race(self) -> bool:
        return self._recheck and self._dispatcher.parallel and self.reached_out

    def _refuse_race(self, samples: Samples) -> None:
        cause = self.race(*samples)
        if cause:
            for file in self._written:
                file.unlink(missing_ok=True)
            raise ModelError(f"{cause} None of these samples was kept.")

    def _works_alone(self, point: Array) -> bool:
        (result,) = self._run_alone(point[None])
        return result.fault is None

    def _run_alone(self, points: Array) -> list[Finished]:
        rows = np.arange(len(points))
        results = list(self._dispatcher.run(points, rows, stop=not self.skips, alone=True))
        self.repeated += len(points)
        for result in results:
            self._note_form(result.form)
        return results


def _length_change(usual: int, length: int) -> str:
    return f"it returned {length} values, and {usual} elsewhere"


def _check_executor(executor: Executor | None, workers: int) -> Executor | None:
    if executor is None:
        return None
    if not isinstance(executor, Executor):
        raise OptionError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for a Dask client, give client.get_executor()"
        )
    if workers > 1:
        raise OptionError("give workers or an executor, not both; an executor has its own workers")
    return executor

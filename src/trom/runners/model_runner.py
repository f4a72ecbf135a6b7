"""A model as a checked function of batches, with its samples stored, and reused only while they hold."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple, Protocol, Self

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.checks import check_choice, check_count, check_seconds
from trom.errors import ModelError, StaleSamplesWarning
from trom.runners import repeats
from trom.runners.calls import Fault, column_change, length_change
from trom.runners.execution import Model as Model
from trom.runners.execution import execution_of
from trom.runners.outputs import OutputForm
from trom.runners.processes import interruptible
from trom.runners.runner import Finished, Runner
from trom.runners.store import SampleStore

_RACE_ADVICE = (
    "Calls that run at once probably overwrite each other's files. Give each a folder of its own (private: true in a "
    "problem file, private=True for a Program), or use one worker."
)


class Parameters(Protocol):
    """What sampling needs of a box."""

    lower: Array
    upper: Array

    def describe(self, point: Array) -> str: ...


class Failure(NamedTuple):
    point: Array
    cause: str


class ModelRunner:
    """Turns any model into a function (B, D) -> (B, N_obs). Use it in a `with` block, which ends its workers.

    A model gets one point at a time unless it is `vectorized`. With `failures="skip"` a failed point gives a row of
    NaN and joins `failures`. `calls` counts the points asked for, `reused` those of them that were in the store, and
    `repeated` the further calls that `recheck` took. `advance` is told of each finished batch.
    """

    def __init__(
        self,
        model: Model,
        box: Parameters,
        *,
        vectorized: bool | None = None,
        workers: int = 1,
        store: SampleStore | None = None,
        failures: str = "stop",
        timeout: float | None = None,
        recheck: bool = True,
    ) -> None:
        self.model, self.box, self.store, self.workers = model, box, store, check_count(workers, "workers")
        self.vectorized = bool(getattr(model, "vectorized", False)) if vectorized is None else vectorized
        self.skips = check_choice(failures, "failures", ("stop", "skip")) == "skip"
        execution = execution_of(model)
        if timeout is not None:
            execution = execution._replace(timeout=check_seconds(timeout, "timeout"))
        self.runner = Runner(model, self.vectorized, self.workers, execution)
        self.advance: Callable[[int], object] = lambda count: None
        self.calls = self.reused = self.repeated = 0
        self.failures: list[Failure] = []
        self.outputs: int | None = None
        self.output_form: OutputForm | None = None
        self.first_batch: tuple[Array, Array] | None = None
        self._recheck, self._store_checked, self._race_checked = recheck, not recheck, False
        self._stored_failures: dict[bytes, str] | None = None
        self._written: list[Path] = []
        self._form_kept = False
        self._exits = ExitStack()

    @property
    def new(self) -> int:
        return self.calls - self.reused

    def __enter__(self) -> Self:
        self._exits.enter_context(interruptible())
        return self

    def __exit__(self, *_: object) -> None:
        with self._exits:
            self.close()

    def close(self) -> None:
        self.runner.close()
        if self.store and (self._written or self.repeated):
            self.store.remember_identity()

    def __call__(self, points: Array) -> Array:
        values, missing = np.empty((len(points), 0)), np.ones(len(points), bool)

        def take(batches: Iterator[tuple[Indices, Array]]) -> None:
            nonlocal values
            for rows, found in batches:
                if found.size:
                    self._check_length(points[rows[0]], found.shape[1])
                    if not values.size:
                        values = np.full((len(points), found.shape[1]), np.nan)
                    values[rows] = found
                missing[rows] = False
                self.advance(len(rows))

        if self.store:
            take(self._stored(self.store, points))
        fresh = np.flatnonzero(missing)
        if len(fresh):
            with closing(self.compute(points, fresh)) as batches:  # type: ignore[type-var]
                take(batches)
        if not values.size:
            values = np.full((len(points), self.outputs or 0), np.nan)
        elif self.first_batch is None:
            self.first_batch = _without_failures(points[:1024], values[:1024])
        self.calls, self.reused = self.calls + len(points), self.reused + len(points) - len(fresh)
        if len(fresh) > 1 and self.workers > 1 and self.runner.reached_out:
            self._refuse_race(*_without_failures(points[fresh], values[fresh]))
        return values

    def compute(self, points: Array, rows: Indices) -> Iterator[tuple[Indices, Array]]:
        """Run the model on points[rows], and store each result. A failure that is skipped has no values."""
        faults: dict[int, Fault] = {}
        with closing(self.runner.run(points, rows, stop=not self.skips)) as results:  # type: ignore[type-var]
            for finished, values, form, fault in results:
                if fault:
                    faults[finished[0]] = fault
                    if self.store and self.skips:
                        self._written.append(self.store.add_failure(points[finished[0]], fault.cause))
                else:
                    self._check_length(points[finished[0]], values.shape[1])
                    self._check_form(points[finished[0]], form)
                    self._keep(points[finished], values, form)
                yield finished, values
        if faults:
            first = min(faults)
            hint = self._failed_in_company(points[first], faults[first]) if len(rows) > 1 else ""
            if hint and self.store:
                self._refuse_race(*self.store.some(self.box.lower, self.box.upper))
            if not self.skips:
                raise self._error(points[first], faults[first], hint) from faults[first].exception
            if hint:
                warnings.warn(f"the model failed at {self.box.describe(points[first])}.{hint}", stacklevel=2)
            self.failures += [Failure(points[row].copy(), faults[row].cause) for row in sorted(faults)]

    def check_store(self) -> bool:
        """Repeat a few stored points, once. Returns whether the samples held; if not, they are set aside."""
        store, due, self._store_checked = self.store, not self._store_checked, True
        if store is None or not due:
            return True
        inherited_from, size = store.inherit(), np.inf
        try:
            points, values = store.some(self.box.lower, self.box.upper)
            if len(points) or not inherited_from:
                size = self._differs(points, values, repeats.PROBES)
        finally:
            if size and inherited_from:
                store.move_to(inherited_from)
        if size and not inherited_from:
            message = (
                f"the model no longer gives its stored samples: they differ {repeats.in_words(size)}. It has changed, "
                f"or calls that ran at once disturbed each other. They are set aside in {store.set_aside()}"
            )
            warnings.warn(message, StaleSamplesWarning, stacklevel=2)
        return self._failures_hold(store) and not size

    def race(self, points: Array, values: Array) -> str | None:
        """Repeat alone a few samples that were taken side by side, and say in words if they differ.

        After the first time only twins are repeated. A build that resumes gets no more than MOST_CALLS in all.
        """
        spare = repeats.MOST_CALLS * (1 if self.reused else 4) - self.repeated
        count = min(2 * bool(len(repeats.twins(values))) if self._race_checked else repeats.PROBES, spare)
        if not self._recheck or count <= 0 or len(points) < 2:
            return None
        self._race_checked = True
        if size := self._differs(points, values, count):
            return f"the model's values alone and beside other calls differ {repeats.in_words(size)}. {_RACE_ADVICE}"
        return None

    def _refuse_race(self, points: Array, values: Array) -> None:
        if cause := self.race(points, values):
            for file in self._written:
                file.unlink(missing_ok=True)
            raise ModelError(f"{cause} None of these samples was kept.")

    def _differs(self, points: Array, values: Array, count: int) -> float:
        """As `repeats.difference`, for `count` of these samples."""
        if not len(points):
            return 0.0
        rows = repeats.choose_probes(points, values, count)
        return repeats.difference(self.repeat, points[rows], values[rows], repeats.output_scales(values))

    def repeat(self, points: Array) -> Array:
        """Values from calls that run alone and are not stored. A failure is an error unless it is skipped."""
        results = self._alone(points)
        faults = [(points[result.rows[0]], result.fault) for result in results if result.fault]
        if faults and (not self.skips or len(faults) == len(points) > 1):
            raise self._error(*faults[0]) from faults[0][1].exception
        found = {row: values for result in results for row, values in zip(result.rows, result.values, strict=False)}
        length = max(map(len, found.values()), default=self.outputs or 1)
        return np.array([np.resize(found.get(row, np.nan), length) for row in range(len(points))])

    def _alone(self, points: Array) -> list[Finished]:
        results = list(self.runner.run(points, np.arange(len(points)), stop=not self.skips, alone=True))
        self.repeated += len(points)
        self.output_form = self.output_form or next((result.form for result in results if result.form), None)
        return results

    def _keep(self, points: Array, values: Array, form: OutputForm | None) -> None:
        if self.store:
            if form and not self._form_kept:
                self.store.keep_form(form)
                self._form_kept = True
            self._written.append(self.store.add(points, values))

    def _stored(self, store: SampleStore, points: Array) -> Iterator[tuple[Indices, Array]]:
        self.check_store()
        missing = np.ones(len(points), bool)
        for rows, values in store.find(points):
            missing[rows], self.output_form = False, self.output_form or store.form()
            yield rows, values
        if self.skips:
            if self._stored_failures is None:
                self._stored_failures = store.failures()
            for row in np.flatnonzero(missing) if self._stored_failures else ():
                if cause := self._stored_failures.get(points[row].tobytes()):
                    self.failures.append(Failure(points[row].copy(), cause))
                    yield np.array([row]), np.empty((0, 0))

    def _failures_hold(self, store: SampleStore) -> bool:
        """If a point that failed works now, all are tried again."""
        points = (np.frombuffer(key) for key in (store.failures() if self.skips else ()))
        lower, upper = self.box.lower, self.box.upper
        point = next((p for p in points if p.shape == lower.shape and ((lower <= p) & (p <= upper)).all()), None)
        if point is None or self._alone(point[None])[0].fault:
            return True
        store.forget_failures()
        return False

    def _failed_in_company(self, point: Array, fault: Fault) -> str:
        """A hint for the first failure beside other calls, if the point works alone."""
        suspect = self._recheck and self.workers > 1 and self.runner.reached_out and not self.failures
        if suspect and not fault.timed_out and not self._alone(point[None])[0].fault:
            return f" The same call then worked alone. {_RACE_ADVICE}"
        return ""

    def _check_length(self, point: Array, length: int) -> None:
        if self.outputs not in (None, length):
            raise self._error(point, Fault(0, length_change(self.outputs or 0, length)))
        self.outputs = length

    def _check_form(self, point: Array, form: OutputForm | None) -> None:
        self.output_form = self.output_form or form
        if form and self.output_form and form.columns != self.output_form.columns:
            raise self._error(point, Fault(0, column_change(self.output_form.columns, form.columns)))

    def _error(self, point: Array, fault: Fault, hint: str = "") -> ModelError:
        advice = hint or ' Fix the model, narrow the box, or build with failures="skip" (--failures skip).'
        kept = f" The finished samples are kept in {self.store.folder}." if self.store else ""
        printed = "".join(f"\n  | {line}" for line in fault.printed.splitlines())
        return ModelError(
            f"the model failed at {self.box.describe(point)}: {fault.cause}.{advice}{kept}"
            + (f" Its last lines:{printed}" if printed else "")
        )


def _without_failures(points: Array, values: Array) -> tuple[Array, Array]:
    ran = ~np.isnan(values[:, 0]) if values.size else np.zeros(len(points), bool)
    return points[ran], values[ran]

"""Calling a model in batches, over worker processes, with every finished batch stored."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from trom._support.arrays import Array, Indices, Mask, real_array
from trom._support.checks import check_count
from trom.errors import ModelError, ShapeError
from trom.sampling.store import SampleStore

Model = Callable[[Array], Any]

_TASK_SECONDS = 2.0  # long enough to hide a task's overhead, short enough to lose to a kill
_TASK_POINTS = 4096


class Parameters(Protocol):
    """What sampling needs of a box."""

    def describe(self, point: Array) -> str: ...


class Sampler:
    """Turns any model into a checked function (B, D) -> (B, N_obs), and counts the points in `calls`.

    A model gets one point at a time unless it is `vectorized`. `advance` is told of each finished batch.
    """

    def __init__(
        self,
        model: Model,
        box: Parameters,
        *,
        vectorized: bool | None = None,
        workers: int = 1,
        store: SampleStore | None = None,
    ) -> None:
        self.model, self.box, self.store, self.workers = model, box, store, check_count(workers, "workers")
        self.advance: Callable[[int], object] = lambda count: None
        self.vectorized = bool(getattr(model, "vectorized", False)) if vectorized is None else vectorized
        self.calls = 0
        self.outputs: int | None = None
        self._task_size = 32 if self.vectorized else 1

    def __call__(self, points: Array) -> Array:
        values, missing = np.empty((0, 0)), np.ones(len(points), bool)
        for numbers, found in self._batches(points, missing):
            if self.outputs not in (None, found.shape[1]):
                raise _failure(self.box, points[numbers[0]], _length_change(self.outputs, found.shape[1]))
            if not values.size:
                self.outputs, values = found.shape[1], np.empty((len(points), found.shape[1]))
            values[numbers], missing[numbers] = found, False
            self.advance(len(numbers))
        self.calls += len(points)
        return values

    def _batches(self, points: Array, missing: Mask) -> Iterator[tuple[Indices, Array]]:
        if self.store:
            yield from self.store.find(points)
        if missing.any():
            yield from self.compute(points, np.flatnonzero(missing))

    def compute(self, points: Array, numbers: Indices) -> Iterator[tuple[Indices, Array]]:
        """Run the model on points[numbers]. After a failure, running tasks finish and no others start."""
        failures: list[tuple[int, ModelError]] = []

        def tasks() -> Iterator[tuple[Any, ...]]:
            start = 0
            while start < len(numbers) and not failures:
                part = numbers[start : start + min(self._task_size, -(-len(numbers) // self.workers))]
                start += len(part)
                yield self.model, self.box, self.vectorized, part, points[part]

        for done in self._run(tasks()):
            if done.error:
                failures.append((done.numbers[len(done.values)], done.error))
            if finished := len(done.values):
                paced = int(finished * _TASK_SECONDS / max(done.seconds, 1e-9))
                self._task_size = max(1, min(paced, 8 * self._task_size, _TASK_POINTS))
                if self.store:
                    self.store.add(points[done.numbers[:finished]], done.values)
                yield done.numbers[:finished], done.values
        if failures:
            error = min(failures, key=lambda failure: failure[0])[1]
            kept = f" The finished samples are kept in {self.store.folder}." if self.store else ""
            raise ModelError(f"{error}{kept}") from error.__cause__

    def _run(self, tasks: Iterator[tuple[Any, ...]]) -> Iterator["_Done"]:
        if self.workers == 1:
            return (_run_task(*task) for task in tasks)
        from joblib import Parallel, delayed  # slow to import, and most runs do without

        pool = Parallel(self.workers, return_as="generator_unordered", batch_size=1, pre_dispatch="n_jobs")
        return pool(delayed(_run_task)(*task) for task in tasks)


class _Done(NamedTuple):
    numbers: Indices
    values: Array  # of the points before the first failure
    error: ModelError | None
    seconds: float


def _run_task(model: Model, box: Parameters, vectorized: bool, numbers: Indices, points: Array) -> _Done:
    start = time.perf_counter()
    rows: list[Array] = []
    try:
        whole = _try_batch(model, points) if vectorized else None
        if whole is not None:
            return _Done(numbers, whole, None, time.perf_counter() - start)
        for point in points:
            rows.append(_call_once(model, box, point, vectorized, len(rows[0]) if rows else None))
    except ModelError as error:
        return _Done(numbers, np.array(rows), error, time.perf_counter() - start)
    return _Done(numbers, np.array(rows), None, time.perf_counter() - start)


def _try_batch(model: Model, points: Array) -> Array | None:
    """None if anything is wrong: single calls then find the parameters to blame."""
    try:
        values = real_array(model(points.copy()), "the result")
    except Exception:
        return None
    if values.shape[:1] != (len(points),):
        raise ModelError(
            f"a vectorized model must return one row for each of its {len(points)} points, "
            f"but this one returned shape {values.shape}; fix it or pass vectorized=False."
        )
    return values.reshape(len(points), -1) if values.size and np.isfinite(values).all() else None


def _call_once(model: Model, box: Parameters, point: Array, vectorized: bool, length: int | None) -> Array:
    try:
        result = model(point[None].copy() if vectorized else point.copy())
    except Exception as error:
        cause = f"{error}" if isinstance(error, ModelError) else f"it raised {type(error).__name__}: {error}"
        raise _failure(box, point, cause) from error
    try:
        values = real_array(result, "its result").flatten()
    except ShapeError as error:
        raise _failure(box, point, str(error)) from error
    if result is None or not values.size:
        raise _failure(box, point, "it returned nothing")
    if not np.isfinite(values).all():
        where = int(np.argmin(np.isfinite(values)))
        raise _failure(box, point, f"output {where} is {values[where]}, not finite (NaN or infinite)")
    if length not in (None, len(values)):
        raise _failure(box, point, _length_change(length, len(values)))
    return values


def _length_change(before: int | None, now: int) -> str:
    return f"it returned {now} values, and {before} elsewhere"


def _failure(box: Parameters, point: Array, cause: str) -> ModelError:
    return ModelError(f"the model failed at {box.describe(point)}: {cause}. Fix the model or narrow the box.")

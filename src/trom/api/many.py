"""Recover parameters from many data sets, block by block."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices
from trom._support.checks import check_count
from trom._support.frames import in_order
from trom.api.labelled import in_model_order, measurements_in, options_for, with_notes
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, ShapeError
from trom.fitting.faults import MODEL_FAILED, faults, refuse_faults
from trom.fitting.observations import Rows, Weights, as_array, leading_axes, table_of
from trom.fitting.options import Options
from trom.fitting.problem import InverseProblem, pose
from trom.fitting.route import estimate
from trom.fitting.true_model import NoStart
from trom.results.assessment import Doubt, assess
from trom.results.fit import Problem
from trom.results.fits import Fits, Results
from trom.results.wording import Subject, subject_of
from trom.runners.model_runner import Model

if TYPE_CHECKING:
    from trom.readers.measurement import Measurement

_BLOCK_NUMBERS, _BLOCK_ROWS = (
    1 << 19,
    2048,
)  # enough to hide Python's share, and few enough for the cache
_TRIES = 3  # data sets after which a model that has never worked is an error
_QUIET_SECONDS = 3  # before progress is shown
_OPTIONS = {field.name for field in fields(Options)}


def invert_many(
    surrogate: Surrogate | Model,
    Y: Any,
    lam: float | None = None,
    reference: ArrayLike | None = None,
    start: ArrayLike | None = None,
    *,
    workers: int = 1,
    progress: bool = True,
    **options: Any,
) -> Fits:
    """`invert` for each data set of Y, with all of its keywords. One that cannot be fitted is flagged and gets NaN.

    Y: (..., N_obs), or (..., *shape of the model's result). It may be masked, or mapped from a file. A frame or dict
        is matched by its labels, and a list from `read_data` is taken as it is.
    start, sigma, weights: for all data sets, or with Y's leading shape.
    workers: threads; with a true model, the processes that call it.
    progress: show a bar if the work takes more than a few seconds.

    >>> fits = invert_many(surrogate, image, sigma=0.02, workers=2)
    >>> fits.x[fits.trusted], fits.to_frame()
    """
    if unknown := set(options) - _OPTIONS:
        raise TypeError(f"invert_many() got an unexpected keyword argument {min(unknown)!r}")
    options |= {"lam": lam, "reference": reference, "workers": check_count(workers, "workers")}
    measurements = measurements_in(Y, surrogate)
    if measurements is None:
        batches = [_Batch(surrogate, Y, options)]
        shape, labels = batches[0].data.shape, None
        subjects, of_row = [subject_of(batches[0].problem)], batches[0].of_row
    else:
        if not isinstance(surrogate, Surrogate):
            raise OptionError(
                "data sets from a file need their surrogate; give the model as refine"
            )
        batches, subjects, of_row = _by_surrogate(measurements, Y, surrogate, options)
        shape, labels = (len(measurements),), [data.name for data in measurements]
    starts = None if start is None else _starts(batches[0].problem, start, shape)
    results = Results.not_fitted(shape, subjects)
    _run(batches, starts, results, workers, progress)
    if measurements is not None:
        results.assessment.facts["doubts"][[bool(subject.cautions) for subject in subjects]] |= int(
            Doubt.READING
        )
    return Fits(results, np.arange(len(results.x)).reshape(shape), subjects, of_row, labels)


class _Batch:
    """Data sets that share a problem. `numbers` are their places among the results, if not the first."""

    def __init__(
        self, target: Any, Y: Any, options: dict[str, Any], numbers: Indices | None = None
    ) -> None:
        array, own = (
            as_array(Y, "Y"),
            table_of(target).shape if isinstance(target, Surrogate) else None,
        )
        leading = leading_axes(array.shape, own)
        self.data = Rows(array, leading, "Y")
        self.problem = pose(target, array.shape[leading:], Options(**options))
        self.numbers, self.weights = numbers, None
        given = [options.get(name) for name in ("weights", "sigma")]
        if given[0] is not None or given[1] is not None:
            given = [
                in_model_order(values, target, "sigma or weights") if own else values
                for values in given
            ]
            self.weights = Weights(
                given[0], given[1], array.shape, leading, own or array.shape[leading:]
            )
            if (
                shared := self.weights.shared
            ) is not None:  # a fault in these is no single data set's
                refuse_faults(np.where(np.isnan(shared), np.nan, 0.0)[None], shared)

    def blocks(self, workers: int) -> Iterator[tuple[int, int]]:
        """A true model and the discrepancy principle take one data set at a time."""
        size = min(
            _BLOCK_NUMBERS // (self.data.length * (self.problem.region.box.dim + 1) or 1),
            _BLOCK_ROWS,
        )
        size = (
            1
            if self.problem.model or self.problem.lam is None
            else max(1, min(size, -(-self.data.count // workers)))
        )
        return (
            (first, min(first + size, self.data.count)) for first in range(0, self.data.count, size)
        )

    def read(self, first: int, stop: int) -> tuple[Array, Array | None]:
        return self.data.read(first, stop), self.weights.read(first, stop) if self.weights else None

    def of_row(self, row: int) -> Problem:
        return self.problem, self.problem.noise.observe(*self.read(row, row + 1))

    def fit(self, first: int, stop: int, starts: Array | None, results: Results) -> int:
        (values, weights), problem = self.read(first, stop), self.problem
        numbers = np.arange(first, stop) if self.numbers is None else self.numbers[first:stop]
        usable = np.arange(len(values))
        if (found := faults(values, weights)) is not None:
            results.assessment.facts["fault"][numbers], usable = found, np.flatnonzero(found == 0)
        for rows in (
            _with_equal_gaps(values, usable) if problem.noise.covariance is not None else [usable]
        ):
            if not len(rows):
                continue
            own = weights if weights is None or weights.ndim == 1 else weights[rows]
            observations = problem.noise.observe(values[rows], own)
            own_starts = None if starts is None else starts[numbers[rows] % len(starts)]
            try:
                estimates = estimate(problem, observations, own_starts)
            except NoStart:
                if stop >= min(_TRIES, self.data.count) and not (
                    problem.model and problem.model.has_worked
                ):
                    raise
                results.assessment.facts["fault"][numbers] = MODEL_FAILED
                continue
            results.put(numbers[rows], estimates, assess(problem, observations, estimates))
        return stop - first


def _with_equal_gaps(values: Array, rows: Indices) -> list[Indices]:
    groups = defaultdict(list)
    for row, gaps in zip(rows, np.isnan(values[rows]), strict=True):
        groups[gaps.tobytes()].append(row)
    return [np.array(group) for group in groups.values()]


def _by_surrogate(
    measurements: list[Measurement], source: Any, surrogate: Surrogate, options: dict[str, Any]
) -> tuple[list[_Batch], list[Subject], Callable[[int], Problem]]:
    """One batch for each surrogate that the data sets bring, and for those with and without their own sigma."""
    groups: dict[tuple[int, bool], list[int]] = defaultdict(list)
    for number, data in enumerate(measurements):
        groups[id(data.surrogate), data.sigma is None].append(number)
    batches, places, subjects = [], {}, {}
    for numbers in groups.values():
        members = [measurements[number] for number in numbers]
        own = options_for(members, source, surrogate, options)
        batches.append(
            _Batch(
                members[0].surrogate, np.array([data.y for data in members]), own, np.array(numbers)
            )
        )
        subject = subject_of(batches[-1].problem)
        for row, (number, data) in enumerate(zip(numbers, members, strict=True)):
            places[number], subjects[number] = (
                (batches[-1], row),
                with_notes(subject, data, options.get("refine")),
            )

    def of_row(number: int) -> Problem:
        batch, row = places[number]
        return batch.of_row(row)

    return batches, [subjects[number] for number in range(len(measurements))], of_row


def _starts(problem: InverseProblem, start: Any, shape: tuple[int, ...]) -> Array:
    """(1 or B, D)."""
    box = problem.region.box
    points = as_array(in_order(start, box.names, "start"), "start")
    if points.ndim > 1 and points.shape[:-1] != shape:
        raise ShapeError(
            f"start has shape {points.shape} for data sets of shape {shape}; give one point, or one for each"
        )
    return np.atleast_2d(
        box.check(points.reshape(-1, points.shape[-1]) if points.ndim > 1 else points, "start")
    )


def _run(
    batches: list[_Batch], starts: Array | None, results: Results, workers: int, progress: bool
) -> None:
    threads = 1 if batches[0].problem.model else workers
    tasks = [(batch, *block) for batch in batches for block in batch.blocks(threads)]
    with ExitStack() as stack:
        for batch in batches:
            stack.callback(batch.problem.close)
        each: Callable[..., Iterator[int]] = map
        if threads > 1 and len(tasks) > 1:
            from threadpoolctl import threadpool_limits

            stack.enter_context(threadpool_limits(1))
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            each = pool.map
        done = each(lambda task: task[0].fit(task[1], task[2], starts, results), tasks)
        if progress and len(tasks) > 1:
            from tqdm import tqdm

            bar = stack.enter_context(
                tqdm(total=len(results.x), unit=" fits", delay=_QUIET_SECONDS, mininterval=1)
            )
            done = map(bar.update, done)
        for _ in done:
            pass

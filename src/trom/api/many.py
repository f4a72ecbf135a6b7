"""Recover parameters from many data sets, block by block."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices
from trom._support.names import in_order
from trom.api.alignment import aligned
from trom.api.labelled import (
    has_limits,
    measurements_in,
    options_for,
    options_for_arrays,
    with_notes,
)
from trom.core.surrogate import Surrogate
from trom.errors import OptionError, ShapeError
from trom.fitting.faults import INTERRUPTED, MODEL_FAILED, USABLE, faults, refuse_faults
from trom.fitting.losses import NORMAL
from trom.fitting.observations import DataSource, RawData, as_array, leading_axes, table_of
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

# A block is large enough to hide Python's share of the time, and small enough for the cache.
_BLOCK_NUMBERS = 1 << 19
_BLOCK_ROWS = 2048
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
    """`invert` for each data set of Y, with all of its keywords.

    A data set that cannot be fitted is flagged, and gets NaN. After Ctrl-C, the KeyboardInterrupt
    has the finished results as its attribute `fits`.

    Y: (..., N_obs), or (..., *shape of the model's result). It may be masked, or mapped from a
        file. A frame or dict is matched by its labels, and a list from `read_data` is taken as it
        is.
    start, sigma, weights, censored: for all data sets, or with Y's leading shape.
    workers: threads; with a true model, the processes that call it.
    progress: show a bar if the work takes more than a few seconds.

    >>> fits = invert_many(surrogate, image, sigma=0.02, workers=2)
    >>> fits.x[fits.trusted], fits.to_frame()
    """
    unknown = set(options) - _OPTIONS
    if unknown:
        raise TypeError(f"invert_many() got an unexpected keyword argument {min(unknown)!r}")
    checked = Options(lam=lam, reference=reference, workers=workers, **options)
    measurements = measurements_in(Y, surrogate)
    if measurements is None:
        job = _job_for_array(surrogate, Y, checked)
    elif isinstance(surrogate, Surrogate):
        job = _job_for_measurements(measurements, Y, surrogate, checked)
    else:
        raise OptionError("data sets from a file need their surrogate; give the model as refine")
    starts = None
    if start is not None:
        starts = _starts(job.batches[0].problem, aligned(start, Y, "start"), job.shape)

    results = Results.not_fitted(job.shape, job.subjects)
    numbers = np.arange(len(results.x)).reshape(job.shape)
    fits = Fits(results, numbers, job.subjects, job.problem_of, job.labels)
    facts = results.assessment.facts
    facts["fault"] = INTERRUPTED  # until each has had its turn
    try:
        _run(job.batches, starts, results, int(workers), progress)
    except KeyboardInterrupt as interruption:
        vars(interruption)["fits"] = fits
        raise
    finally:
        if measurements is not None:
            has_cautions = [bool(subject.cautions) for subject in job.subjects]
            facts["doubts"][has_cautions] |= int(Doubt.READING)
    return fits


class _Batch:
    """Data sets that share a problem. `numbers` are their places among the results."""

    def __init__(
        self, target: Any, Y: Any, options: Options, numbers: Indices | None = None
    ) -> None:
        array = as_array(Y, "Y")
        own = table_of(target).shape if isinstance(target, Surrogate) else None
        leading = leading_axes(array.shape, own)
        self.problem = pose(target, array.shape[leading:], options)
        self.data = DataSource(array, leading, own or array.shape[leading:], options)
        self.count = self.data.rows.count
        self.numbers = np.arange(self.count) if numbers is None else numbers
        self._check_shared_options()

    def _check_shared_options(self) -> None:
        """A fault in what all data sets share is an error, since it is no single one's."""
        _, weights, sides = self.data.read(0, 0)
        if weights is not None and weights.ndim == 1:
            values = np.where(np.isnan(weights), np.nan, 0.0)  # NaN may go with a gap in all
            refuse_faults(RawData(values[None], weights), NORMAL)
        if sides is not None and sides.ndim == 1:
            refuse_faults(RawData(np.zeros((1, len(sides))), sides=sides), NORMAL)

    def blocks(self, threads: int) -> Iterator[range]:
        problem = self.problem
        if problem.model or problem.lam is None:
            size = 1  # A true model and the discrepancy principle take one data set at a time.
        else:
            numbers_in_a_row = self.data.rows.length * (problem.region.box.dim + 1)
            most = min(_BLOCK_NUMBERS // max(numbers_in_a_row, 1), _BLOCK_ROWS)
            size = max(1, min(most, math.ceil(self.count / threads)))
        for first in range(0, self.count, size):
            yield range(first, min(first + size, self.count))

    def problem_of(self, row: int) -> Problem:
        return self.problem, self.problem.noise.observe(self.data.read(row, row + 1))

    def fit(self, block: range, starts: Array | None, results: Results) -> int:
        """Put the block's results in place, and return their number."""
        problem = self.problem
        data = self.data.read(block.start, block.stop)
        numbers = self.numbers[block.start : block.stop]
        recorded_faults = results.assessment.facts["fault"]
        found = faults(data, problem.noise.family)
        is_faulty = found != USABLE
        recorded_faults[numbers[is_faulty]] = found[is_faulty]

        usable = np.flatnonzero(~is_faulty)
        if problem.noise.covariance is not None:
            parts = _with_equal_gaps(data.values, usable)
        else:
            parts = [usable] if len(usable) else []
        for rows in parts:
            observations = problem.noise.observe(data.take(rows))
            own_starts = None if starts is None else starts[numbers[rows] % len(starts)]
            try:
                estimates = estimate(problem, observations, own_starts)
            except NoStart:
                has_worked = problem.model and problem.model.has_worked
                if block.stop >= min(_TRIES, self.count) and not has_worked:
                    raise
                recorded_faults[numbers[rows]] = MODEL_FAILED
            else:
                results.put(numbers[rows], estimates, assess(problem, observations, estimates))
        return len(block)


class _Job(NamedTuple):
    """All data sets of one call. There is one subject for all of them, or one for each."""

    batches: list[_Batch]
    shape: tuple[int, ...]
    subjects: list[Subject]
    problem_of: Callable[[int], Problem]
    labels: list[str] | None


def _job_for_array(target: Surrogate | Model, Y: Any, options: Options) -> _Job:
    batch = _Batch(target, Y, options_for_arrays(Y, target, options))
    subjects = [subject_of(batch.problem)]
    return _Job([batch], batch.data.rows.shape, subjects, batch.problem_of, None)


def _job_for_measurements(
    measurements: list[Measurement], source: Any, surrogate: Surrogate, options: Options
) -> _Job:
    """Data sets go together if they bring the same surrogate, and the same kind of noise."""
    kinds = defaultdict(list)
    for number, data in enumerate(measurements):
        kind = (id(data.surrogate), data.sigma is None, has_limits(data))
        kinds[kind].append(number)

    batches = []
    places = {}
    subjects = {}
    for numbers in kinds.values():
        members = [measurements[number] for number in numbers]
        own = options_for(members, source, surrogate, options)
        values = np.array([data.y for data in members])
        batch = _Batch(members[0].surrogate, values, own, np.array(numbers))
        batches.append(batch)
        subject = subject_of(batch.problem)
        for row, number in enumerate(numbers):
            places[number] = (batch, row)
            subjects[number] = with_notes(subject, measurements[number], options)

    def problem_of(number: int) -> Problem:
        batch, row = places[number]
        return batch.problem_of(row)

    in_turn = [subjects[number] for number in range(len(measurements))]
    labels = [data.name for data in measurements]
    return _Job(batches, (len(measurements),), in_turn, problem_of, labels)


def _with_equal_gaps(values: Array, rows: Indices) -> list[Indices]:
    """The rows in groups, since a covariance is factored anew for each pattern of gaps."""
    groups = defaultdict(list)
    for row, gaps in zip(rows, np.isnan(values[rows]), strict=True):
        groups[gaps.tobytes()].append(row)
    return [np.array(group) for group in groups.values()]


def _starts(problem: InverseProblem, start: Any, shape: tuple[int, ...]) -> Array:
    """(1 or B, D)."""
    box = problem.region.box
    points = as_array(in_order(start, box.names, "start"), "start")
    if points.ndim > 1 and points.shape[:-1] != shape:
        raise ShapeError(
            f"start has shape {points.shape} for data sets of shape {shape}; "
            "give one point, or one for each"
        )
    if points.ndim > 1:
        points = points.reshape(-1, points.shape[-1])
    return np.atleast_2d(box.check(points, "start"))


def _run(
    batches: list[_Batch], starts: Array | None, results: Results, workers: int, progress: bool
) -> None:
    """Fit all blocks. A true model has the workers as its processes, so it gets one thread."""
    threads = 1 if batches[0].problem.model else workers
    tasks = [
        partial(batch.fit, block, starts, results)
        for batch in batches
        for block in batch.blocks(threads)
    ]
    with ExitStack() as stack:
        for batch in batches:
            stack.callback(batch.problem.close)
        finished: Iterator[int] = (task() for task in tasks)
        if threads > 1 and len(tasks) > 1:
            from threadpoolctl import threadpool_limits  # Most batches do without these imports.

            stack.enter_context(threadpool_limits(1))
            pool = ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, cancel_futures=True)
            finished = pool.map(lambda task: task(), tasks)
        bar = None
        if progress and len(tasks) > 1:
            from tqdm import tqdm

            bar = tqdm(total=len(results.x), unit=" fits", delay=_QUIET_SECONDS, mininterval=1)
            stack.enter_context(bar)
        for count in finished:
            if bar is not None:
                bar.update(count)

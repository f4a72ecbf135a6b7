"""A user's build or calibration in rounds, so that jobs can make its calls of the model.

Both learn where to call the model as they go. So each round replays them on the stored samples, up
to the first batch that is missing, and hands that batch out to jobs. The store is the only state
that outlives a run.
"""

from collections.abc import Generator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.core.surrogate import load
from trom.errors import ModelError, ProblemError
from trom.problem import Problem
from trom.problem.witness import model_change
from trom.readers.read import Measurement
from trom.runners.model_runner import ModelRunner
from trom.runners.repeats import PROBES
from trom.runners.store import SampleStore
from workflow.own_problem.home import Home, RunRecord, fingerprint
from workflow.own_problem.results import write_calibrations
from workflow.running.jobs import write_text

ALONE = "alone"  # the part of a round that repeats some samples while no other job runs

# A job has to be worth its start: it gets calls for a minute, but it need not get more than eight.
_LEAST_SECONDS = 60
_ENOUGH_CALLS = 8


class Batch(NamedTuple):
    """Points at which to call the model, for the task of this number."""

    task: int
    points: Array

    @classmethod
    def load(cls, file: Path) -> "Batch":
        with np.load(file) as arrays:
            return cls(int(arrays["task"]), arrays["points"])

    def save(self, folder: Path, part: str) -> None:
        with atomic_path(folder / f"{part}x{len(self.points)}.npz") as path:
            np.savez(path, task=self.task, points=self.points)


class _Missing(Exception):
    def __init__(self, points: Array) -> None:
        self.points = points


class _StoredOnly(ModelRunner):
    """Raises `_Missing` where another runner would call the model."""

    def compute(self, points: Array, rows: Indices) -> Generator[tuple[Indices, Array], None, None]:
        raise _Missing(points[rows])


class Rounds:
    """The jobs of one run of the workflow, which share the folder rounds/RUN.

    model.json                      the `RunRecord`, from `check_samples`
    asked/ROUND/PARTxCALLS.npz      the `Batch` for one job, from `advance`
    sampled/ROUND/PARTxCALLS.done   what `sample` returned for it
    asked/ROUND/samples.txt         marks the last round, whose folder holds the results
    """

    def __init__(self, problem: Problem, run: str) -> None:
        self.problem = problem
        self.run = run
        self.home = Home(problem.path)
        self.folder = self.home.rounds(run)

    @cached_property
    def _data_sets(self) -> list[Measurement]:
        return [data for file in self.problem.data_files for data in self.problem.read_data(file)]

    @property
    def _tasks(self) -> Sequence[Measurement | None]:
        """What the rounds are for: the data sets to calibrate, or just None for the build."""
        return self._data_sets if self.problem.settings.fit.calibrate else [None]

    def check_samples(self) -> None:
        """Check the store by running the model, and withdraw results that no longer hold."""
        problem = self.problem
        self.home.claim()
        self.home.drop_old_rounds(self.run)
        identity = ""
        runners = []
        if not problem.tables:
            identity = problem.identity_in(self.home.store)
            runners = self._runner_for_each_store(identity)
        results_hold = self.home.holds(problem, identity)
        for runner in runners:
            with runner:
                results_hold &= runner.check_store()
                samples_are_gone = problem.settings.model.recheck and not runner.repeated
                if results_hold and samples_are_gone:
                    results_hold = self._surrogate_holds(runner)
        repeated = sum(runner.repeated for runner in runners)
        if not results_hold:
            self.home.withdraw()
        record = RunRecord(self.run, identity, fingerprint(problem), repeated)
        record.write(self.folder / "model.json")

    def _runner_for_each_store(self, identity: str) -> list[ModelRunner]:
        """Data sets share a store, unless they need the model at other times."""
        store = SampleStore(self.home.store, identity)
        runners = [self.problem.runner_on(store, data=data) for data in self._tasks]
        return list({_store_of(runner).folder: runner for runner in runners}.values())

    def _surrogate_holds(self, runner: ModelRunner) -> bool:
        """A surrogate keeps a few samples to check the model by. A calibration keeps none."""
        file = self.home.folder / "surrogate.npz"
        return file.exists() and not model_change(load(file), runner)

    def advance(self, most_jobs: int, folder: Path) -> None:
        """Write into `folder` either the results, or the batches that are needed next."""
        if self.problem.tables:
            self.problem.build_from_tables().save(folder / "surrogate.npz")
            write_text(folder / "samples.txt", "Samples: all from the tables\n")
            return
        if self._jobs_may_have_interfered():
            task = self._asked_before()[0].task
            box = self.problem.box
            points, _ = _store_of(self._runner(task)).some(box.lower, box.upper)
            Batch(task, points[:PROBES]).save(folder, ALONE)
            return

        results = []
        calls = 0
        missing: dict[Path, Batch] = {}  # by their store
        for task, data in enumerate(self._tasks):
            runner = self._stored_only(task)
            try:
                results.append(self._replay(runner, data))
            except _Missing as error:
                store = _store_of(runner).folder
                missing[store] = _joined(missing.get(store), Batch(task, error.points))
            calls += runner.calls
        if missing:
            self._hand_out(list(missing.values()), most_jobs, folder)
            return

        if self.problem.settings.fit.calibrate:
            write_calibrations(folder, self._data_sets, results)
        else:
            results[0].save(folder / "surrogate.npz")
        new = sum(len(batch.points) for batch in self._asked_before())
        write_text(folder / "samples.txt", f"Samples: {calls - new:,} reused, {new:,} new\n")

    def _replay(self, runner: ModelRunner, data: Measurement | None) -> Any:
        if data is None:
            return self.problem.build_with(runner, progress=False)
        return self.problem.calibrate_with(runner, data, progress=False)

    def _hand_out(self, batches: list[Batch], most_jobs: int, folder: Path) -> None:
        """Split the batches over at most so many jobs. Those that get none wait for a round."""
        batches = batches[:most_jobs]
        parts = []
        for batch in batches:
            self._refuse_repetition(batch)
            jobs = np.clip(len(batch.points) // self._least_calls(), 1, most_jobs // len(batches))
            parts += [Batch(batch.task, points) for points in np.array_split(batch.points, jobs)]
        for number, part in enumerate(parts):
            part.save(folder, str(number))

    def _least_calls(self) -> int:
        """For one job. A model of unknown cost is taken to be dear if it is being calibrated."""
        seconds = self.problem.settings.model.time
        if seconds:
            return int(np.clip(_LEAST_SECONDS / seconds, 1, _ENOUGH_CALLS))
        return 1 if self.problem.settings.fit.calibrate else _ENOUGH_CALLS

    def _refuse_repetition(self, batch: Batch) -> None:
        """If the jobs' samples never arrive, the rounds would go on for ever."""
        for earlier in self._asked_before():
            if earlier.task == batch.task and np.array_equal(earlier.points[0], batch.points[0]):
                store = _store_of(self._runner(batch.task))
                raise ModelError(
                    f"the samples that the jobs took are not in {store.folder}; is it shared?"
                )

    def sample(self, part: str, batch: Batch) -> str:
        """Take one part of a round. Returns some text if the model could disturb other jobs."""
        if part == ALONE:
            self._repeat_alone(batch.task)
            return ""
        with self._runner(batch.task) as runner:
            runner(batch.points)
            return "reached out" if runner.reached_out else ""

    def _repeat_alone(self, task: int) -> None:
        """Raise if some samples come out otherwise than they did beside other jobs."""
        verdict = self.folder / "race.txt"
        if verdict.exists():  # a retry would find an empty store, and nothing wrong with it
            raise ModelError(verdict.read_text())
        box = self.problem.box
        with self._runner(task, recheck=True) as runner:
            # The calls that checked the store count towards the few that a resumed run may repeat.
            runner.repeated = self._record.repeated
            runner.reused = runner.repeated
            store = _store_of(runner)
            cause = runner.race(*store.some(box.lower, box.upper))
        if cause:
            advice = (
                f"{cause} For the workflow that is problem_jobs=1. "
                f"The samples are set aside in {store.set_aside()}."
            )
            write_text(verdict, advice)
            raise ModelError(advice)

    def _jobs_may_have_interfered(self) -> bool:
        """Whether a model that reaches out has run in several jobs, and was not yet run alone."""
        sampled = self.folder / "sampled"
        ran_together = any(file.read_text() for file in sampled.glob("*/[1-9]*.done"))
        ran_alone = any(sampled.glob(f"*/{ALONE}*.done"))
        return self.problem.settings.model.recheck and ran_together and not ran_alone

    def _asked_before(self) -> list[Batch]:
        return [Batch.load(file) for file in sorted(self.folder.glob("asked/*/[0-9]*.npz"))]

    @cached_property
    def _record(self) -> RunRecord:
        record = RunRecord.read(self.folder / "model.json")
        if record.fingerprint != fingerprint(self.problem):
            raise ProblemError(
                f"{self.problem.path} or a file that it names was edited during the run; "
                "start the workflow again"
            )
        return record

    def _runner(self, task: int, recheck: bool = False) -> ModelRunner:
        """On the store of the run's first job, as a model's identity may differ between jobs."""
        store = SampleStore(self.home.store, self._record.identity)
        return self.problem.runner_on(store, recheck=recheck, data=self._tasks[task])

    def _stored_only(self, task: int) -> _StoredOnly:
        runner = self._runner(task)
        failures = "skip" if runner.skips else "stop"
        return _StoredOnly(
            runner.model, runner.box, store=runner.store, recheck=False, failures=failures
        )


def _store_of(runner: ModelRunner) -> SampleStore:
    assert runner.store is not None
    return runner.store


def _joined(earlier: Batch | None, batch: Batch) -> Batch:
    """Two batches for one store, with each point once. Data sets begin at the same points."""
    if earlier is None:
        return batch
    return Batch(earlier.task, np.unique(np.vstack([earlier.points, batch.points]), axis=0))

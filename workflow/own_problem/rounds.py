"""A user's build in rounds, so that jobs can take its samples.

A build learns what to sample as it goes. So each round replays it on the stored samples, up to the
first batch that is missing, and hands that batch out to jobs. The store is the only state that
outlives a run.
"""

from collections.abc import Generator
from pathlib import Path

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.core.surrogate import load
from trom.errors import ModelError, ProblemError
from trom.problem import Problem
from trom.problem.witness import model_change
from trom.runners.model_runner import ModelRunner
from trom.runners.repeats import PROBES
from trom.runners.store import SampleStore
from workflow.own_problem.home import Home, RunRecord, fingerprint
from workflow.running.jobs import write_text

ALONE = "alone"  # the part of a round that repeats some samples while no other job runs

# A job has to be worth its start: it gets calls for a minute, but it need not get more than eight.
_LEAST_SECONDS = 60
_ENOUGH_CALLS = 8


class _Missing(Exception):
    def __init__(self, points: Array) -> None:
        self.points = points


class _StoredOnly(ModelRunner):
    """Raises `_Missing` where another runner would call the model."""

    def compute(self, points: Array, rows: Indices) -> Generator[tuple[Indices, Array], None, None]:
        raise _Missing(points[rows])


class Rounds:
    """The jobs of one run of the workflow, which share the folder rounds/RUN.

    model.json                    the `RunRecord`, from `check_samples`
    asked/ROUND/PARTxCALLS.npy    the points for one job, from `advance`
    sampled/ROUND/PARTxCALLS.done what `sample` returned for them
    asked/ROUND/samples.txt       marks the last round, whose folder holds the results
    """

    def __init__(self, problem: Problem, run: str) -> None:
        self.problem = problem
        self.run = run
        self.home = Home(problem.path)
        self.folder = self.home.rounds(run)

    def check_samples(self) -> None:
        """Check the store by running the model, and withdraw results that no longer hold."""
        problem = self.problem
        self.home.claim()
        identity = ""
        unchanged = True
        repeated = 0
        if not problem.tables:
            identity = problem.identity_in(self.home.store)
            with problem.runner_on(SampleStore(self.home.store, identity)) as runner:
                unchanged = self._model_is_unchanged(runner, identity)
            repeated = runner.repeated
        if not (unchanged and self.home.holds(problem, identity)):
            self.home.withdraw()
        self.home.drop_old_rounds(self.run)
        record = RunRecord(self.run, identity, fingerprint(problem), repeated)
        record.write(self.folder / "model.json")

    def _model_is_unchanged(self, runner: ModelRunner, identity: str) -> bool:
        """By the stored samples. If those were deleted, by the few that the surrogate keeps."""
        unchanged = runner.check_store()
        samples_are_gone = self.problem.settings.model.recheck and not runner.repeated
        surrogate = self.home.folder / "surrogate.npz"
        if samples_are_gone and surrogate.exists() and self.home.holds(self.problem, identity):
            return not model_change(load(surrogate), runner)
        return unchanged

    def advance(self, most_jobs: int, folder: Path) -> None:
        """Write into `folder` either the results, or the points that are needed next."""
        problem = self.problem
        if problem.tables:
            problem.build_from_tables().save(folder / "surrogate.npz")
            write_text(folder / "samples.txt", "Samples: all from the tables\n")
            return
        store = self._store()
        if self._jobs_may_have_interfered():
            points, _ = store.some(problem.box.lower, problem.box.upper)
            _ask(folder, ALONE, points[:PROBES])
            return
        failures = problem.settings.surrogate.failures
        runner = _StoredOnly(
            problem.model, problem.box, store=store, recheck=False, failures=failures
        )
        try:
            problem.build_with(runner, progress=False).save(folder / "surrogate.npz")
        except _Missing as missing:
            self._hand_out(missing.points, most_jobs, folder)
            return
        new = sum(len(points) for points in self._asked_before())
        reused = runner.calls - new
        write_text(folder / "samples.txt", f"Samples: {reused:,} reused, {new:,} new\n")

    def _hand_out(self, points: Array, most_jobs: int, folder: Path) -> None:
        if any(np.array_equal(asked[0], points[0]) for asked in self._asked_before()):
            raise ModelError(
                f"the samples that the jobs took are not in {self._store().folder}; is it shared?"
            ) from None
        least_calls = _ENOUGH_CALLS
        seconds = self.problem.settings.model.time
        if seconds:
            least_calls = int(np.clip(_LEAST_SECONDS / seconds, 1, _ENOUGH_CALLS))
        jobs = int(np.clip(len(points) // least_calls, 1, most_jobs))
        for number, part in enumerate(np.array_split(points, jobs)):
            _ask(folder, str(number), part)

    def sample(self, part: str, points: Array) -> str:
        """Take one part of a round. Returns some text if the model could disturb other jobs."""
        if part == ALONE:
            self._repeat_alone()
            return ""
        with self.problem.runner_on(self._store(), recheck=False) as runner:
            runner(points)
            return "reached out" if runner.reached_out else ""

    def _repeat_alone(self) -> None:
        """Raise if some samples come out otherwise than they did beside other jobs."""
        verdict = self.folder / "race.txt"
        if verdict.exists():  # a retry would find an empty store, and nothing wrong with it
            raise ModelError(verdict.read_text())
        store = self._store()
        box = self.problem.box
        with self.problem.runner_on(store) as runner:
            # The calls that checked the store count towards the few that a resumed run may repeat.
            runner.repeated = self._record().repeated
            runner.reused = runner.repeated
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

    def _asked_before(self) -> list[Array]:
        return [np.load(file) for file in sorted(self.folder.glob("asked/*/[0-9]*.npy"))]

    def _record(self) -> RunRecord:
        return RunRecord.read(self.folder / "model.json")

    def _store(self) -> SampleStore:
        """That of the run's first job, as a model's identity may differ between processes."""
        record = self._record()
        if record.fingerprint != fingerprint(self.problem):
            raise ProblemError(
                f"{self.problem.path} or its model was edited during the run; "
                "start the workflow again"
            )
        return SampleStore(self.home.store, record.identity)


def _ask(folder: Path, part: str, points: Array) -> None:
    with atomic_path(folder / f"{part}x{len(points)}.npy") as path:
        np.save(path, points)

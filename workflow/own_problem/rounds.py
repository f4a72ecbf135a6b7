"""A user's build in rounds, so that jobs can take its samples.

A build learns what to sample as it goes. So each round replays it on the stored samples up to the first batch that is
missing, and hands that batch out to jobs. The store is the only state that outlives a run.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.core.surrogate import load
from trom.errors import ModelError, ProblemError
from trom.problem import Problem
from trom.problem.witness import model_change
from trom.runners.model_runner import ModelRunner
from trom.runners.store import SampleStore
from workflow.own_problem.home import Home, fingerprint
from workflow.running.jobs import write_text

ALONE = "alone"  # the part of a round that repeats some samples while no other job runs

_LEAST_IN_A_JOB, _LEAST_SECONDS = 8, 60


def check_samples(problem: Problem, home: Home, run: str) -> None:
    """Name the model's store and check it by running. If the published results rest on anything else, withdraw them."""
    home.claim()
    identity, held, repeated = ("", True, 0) if problem.tables else _checked_store(problem, home)
    state = {"run": run, "identity": identity, "fingerprint": fingerprint(problem), "repeated": repeated}
    if not (held and home.holds(problem, identity)):
        home.withdraw()
    home.drop_rounds(keep={run, home.published().get("run")})
    write_text(home.rounds(run) / "model.json", json.dumps(state))


def _checked_store(problem: Problem, home: Home) -> tuple[str, bool, int]:
    """The model's name in the store, whether it gives what it gave before, and the calls that this took."""
    identity, published = problem.identity_in(home.store), home.folder / "surrogate.npz"
    with problem.sampler_on(SampleStore(home.store, identity)) as sampler:
        held = sampler.check_store()
        samples_are_gone = problem.settings.model.recheck and not sampler.repeated
        if samples_are_gone and published.exists() and home.holds(problem, identity):
            held = not model_change(load(published), sampler)
    return identity, held, sampler.repeated


def advance(problem: Problem, home: Home, run: str, jobs: int, folder: Path) -> None:
    """Write into `folder` either the surrogate, or the points that are needed next as PARTxCOUNT.npy."""
    if problem.tables:
        write_text(folder / "samples.txt", "Samples: all from the tables\n")
        return problem.build_from_tables().save(folder / "surrogate.npz")
    store = _store(problem, home, run)
    if _race_is_possible(problem, home, run):
        return _ask(folder, {ALONE: store.some(problem.box.lower, problem.box.upper)[0][:3]})
    try:
        failures = problem.settings.surrogate.failures
        sampler = _StoredOnly(problem.model, problem.box, store=store, recheck=False, failures=failures)
        surrogate = problem.build_with(sampler, progress=False)
    except _Missing as missing:
        if any(np.array_equal(np.load(file)[0], missing.points[0]) for file in _asked_before(home, run)):
            raise ModelError(f"the samples that the jobs took are not in {store.folder}; is it shared?") from None
        seconds = problem.settings.model.time
        least = int(np.clip(_LEAST_SECONDS / seconds, 1, _LEAST_IN_A_JOB)) if seconds else _LEAST_IN_A_JOB
        parts = np.array_split(missing.points, int(np.clip(len(missing.points) // least, 1, jobs)))
        return _ask(folder, {str(number): points for number, points in enumerate(parts)})
    new = sum(len(np.load(file)) for file in _asked_before(home, run))
    write_text(folder / "samples.txt", f"Samples: {sampler.calls - new:,} reused, {new:,} new\n")
    surrogate.save(folder / "surrogate.npz")


def sample(problem: Problem, home: Home, run: str, part: str, points: Array) -> str:
    """Take one part of a round. Returns "reached out" if the model could have disturbed other jobs."""
    store, verdict = _store(problem, home, run), home.rounds(run) / "race.txt"
    with problem.sampler_on(store, recheck=part == ALONE) as sampler:
        if part != ALONE:
            sampler(points)
            return "reached out" * sampler.runner.reached_out
        if verdict.exists():  # a retry would find an empty store, and nothing wrong with it
            raise ModelError(verdict.read_text())
        sampler.repeated = sampler.reused = _state(home, run)["repeated"]  # they count towards the five of a resume
        if cause := sampler.race(*store.some(problem.box.lower, problem.box.upper)):
            advice = (
                f"{cause} For the workflow that is problem_jobs=1. The samples are set aside in {store.set_aside()}."
            )
            write_text(verdict, advice)
            raise ModelError(advice)
    return ""


class _Missing(Exception):
    def __init__(self, points: Array) -> None:
        self.points = points


class _StoredOnly(ModelRunner):
    def compute(self, points: Array, rows: Indices) -> Iterator[tuple[Indices, Array]]:
        raise _Missing(points[rows])


def _state(home: Home, run: str) -> dict:
    return json.loads((home.rounds(run) / "model.json").read_text())


def _store(problem: Problem, home: Home, run: str) -> SampleStore:
    """That of the run's first job. A model's identity may differ between processes, so no other job works it out."""
    state = _state(home, run)
    if state["fingerprint"] != fingerprint(problem):
        raise ProblemError(f"{problem.path} or its model was edited during the run; start the workflow again")
    return SampleStore(home.store, state["identity"])


def _race_is_possible(problem: Problem, home: Home, run: str) -> bool:
    """Whether jobs have run a model that reaches out side by side, and no samples were yet repeated alone."""
    sampled = home.rounds(run) / "sampled"
    together = any(file.read_text() for file in sampled.glob("*/[1-9]*.done"))
    return problem.settings.model.recheck and together and not any(sampled.glob(f"*/{ALONE}*.done"))


def _asked_before(home: Home, run: str) -> list[Path]:
    return sorted(home.rounds(run).glob("asked/*/[0-9]*.npy"))


def _ask(folder: Path, parts: dict[str, Array]) -> None:
    for name, points in parts.items():
        with atomic_path(folder / f"{name}x{len(points)}.npy") as path:
            np.save(path, points)

"""Where the workflow keeps a user's problem, and what its published results were made from."""

import hashlib
import json
import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

from trom.problem import Problem
from trom.runners.folders import content_digest
from workflow.running.jobs import write_text

_PUBLISHED = ("surrogate.npz", "surrogate.txt", "fits.*", "posteriors.*", "calibration.*")

# These keys of a model say how to run it, not what it returns.
_WITHOUT_EFFECT = {"timeout", "time", "memory", "threads", "recheck"}


class RunRecord(NamedTuple):
    """What the first job of a run of the workflow found."""

    run: str
    identity: str  # the model's name in the store
    fingerprint: str
    repeated: int  # the calls that checked the store

    @classmethod
    def read(cls, file: Path) -> "RunRecord":
        return cls(**json.loads(file.read_text()))

    def write(self, file: Path) -> None:
        write_text(file, json.dumps(self._asdict()))


def fingerprint(problem: Problem) -> str:
    """A digest of all that the rounds depend on, as far as the files show it.

    It runs none of the model's code.
    """
    settings = problem.settings
    parts: tuple[object, ...] = (
        settings.model.model_dump(exclude=_WITHOUT_EFFECT),
        problem.source_digests,
        settings.parameters,
        settings.observations,
        settings.surrogate,
        settings.title,
    )
    if settings.fit.calibrate:
        parts += (settings.fit, [content_digest(file) for file in problem.data_files])
    return _digest(repr(parts))


class Home:
    """`results/problems/NAME` for the file NAME.yaml, with a suffix if another such file has it."""

    def __init__(self, problem_file: Path) -> None:
        path = os.path.relpath(problem_file.resolve(), Path.cwd().resolve())
        self._owner = f"{path}\n"
        plain = Path("results/problems", re.sub(r"[^A-Za-z0-9_.-]", "_", problem_file.stem))
        suffixed = plain.with_name(f"{plain.name}-{_digest(path)[:6]}")
        owner_file = plain / "problem.txt"
        is_taken = owner_file.exists() and owner_file.read_text(encoding="utf-8") != self._owner
        self.folder = suffixed if is_taken or suffixed.exists() else plain
        self.store = self.folder / "samples"
        self.published_record = self.folder / "rounds/published.json"

    def claim(self) -> None:
        write_text(self.folder / "problem.txt", self._owner)

    def rounds(self, run: str) -> Path:
        return self.folder / "rounds" / run

    def published(self) -> RunRecord | None:
        """The record of the run that made the published results."""
        return RunRecord.read(self.published_record) if self.published_record.exists() else None

    def holds(self, problem: Problem, identity: str) -> bool:
        """Whether the published results are those of this problem and this model."""
        published = self.published()
        if published is None:
            return False
        return published.identity == identity and published.fingerprint == fingerprint(problem)

    def run_for(self, problem: Problem, this_run: str) -> str:
        """The run that answers the problem: the published one if it still does, or this one."""
        published = self.published()
        if published and published.fingerprint == fingerprint(problem):
            return published.run
        return this_run

    def withdraw(self) -> None:
        """Move the results to outdated/, so that a failed run cannot leave them in place."""
        self.published_record.unlink(missing_ok=True)
        outdated = self.folder / "outdated"
        for pattern in _PUBLISHED:
            for file in list(self.folder.glob(pattern)):
                outdated.mkdir(exist_ok=True)
                file.replace(outdated / file.name)

    def drop_old_rounds(self, this_run: str) -> None:
        published = self.published()
        if published and published.run == this_run:
            # After an edit of the workflow, a newer run repeats this one's jobs beside its own.
            return
        kept = {this_run, published.run} if published else {this_run}
        for folder in self.folder.glob("rounds/*/"):
            if folder.name not in kept:
                shutil.rmtree(folder)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]

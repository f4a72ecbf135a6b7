"""Where the workflow keeps a user's problem, and what its published results were made from."""

import hashlib
import json
import os
import re
import shutil
from pathlib import Path
from typing import Any

from trom.problem import Problem
from workflow.running.jobs import write_text

_PUBLISHED = ("surrogate.npz", "surrogate.txt", "fits.*", "posteriors.*")


def fingerprint(problem: Problem) -> str:
    """Of all that the surrogate depends on, as far as the files show it. It runs none of the model's code."""
    settings = problem.settings
    model = settings.model.model_dump(exclude={"timeout", "time", "memory", "threads", "recheck"})
    parts = (
        model,
        problem.source_digests,
        settings.parameters,
        settings.observations,
        settings.surrogate,
        settings.title,
    )
    return _digest(repr(parts))


class Home:
    """`results/problems/NAME` for the file NAME.yaml; with a suffix if that belongs to another file of the name."""

    def __init__(self, problem_file: Path) -> None:
        self._owner = os.path.relpath(problem_file.resolve(), Path.cwd().resolve())
        plain = Path("results/problems", re.sub(r"[^A-Za-z0-9_.-]", "_", problem_file.stem))
        suffixed, owner = plain.with_name(f"{plain.name}-{_digest(self._owner)[:6]}"), plain / "problem.txt"
        taken = suffixed.exists() or (owner.exists() and owner.read_text(encoding="utf-8") != self._owner + "\n")
        self.folder = suffixed if taken else plain
        self.store, self.record = self.folder / "samples", self.folder / "rounds/published.json"

    def claim(self) -> None:
        write_text(self.folder / "problem.txt", self._owner + "\n")

    def rounds(self, run: str) -> Path:
        return self.folder / "rounds" / run

    def published(self) -> dict[str, Any]:
        """The `run`, `identity` and `fingerprint` behind surrogate.npz, or nothing."""
        return json.loads(self.record.read_text()) if self.record.exists() else {}

    def holds(self, problem: Problem, identity: str) -> bool:
        published = self.published()
        return (published.get("identity"), published.get("fingerprint")) == (identity, fingerprint(problem))

    def run_for(self, problem: Problem, this_run: str) -> str:
        """The run whose surrogate is the problem's: the published one if it still holds, or else this one."""
        published = self.published()
        return published["run"] if published.get("fingerprint") == fingerprint(problem) else this_run

    def withdraw(self) -> None:
        """Move results that no longer hold to outdated/, so that a failed rebuild cannot leave them in place."""
        self.record.unlink(missing_ok=True)
        for file in [file for pattern in _PUBLISHED for file in self.folder.glob(pattern)]:
            (self.folder / "outdated").mkdir(exist_ok=True)
            file.replace(self.folder / "outdated" / file.name)

    def drop_rounds(self, keep: set[str | None]) -> None:
        for folder in self.folder.glob("rounds/*/"):
            if folder.name not in keep:
                shutil.rmtree(folder)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:12]

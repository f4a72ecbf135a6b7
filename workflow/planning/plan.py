"""Which files a config calls for, and what each job is expected to cost."""

import math
import os
from pathlib import Path

from workflow.planning.config import Config, Study
from workflow.planning.names import SurrogateName

ROOT = Path(os.path.relpath(Path(__file__).parents[2]))
FIRST = 1000  # the priority of jobs that finish something; sampling ranks below them, the cheapest first

_LIBRARY = {
    "heat": "models/heat/*.py models/simd.py models/boxes.py",
    "fhn": "models/fitzhugh_nagumo.py models/boxes.py",
    "grid": "core/box.py core/grid.py",
    "svd": "tt/svd.py tt/rows.py tt/truncation.py tt/train.py core/accuracy.py",
    "cross": "tt/*.py api/build.py api/on_grid.py core/accuracy.py",
    "surrogate": "core/surrogate.py core/interpolation.py",
    "inverse": "core/*.py fitting/*.py tt/train.py tt/svd.py",
    "posterior": "posterior/*.py",
}


def library(*parts: str) -> list[str]:
    """The library's files that can change the results of these parts. As inputs, they make an edit rerun a job."""
    patterns = [pattern for part in parts for pattern in _LIBRARY[part[:4] if part[:4] == "heat" else part].split()]
    return sorted({str(file) for pattern in patterns for file in (ROOT / "src" / "trom").glob(pattern)})


def code(*patterns: str) -> list[str]:
    return sorted(str(file) for pattern in patterns for file in (ROOT / "workflow").glob(pattern))


def _grid(problem: str, nodes: int | str) -> SurrogateName:
    return SurrogateName(problem, int(nodes), "svd", 0)


def _megabytes(name: SurrogateName, points: float) -> float:
    return 8e-6 * points * (279 if name.cells else 1000)


def _seconds(name: SurrogateName, points: float) -> float:
    """Of sampling on one slow core. It only orders jobs and sets their time limits."""
    return points * (4e-3 * (name.cells / 64) ** 2.8 if name.cells else 5e-5)


def _points(name: SurrogateName) -> int:
    return name.nodes**name.dim if name.method == "svd" else min(name.nodes**name.dim, 500 * name.dim * name.nodes)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config, self.out = config, f"results/{config.scale}"
        self.studies: dict[str, Study] = dict(config.studies)
        self._used = {config.name(text) for study in self.studies.values() for text in study.surrogate_names()}

    def chunks(self, problem: str, nodes: int | str) -> list[str]:
        """A grid's snapshots, in order. Those of a large grid lie in scratch/, and go once they are used."""
        grid, sizes = _grid(problem, nodes), self.config.chunks
        total, by_work = _points(grid), sizes.solves * (64 / grid.cells) ** 3 if grid.cells else math.inf
        step = max(1, int(min(by_work, sizes.megabytes / _megabytes(grid, 1))))
        folder = "scratch" if _megabytes(grid, total) > sizes.keep_megabytes else "snapshots"
        return [
            f"{self.out}/{folder}/{problem}-n{nodes}/{at}-{min(at + step, total)}.npy" for at in range(0, total, step)
        ]

    def chunk_logs(self, problem: str, nodes: int | str) -> list[str]:
        paths = (Path(chunk).relative_to(self.out) for chunk in self.chunks(problem, nodes))
        return [f"{self.out}/logs/{path.with_suffix('.log')}" for path in paths]

    def surrogate(self, name: SurrogateName) -> str:
        return f"{self.out}/surrogates/{name}.npz"

    def record(self, name: SurrogateName) -> str:
        """A large surrogate that only its row of a table needs is measured, and never written."""
        unsaved = (
            name.method == "svd"
            and name not in self._used
            and self.surrogate_mb(name) > self.config.chunks.keep_megabytes
        )
        return f"{self.out}/offline/{'unsaved/' * unsaved}{name}.csv"

    def rows(self, table: str) -> tuple[list[SurrogateName], list[SurrogateName]]:
        """The surrogates of an offline table: those to build, and those to skip."""
        names = dict.fromkeys(
            name for rows in getattr(self.config.offline, table) for name in rows.names(self.config.tol)
        )
        skipped = set(map(self.config.name, self.config.skip))
        return [name for name in names if name not in skipped], [name for name in names if name in skipped]

    def needs(self, study: str) -> list[SurrogateName]:
        return list(dict.fromkeys(map(self.config.name, self.studies[study].surrogate_names())))

    def study_settings(self, study: str) -> dict[str, object]:
        """A study's own slice of the config, so that no other key reruns it."""
        config, settings = self.config, self.studies[study]
        references = config.references.model_dump() if "heat" in settings.families else {}
        shared = {"seed": config.seed, "tol": config.tol, "repeats": settings.repeats or config.repeats}
        return {"settings": settings.model_dump(), "references": references, **shared}

    @staticmethod
    def surrogate_mb(name: SurrogateName) -> float:
        """FitzHugh-Nagumo's ranks are nearly full, so its middle core can be as large as its snapshots."""
        return 0 if name.cells else _megabytes(name, _points(name)) * (0.5 if name.tol >= 1e-3 else 0.9)

    @staticmethod
    def build_mb(name: SurrogateName) -> float:
        return 700 + min(3 * _megabytes(name, _points(name)), 1500) + Plan.surrogate_mb(name)

    @staticmethod
    def chunk_mb(problem: str, points: int) -> float:
        return 700 + 2 * _megabytes(_grid(problem, 1), points)

    @staticmethod
    def minutes(problem: str, points: float) -> float:
        return 10 + 3 * _seconds(_grid(problem, 1), points) / 60

    @staticmethod
    def cross_minutes(name: SurrogateName) -> float:
        return Plan.minutes(name.problem, _points(name))

    @staticmethod
    def priority(name: SurrogateName) -> int:
        """Chunks of one grid rank equally, so one large grid is compressed and deleted before the next begins."""
        return FIRST - 1 - int(20 * math.log1p(_seconds(name, _points(name))))

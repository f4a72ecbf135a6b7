"""A user's build in rounds, so that jobs can take its samples."""

import hashlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.atomic import atomic_path
from trom.problem import Problem, read_problem
from trom.sampling.sampler import Sampler
from trom.sampling.store import SampleStore

_LEAST_IN_A_JOB = 8


def open_problem(path: Path) -> tuple[Problem, str]:
    """The problem, and a fingerprint of all that its surrogate depends on."""
    problem = read_problem(path)
    parts = problem.identity, problem.grid, problem.settings.surrogate, problem.settings.title
    return problem, hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


class _Missing(Exception):
    def __init__(self, points: Array) -> None:
        self.points = points


class _StoredOnly(Sampler):
    def compute(self, points: Array, numbers: Indices) -> Iterator[tuple[Indices, Array]]:
        raise _Missing(points[numbers])


def advance(problem: Problem, store: str, jobs: int, folder: Path) -> None:
    """Write into `folder` either surrogate.npz, or the points that are needed next as 0.npy, 1.npy, ..."""
    try:
        sampler = _StoredOnly(problem.model, problem.box, store=SampleStore(store, problem.identity))
        problem.build_with(sampler, progress=False).save(folder / "surrogate.npz")
    except _Missing as missing:
        count = int(np.clip(len(missing.points) // _LEAST_IN_A_JOB, 1, jobs))
        for part, points in enumerate(np.array_split(missing.points, count)):
            with atomic_path(folder / f"{part}.npy") as path:
                np.save(path, points)

"""Rough estimates of each job's memory and time. They order the jobs and set their limits."""

import math

from workflow.planning.names import SurrogateName, cells_of

# Jobs that finish something have this priority, and all sampling has a lower one.
TOP_PRIORITY = 1000

_PROCESS_MB = 700  # allowed for Python with the libraries and the compiled code
_HEAT_OBSERVATIONS = 279  # 9 sensors at 31 times
_FHN_OBSERVATIONS = 1000


def snapshots_mb(problem: str, points: float) -> float:
    observations = _FHN_OBSERVATIONS if problem == "fhn" else _HEAT_OBSERVATIONS
    return 8e-6 * points * observations


def sampling_seconds(problem: str, points: float) -> float:
    """On one slow core."""
    cells = cells_of(problem)
    if cells is None:
        return points * 5e-5
    return points * 4e-3 * (cells / 64) ** 2.8


def sampling_minutes(problem: str, points: float) -> float:
    """A time limit: three times the estimate, and ten minutes to start and to compile."""
    return 10 + 3 * sampling_seconds(problem, points) / 60


def sampling_mb(problem: str, points: int) -> float:
    return _PROCESS_MB + 2 * snapshots_mb(problem, points)


def expected_calls(name: SurrogateName) -> int:
    """TT-SVD samples the whole grid, and the cross some hundred fibres along each axis."""
    grid_size = name.nodes**name.dim
    if name.method == "svd":
        return grid_size
    return min(grid_size, 500 * name.dim * name.nodes)


def surrogate_mb(name: SurrogateName) -> float:
    """FitzHugh-Nagumo's ranks are nearly full, so its train can be as large as its snapshots."""
    if name.problem != "fhn":
        return 0
    share = 0.5 if name.tol >= 1e-3 else 0.9
    return share * snapshots_mb(name.problem, expected_calls(name))


def build_mb(name: SurrogateName) -> float:
    """The working memory has a cap, as TT-SVD reads a large grid in blocks."""
    working_mb = min(3 * snapshots_mb(name.problem, expected_calls(name)), 1500)
    return _PROCESS_MB + working_mb + surrogate_mb(name)


def study_mb(surrogates: list[SurrogateName], tabulates: bool) -> float:
    """A study holds one surrogate at a time, with what its searches derive from it."""
    copies = 2.1 if tabulates else 1.3
    return 1200 + copies * max(map(surrogate_mb, surrogates), default=0)


def sampling_priority(problem: str, points: int) -> int:
    """By the points of the whole grid or cross, so that the cheapest comes first.

    All chunks of a grid rank equally, so one large grid is compressed and deleted before the next
    begins. The logarithm keeps priorities positive, and its factor tells costs 5% apart.
    """
    return TOP_PRIORITY - 1 - int(20 * math.log1p(sampling_seconds(problem, points)))

"""Growth of time and peak memory when the job is ten times as large

Two inclusions, h = 1/16, N = 8.
"""

import tracemalloc
from collections.abc import Callable, Iterator

import numpy as np

import trom
from benchmarks.timing import Row, side_by_side
from trom.models import Heat

_DATA_SETS = 1000


def run() -> Iterator[Row]:
    usual = _jobs(Heat(2, 1 / 16))
    long = _jobs(Heat(2, 1 / 16, steps=309))
    yield _growth("cross", "observations", usual["cross"], long["cross"], rounds=1)
    yield _growth("invert", "observations", usual["invert"], long["invert"], rounds=101)
    yield _growth("invert_many", "observations", usual["batch"], long["batch"])
    yield _growth("invert_many", "data sets", usual["batch"], usual["large batch"])


def _jobs(model: Heat) -> dict[str, Callable[[], object]]:
    surrogate = trom.build(model, nodes=8)
    start = model.box.centre
    data = model(model.box.sample(_DATA_SETS, np.random.default_rng(0)))
    tenfold = np.tile(data, (10, 1))
    return {
        "cross": lambda: trom.build(model, nodes=8),
        "invert": lambda: trom.invert(surrogate, data[0], 0.1, start=start),
        "batch": lambda: trom.invert_many(surrogate, data, 0.1, start=start, starts=1),
        "large batch": lambda: trom.invert_many(surrogate, tenfold, 0.1, start=start, starts=1),
    }


def _growth(
    job: str, grown: str, usual: Callable[[], object], large: Callable[[], object], rounds: int = 3
) -> Row:
    small, big = side_by_side({"usual": usual, "large": large}, rounds).values()
    less, more = map(_peak_megabytes, (usual, large))
    return {
        "job": job,
        "ten times the": grown,
        "ms": f"{1e3 * small:,.2f} to {1e3 * big:,.2f}",
        "time grows": f"{big / small:.1f}x",
        "MB": f"{less:.2f} to {more:.2f}",
        "memory grows": f"{more / less:.1f}x",
    }


def _peak_megabytes(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6

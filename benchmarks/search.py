"""Grid search against brute force: random truths, 1% noise, lam = 0 and 0.1 in turn"""

import time
from collections.abc import Iterator
from functools import reduce

import numpy as np

import trom
from benchmarks.timing import Row
from trom._support.arrays import Array
from trom.models import FitzHughNagumo, Heat
from trom.tt.train import fibre_blocks

_TRIALS = 100


def run() -> Iterator[Row]:
    yield from _compare("FitzHugh-Nagumo, N = 50", FitzHughNagumo(), 50, "svd")
    yield from _compare("heat, D = 6, N = 8, h = 1/16", Heat(2, 1 / 16), 8, "cross")
    yield from _compare("heat, D = 9, N = 6, h = 1/16", Heat(3, 1 / 16), 6, "cross")


def _compare(name: str, model: Heat | FitzHughNagumo, nodes: int, method: str) -> Iterator[Row]:
    surrogate = trom.build(model, nodes=nodes, method=method)
    rng = np.random.default_rng(0)
    clean = model(model.box.sample(_TRIALS, rng))
    data = clean + 0.01 * np.sqrt(np.mean(clean**2)) * rng.standard_normal(clean.shape)
    lams = np.resize([0.0, 0.1], _TRIALS)
    best = _brute_force(surrogate, data, lams)
    least = _objective(surrogate, best, data, lams)
    for route in ("auto", "tt"):
        clock = [time.process_time()]
        found = []
        for y, lam in zip(data, lams, strict=True):
            found.append(trom.grid_search(surrogate, y, lam, method=route))
            clock.append(time.process_time())
        excess = _objective(surrogate, np.array(found), data, lams) / least - 1
        yield {
            "problem": f"{name}, rank {max(surrogate.ranks)}",
            "route": "default" if route == "auto" else "the paper's",
            "hits": f"{np.all(found == best, axis=1).sum()} of {_TRIALS}",
            "worst excess": f"{excess.max():.1%}",
            "ms, first": f"{1e3 * (clock[1] - clock[0]):,.1f}",
            "ms, later": f"{1e3 * np.median(np.diff(clock)[1:]):,.2f}",
        }


def _objective(surrogate: trom.Surrogate, points: Array, data: Array, lams: Array) -> Array:
    misfits = np.sum((surrogate(points) - data) ** 2, axis=1)
    return misfits + lams * np.sum((points - surrogate.box.centre) ** 2, axis=1)


def _brute_force(surrogate: trom.Surrogate, data: Array, lams: Array) -> Array:
    """Visits every grid point."""
    grid = surrogate.grid
    reduced = data @ surrogate.basis
    offsets = [
        (axis - middle) ** 2 for axis, middle in zip(grid.axes, grid.box.centre, strict=True)
    ]
    distances = reduce(np.add.outer, offsets).ravel()
    least = np.full(len(data), np.inf)
    where = np.zeros(len(data), int)
    start = 0
    for block in fibre_blocks(np.eye(reduced.shape[1]), surrogate.cores):
        columns = np.column_stack(
            [block, np.sum(block**2, axis=1), distances[start : start + len(block)]]
        )
        values = np.column_stack([-2 * reduced, np.ones(len(data)), lams]) @ columns.T
        lowest = values.min(axis=1)
        where = np.where(lowest < least, start + values.argmin(axis=1), where)
        least = np.minimum(least, lowest)
        start = start + len(block)
    return grid.points(np.stack(np.unravel_index(where, grid.shape), axis=1))

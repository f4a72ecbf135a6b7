"""One inclusion, h = 1/64, N = 8, lam = 1: the time of one inversion from a random start"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import trom
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array
from trom.models import Heat

_PROBLEMS = 20
_COPIES = 50  # of each problem for the fast solvers, so that a round lasts long enough to time
_ON_THE_MODEL = 2  # problems for the slowest solver


def run() -> Iterator[Row]:
    model = Heat(1, 1 / 64)
    rng = np.random.default_rng(0)
    surrogate = trom.build(model, nodes=8, method="svd")
    box = model.box
    reference = model.box.centre
    data = model(box.sample(_PROBLEMS, rng))
    starts = box.sample(_PROBLEMS, rng)
    all_data = np.tile(data, (_COPIES, 1))
    all_starts = np.tile(starts, (_COPIES, 1))

    def with_scipy(y: Array, start: Array) -> Array:
        return least_squares(
            lambda x: np.concatenate([surrogate(x) - y, x - reference]),
            start,
            lambda x: np.vstack([surrogate.jacobian(x), np.eye(3)]),
            (box.lower, box.upper),
        ).x

    def one_by_one(
        target: Any, count: int, given_start: bool = True, **options: Any
    ) -> list[Array]:
        pairs = zip(all_data[:count], all_starts, strict=False)
        return [
            trom.invert(target, y, 1.0, reference, x if given_start else None, **options).x
            for y, x in pairs
        ]

    def as_a_batch(**options: Any) -> Array:
        return trom.invert_many(
            surrogate, all_data, 1.0, reference, all_starts, progress=False, **options
        ).x

    many = len(all_data)
    contenders: dict[str, Callable[[], Any]] = {
        "scipy least_squares": lambda: list(map(with_scipy, data, starts)),
        "FOM-FD-GN": lambda: one_by_one(model, _ON_THE_MODEL, jacobian="fd", stopping="paper"),
        "invert": lambda: one_by_one(surrogate, many),
        "invert, the paper's stopping rules": lambda: one_by_one(surrogate, many, stopping="paper"),
        "invert with no start": lambda: one_by_one(surrogate, many, given_start=False),
        "invert_many, starts=1, with errors and warnings": lambda: as_a_batch(starts=1),
        "invert_many, with a search for rivals too": as_a_batch,
    }
    totals = side_by_side(contenders, rounds=11)
    estimates = {name: np.array(solve()) for name, solve in contenders.items()}
    seconds = {name: totals[name] / len(estimates[name]) for name in contenders}
    for name in contenders:
        found = estimates[name][:_PROBLEMS]
        theirs = estimates["scipy least_squares"][: len(found)]
        distance = np.median(np.linalg.norm(found - theirs, axis=1))
        yield {
            "solver": name,
            "microseconds": f"{1e6 * seconds[name]:,.1f}",
            "scipy / this": f"{seconds['scipy least_squares'] / seconds[name]:,.2f}",
            "FOM-FD-GN / this": f"{seconds['FOM-FD-GN'] / seconds[name]:,.0f}",
            "distance from scipy's": f"{distance:.0e}",
        }

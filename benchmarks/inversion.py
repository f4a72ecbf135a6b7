"""One inclusion, h = 1/64, N = 8, lam = 1: the time of one inversion from a random start"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import least_squares

import trom
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array
from trom.models import Heat

_PROBLEMS, _COPIES, _ON_THE_MODEL = 20, 50, 2


def run() -> Iterator[Row]:
    model, rng = Heat(1, 1 / 64), np.random.default_rng(0)
    surrogate, box, reference = (
        trom.build(model, nodes=8, method="svd"),
        model.box,
        model.box.centre,
    )
    data, starts = model(box.sample(_PROBLEMS, rng)), box.sample(_PROBLEMS, rng)
    all_data, all_starts = np.tile(data, (_COPIES, 1)), np.tile(starts, (_COPIES, 1))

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

    many = len(all_data)
    contenders = {
        "scipy least_squares": (_PROBLEMS, lambda: list(map(with_scipy, data, starts))),
        "FOM-FD-GN": (
            _ON_THE_MODEL,
            lambda: one_by_one(model, _ON_THE_MODEL, jacobian="fd", stopping="paper"),
        ),
        "invert": (many, lambda: one_by_one(surrogate, many)),
        "invert, the paper's stopping rules": (
            many,
            lambda: one_by_one(surrogate, many, stopping="paper"),
        ),
        "invert with no start": (many, lambda: one_by_one(surrogate, many, given_start=False)),
        "invert_many, starts=1, with errors and warnings": (
            many,
            lambda: (
                trom.invert_many(
                    surrogate, all_data, 1.0, reference, all_starts, starts=1, progress=False
                ).x
            ),
        ),
    }
    totals = side_by_side({name: solve for name, (_, solve) in contenders.items()}, rounds=31)
    seconds = {name: totals[name] / count for name, (count, _) in contenders.items()}
    theirs = np.array(contenders["scipy least_squares"][1]())
    for name, (_, solve) in contenders.items():
        found = np.array(solve())[:_PROBLEMS]
        yield {
            "solver": name,
            "microseconds": f"{1e6 * seconds[name]:,.1f}",
            "scipy / this": f"{seconds['scipy least_squares'] / seconds[name]:,.2f}",
            "FOM-FD-GN / this": f"{seconds['FOM-FD-GN'] / seconds[name]:,.0f}",
            "distance from scipy's": f"{np.median(np.linalg.norm(found - theirs[: len(found)], axis=1)):.0e}",
        }

"""100,000 noisy IVIM curves with every default, against fits of the true model"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.optimize import least_squares

import trom
from benchmarks.ivim import BOX, START, compiled_fits, load_ivim
from benchmarks.measured import NOT_RUN, data_folder
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array

CURVES = 100_000
_ROUNDS = 5
_FOR_SCIPY = 700  # curves in each round, and all of them new


def run() -> Iterator[Row]:
    folder = data_folder()
    if not folder:
        yield {"solver": NOT_RUN}
        return
    ivim = load_ivim(folder)
    surrogate = trom.build(ivim.signal, BOX, progress=False)
    curves = ivim.curves(CURVES)
    bounds = (BOX.lower, BOX.upper)
    invert_many = partial(trom.invert_many, surrogate, curves, progress=False)
    theirs: list[Array] = []

    def with_scipy() -> None:
        for y in curves[len(theirs) : len(theirs) + _FOR_SCIPY]:
            fit = least_squares(lambda p, y=y: ivim.signal(p) - y, START, bounds=bounds)
            theirs.append(fit.x)

    solvers = {
        "invert_many, with errors and warnings": lambda: invert_many().x,
        "invert_many, starts=1": lambda: invert_many(starts=1).x,
        "compiled Levenberg-Marquardt": lambda: compiled_fits(ivim.b, curves, START, *bounds),
    }
    totals = side_by_side({"scipy": with_scipy, **solvers}, _ROUNDS)
    scipys = totals["scipy"] / _FOR_SCIPY
    compared = curves[: len(theirs)]
    reference = ivim.squares(np.array(theirs), compared)
    yield {
        "solver": "scipy least_squares",
        "microseconds": f"{1e6 * scipys:,.0f}",
        "scipy / this": "1",
    }
    for name, solve in solvers.items():
        ratios = ivim.squares(solve()[: len(theirs)], compared) / reference
        yield {
            "solver": name,
            "microseconds": f"{1e6 * totals[name] / CURVES:.1f}",
            "scipy / this": f"{scipys * CURVES / totals[name]:,.0f}",
            f"10% above scipy's sum of squares, of {len(theirs):,}": f"{np.mean(ratios > 1.1):.2%}",
            "10% below": f"{np.mean(ratios < 1 / 1.1):.2%}",
        }

"""The peers, in the unit cube. Each returns the columns of one row of runs.csv."""

import contextlib
import io
import time
import warnings

import numpy as np
from scipy.optimize import least_squares

from benchmarks.calibration.problems import Problem
from benchmarks.calibration.truth import Truth
from benchmarks.timing import Row
from trom._support.arrays import Array

FOUND = 0.5  # of energy above the least: one unit of chi-square
_MOST_CALLS = 3000


class _Finished(Exception):
    """The best fit was found, or the calls ran out."""


def optimise(method: str, problem: Problem, truth: Truth, seed: int) -> Row:
    """Restart at random until a call fits as well as the best. Knowing when to stop is free."""
    rng = np.random.default_rng(seed)
    dim = problem.box.dim
    energies: list[float] = []

    def residual(unit: Array) -> Array:
        values = problem.residual(unit)
        energies.append(float(problem.energy_of(values @ values)))
        if energies[-1] < truth.energy + FOUND or len(energies) == _MOST_CALLS:
            raise _Finished
        return values

    with contextlib.suppress(_Finished), warnings.catch_warnings(action="ignore"):
        while True:
            if method == "scipy":
                least_squares(residual, rng.random(dim), bounds=(0, 1))
            else:
                import dfols  # under the GPL, so only this benchmark uses it

                np.random.seed(seed)  # noqa: NPY002, as it takes no generator
                dfols.solve(residual, rng.random(dim), bounds=(np.zeros(dim), np.ones(dim)))
    found = energies[-1] < truth.energy + FOUND
    return {"calls_to_fit": len(energies) if found else None, "found": found}


def vbmc(problem: Problem, truth: Truth, seed: int) -> Row:
    """With its defaults, from a random start. Its plausible box is the middle 80% of each side."""
    from pyvbmc import VBMC

    dim = problem.box.dim
    energies: list[float] = []

    def log_density(unit: Array) -> float:
        energies.append(problem.energy(unit.ravel()))
        return -energies[-1]

    np.random.seed(seed)  # noqa: NPY002, as it takes no generator
    start = np.random.default_rng(seed).uniform(0.2, 0.8, (1, dim))
    bounds = [np.full((1, dim), bound) for bound in (0.0, 1.0, 0.1, 0.9)]
    began = time.process_time()
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        posterior, result = VBMC(log_density, start, *bounds, {"display": "off"}).optimize()
    return {
        "calls": len(energies),
        "found": min(energies) < truth.energy + FOUND,
        "distance": round(truth.distance(posterior.sample(8000)[0]), 3),
        "warned": not result["success_flag"],
        "seconds": round(time.process_time() - began, 1),
    }

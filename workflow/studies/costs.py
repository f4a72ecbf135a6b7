"""The costs that section 3.3 states, beside the time of an iteration on random trains."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom.core.box import Box
from trom.core.grid import Grid
from trom.core.inversion import invert_surrogate
from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain
from workflow.planning.config import StatedCosts
from workflow.studies.clock import timed
from workflow.studies.fits import Row
from workflow.studies.lab import Lab
from workflow.studies.rates import slope
from workflow.studies.streams import stream
from workflow.studies.timing import ROUTES

_NODES = 3  # one stencil; more would not change the cost
_BATCH = 40  # points in one call, so that Python's overhead is small
_TIMINGS = 5  # the least of them is the least disturbed
_MOST_ITERATIONS = 4  # few enough that most fits are still under way


def costs(settings: StatedCosts, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The times as one size grows and the others keep their first value, and their exponents."""
    sweeps = {"rank": settings.ranks, "D": settings.dimensions, "N_obs": settings.observations}
    first_sizes = {name: values[0] for name, values in sweeps.items()}
    rows = []
    for varied, values in sweeps.items():
        for value in values:
            sizes = first_sizes | {varied: value}
            surrogate = _random_surrogate(lab.seed, sizes["rank"], sizes["D"], sizes["N_obs"])
            for route, time in _times(surrogate, lab.seed).items():
                rows.append({"route": route, "varied": varied, "size": value, "time": time})
    runs = pd.DataFrame(rows)
    return runs, pd.DataFrame(_exponents(runs))


def _exponents(runs: pd.DataFrame) -> Iterator[Row]:
    for (route, varied), sweep in runs.groupby(["route", "varied"], sort=False):
        yield {
            "route": route,
            "varied": varied,
            "repeat": 0,
            "fitted_from": sweep["size"].min(),
            "fitted_to": sweep["size"].max(),
            "time": sweep.time.iloc[-1],
            "exponent": slope(sweep["size"], sweep.time),
        }


def _random_surrogate(seed: int, rank: int, dim: int, observations: int) -> Surrogate:
    """Slices near the identity make a mildly nonlinear map, where every step is a whole one."""
    rng = stream(seed, "costs")
    identity = np.eye(rank)[:, None]
    shape = (rank, _NODES, rank)
    cores = [identity + rng.standard_normal(shape) / np.sqrt(rank * dim) for _ in range(dim)]
    cores[-1] = cores[-1][:, :, :1]
    basis = rng.standard_normal((1, observations, rank))
    box = Box({f"a{k}": (0, 1) for k in range(dim)})
    return Surrogate(Grid(box, _NODES), TensorTrain([basis, *cores]))


def _times(surrogate: Surrogate, seed: int) -> dict[str, float]:
    rng = stream(seed, "costs", "points")
    points = 0.5 + 0.4 * rng.uniform(-1, 1, (_BATCH, surrogate.box.dim))
    return {
        "evaluation": _least_time(partial(surrogate, points)) / _BATCH,
        "reduced": _iteration_time(surrogate, points, "reduced"),
        "full/FD": _iteration_time(surrogate, points, "full/FD"),
    }


def _iteration_time(surrogate: Surrogate, truths: Array, route: str) -> float:
    """From long fits less short ones, so that what a fit does only once drops out."""
    centre = surrogate.box.centre
    solve = partial(
        invert_surrogate,
        surrogate,
        surrogate(truths),
        lam=1.0,
        reference=centre,
        start=centre,
        **ROUTES[route],
    )
    short = partial(solve, max_iter=1)
    long = partial(solve, max_iter=_MOST_ITERATIONS)
    iterations = np.sum(long().nit) - np.sum(short().nit)
    seconds = _least_time(long) - _least_time(short)
    return seconds / iterations if seconds > 0 and iterations else np.nan


def _least_time(function: Callable[[], object]) -> float:
    timings = [timed(function) for _ in range(_TIMINGS)]
    return min(seconds for _, seconds in timings)

"""The costs that section 3.3 states, beside the time of a Gauss-Newton iteration on random trains."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

import trom
from trom._support.arrays import Array
from trom.fitting.route import estimate
from trom.fitting.setup import Setup
from trom.tt import TensorTrain
from workflow.planning.config import StatedCosts
from workflow.running.jobs import timed
from workflow.studies.lab import Lab
from workflow.studies.rates import slope
from workflow.studies.streams import stream

T = TypeVar("T")

_NODES, _BATCH, _ROUNDS = 3, 40, 5
_ITERATIONS = (1, 4)


def costs(settings: StatedCosts, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The times as one size grows and the others keep their first value, and the exponents fitted to them."""
    sweeps = {"rank": settings.ranks, "D": settings.dimensions, "N_obs": settings.observations}
    rows = []
    for varied, values in sweeps.items():
        for value in values:
            sizes = {name: others[0] for name, others in sweeps.items()} | {varied: value}
            surrogate = _random_surrogate(stream(lab.seed, "costs"), *sizes.values())
            points = 0.5 + 0.4 * stream(lab.seed, "costs", "points").uniform(-1, 1, (_BATCH, sizes["D"]))
            times = {
                "evaluation": _least_time(surrogate, points)[1] / _BATCH,
                "reduced": _iteration_time(surrogate, points, reduced=True, jacobian="analytic"),
                "full/FD": _iteration_time(surrogate, points, reduced=False, jacobian="fd"),
            }
            rows += [{"route": route, "varied": varied, "size": value, "time": time} for route, time in times.items()]
    runs = pd.DataFrame(rows)
    exponents = [
        {
            "route": route,
            "varied": varied,
            "repeat": 0,
            "fitted_from": sweep["size"].min(),
            "fitted_to": sweep["size"].max(),
        }
        | {"time": sweep.time.iloc[-1], "exponent": slope(sweep["size"], sweep.time)}
        for (route, varied), sweep in runs.groupby(["route", "varied"], sort=False)
    ]
    return runs, pd.DataFrame(exponents)


def _random_surrogate(rng: np.random.Generator, rank: int, dim: int, observations: int) -> trom.Surrogate:
    """Slices near the identity make a mildly nonlinear map, on which Gauss-Newton takes whole steps."""
    cores = [
        np.eye(rank)[:, None] + rng.standard_normal((rank, _NODES, rank)) / np.sqrt(rank * dim) for _ in range(dim)
    ]
    cores[-1] = cores[-1][:, :, :1]
    box = trom.Box({f"a{k}": (0, 1) for k in range(dim)})
    return trom.Surrogate(trom.Grid(box, _NODES), TensorTrain([rng.standard_normal((1, observations, rank)), *cores]))


def _iteration_time(surrogate: trom.Surrogate, truths: Array, reduced: bool, jacobian: str) -> float:
    """The difference of two compiled batches, so that what a fit does once, like projecting the data, drops out."""
    data, starts, totals = surrogate(truths), np.full_like(truths, 0.5), []
    for most in _ITERATIONS:
        setup = Setup(
            surrogate, data.shape[1:], 1.0, stopping="paper", max_iter=most, reduced=reduced, jacobian=jacobian
        )
        found, seconds = _least_time(estimate, setup, setup.noise.observe(data, None), starts)
        totals.append((seconds, found.outcome["nit"].sum()))
    seconds, iterations = np.diff(totals, axis=0)[0]
    return seconds / iterations if seconds > 0 and iterations else np.nan


def _least_time(function: Callable[..., T], *arguments: object) -> tuple[T, float]:
    return min((timed(function, *arguments) for _ in range(_ROUNDS)), key=lambda run: run[1])

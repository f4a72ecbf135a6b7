"""What a default build costs beside its model.

Run each size in a new process, as the peak memory is the process's.
"""

import resource
import time
import warnings
from collections.abc import Iterator

import numpy as np
from scipy.integrate import odeint

import trom
from benchmarks.accuracy.maps import MAPS, Map
from trom._support.arrays import Array
from trom.errors import ToleranceWarning


def cost(calls: int, observations: int) -> str:
    """For two rectified waves with six parameters.

    Their kinks make the ranks high, and use up any budget.
    """
    times = np.linspace(0, 1, observations)
    in_model = []

    def waves(*p: Array) -> Array:
        start = time.process_time()
        values = sum(
            np.exp(-4 * p[k] * times) * np.abs(np.cos((2 + 4 * p[k + 1]) * times + p[k + 2]))
            for k in (0, 3)
        )
        in_model.append(time.process_time() - start)
        return np.asarray(values)

    trom.build(np.sin, trom.Box([(0, 1)]))  # loads the compiled kernels
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
        surrogate = trom.build(Map(waves, trom.Box([(0, 1)] * 6)), max_calls=calls, progress=False)
    seconds = time.process_time() - start - sum(in_model)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return (
        f"{surrogate.model_calls:,} calls, {observations:,} observations: "
        f"{seconds:.0f} s, {peak * 1024 / 1e9:.2f} GB ({surrogate.method}, "
        f"error {surrogate.rms_error:.1e}, largest rank {max(surrogate.ranks)})"
    )


def lynx_and_hare(p: Array) -> Array:
    def slopes(state: Array, t: float) -> tuple[float, float]:
        return (p[0] - p[1] * state[1]) * state[0], (p[3] * state[0] - p[2]) * state[1]

    return odeint(slopes, p[4:], np.arange(21.0), rtol=1e-8, atol=1e-10).ravel()


def defaults() -> Iterator[str]:
    """Whole builds, the model's time included, and their errors at 1,000 other points."""
    rates = {
        "alpha": (0.2, 2),
        "beta": (0.005, 0.15, "log"),
        "gamma": (0.2, 2),
        "delta": (0.005, 0.15, "log"),
    }
    ivim = MAPS["IVIM"]
    lynx = Map(
        lambda *p: np.array([*map(lynx_and_hare, np.hstack(p))]),
        trom.Box(rates | {"hare": (10, 60), "lynx": (1, 15)}),
    )
    for name, model, tol in (
        ("IVIM", ivim, None),
        ("IVIM, tol=1e-5", ivim, 1e-5),
        ("lynx and hare", lynx, None),
    ):
        start = time.process_time()
        surrogate = trom.build(model, tol=tol, progress=False)
        seconds = time.process_time() - start
        points = model.box.sample(1000, np.random.default_rng(2024))
        truth = model(points)
        error = np.linalg.norm(surrogate(points) - truth) / np.linalg.norm(truth)
        errors = f"error {error:.1e}, claimed {surrogate.rms_error:.1e}"
        yield f"{name}: {surrogate.model_calls:,} calls, {seconds:.0f} s, {errors}"

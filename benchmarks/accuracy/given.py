"""The error that `from_samples` claims for runs of many designs, beside the true one.

These maps took no part in the development of that estimate. Each result is appended to a CSV file
as it ends, so that the benchmark resumes.
"""

import csv
import warnings
import zlib
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy import arctan, cosh, exp, log, sin, sinh, sqrt
from scipy.optimize import least_squares
from scipy.special import ndtr

import trom
from benchmarks.accuracy.designs import UNEVEN, WELL_SPREAD
from benchmarks.accuracy.maps import Map
from trom import Box
from trom._support.arrays import Array
from trom.errors import ToleranceWarning

DESIGNS = UNEVEN | WELL_SPREAD
_COUNTS = (30, 60, 100)
_TEST_POINTS = 4000
_FITS = 20
_NOISE = 0.01  # of the outputs' rms over the box
_COLUMNS = ["map", "design", "runs", "error", "claimed", "warned", "unsampled", "trusted", "off"]
T = np.linspace(0.05, 1, 16)


def _mooney_rivlin(first: Array, second: Array, locking: Array) -> Array:
    stretch = 1 + 2 * T
    stiffening = 1 / (1 - (stretch**2 + 2 / stretch - 3) / locking)
    return 2 * (stretch - stretch**-2) * (first * stiffening + second / stretch)


def _cole_cole(fast: Array, step: Array, time: Array, width: Array) -> Array:
    permittivity = fast + step / (1 + (1j * np.logspace(-2, 2, 8) * time) ** (1 - width))
    return np.hstack([permittivity.real, permittivity.imag])


def _doublet(*lines: Array) -> Array:
    pairs = (lines[:3], lines[3:])
    peaks = [height * exp(-(((T - centre) / width) ** 2)) for height, centre, width in pairs]
    return peaks[0] + peaks[1]


MAPS = {
    "Weibull survival": Map(
        lambda life, shape: exp(-((T / life) ** shape)), Box([(0.2, 1.5), (0.5, 5)])
    ),
    "substrate inhibition": Map(
        lambda half, inhibition: T / (half + T + T**2 / inhibition),
        Box([(0.02, 1, "log"), (0.1, 5)]),
    ),
    "cooling fin": Map(
        lambda loss, tip: (
            (cosh(loss * (1 - T)) + tip * sinh(loss * (1 - T))) / (cosh(loss) + tip * sinh(loss))
        ),
        Box([(0.3, 6), (0, 3)]),
    ),
    "etalon": Map(
        lambda finesse, gap: 1 / (1 + finesse * sin(gap * (1 + T)) ** 2), Box([(0.5, 8), (2, 4)])
    ),
    "call option": Map(
        lambda strike, volatility: (
            ndtr(volatility * sqrt(T) / 2 - log(strike) / (volatility * sqrt(T)))
            - strike * ndtr(-volatility * sqrt(T) / 2 - log(strike) / (volatility * sqrt(T)))
        ),
        Box([(0.7, 1.4), (0.1, 0.6)]),
    ),
    "Morse potential": Map(
        lambda depth, stiffness, bond: depth * (1 - exp(-stiffness * (0.8 + 2 * T - bond))) ** 2,
        Box([(1, 5), (1, 2.5), (0.9, 1.3)]),
    ),
    "rubber": Map(_mooney_rivlin, Box([(0.1, 0.5), (0, 0.3), (10, 60)])),
    "inversion recovery": Map(
        lambda signal, flip, time: signal * abs(1 - flip * exp(-3 * T / time)),
        Box([(0.5, 2), (1.5, 2), (0.3, 2)]),
    ),
    "lag with dead time": Map(
        lambda gain, time, delay: gain * (1 - exp(-np.maximum(T - delay, 0) / time)),
        Box([(0.5, 3), (0.05, 0.6, "log"), (0, 0.4)]),
    ),
    "Cole-Cole": Map(_cole_cole, Box([(2, 6), (5, 40), (0.1, 10, "log"), (0, 0.5)])),
    "Carreau fluid": Map(
        lambda rest, limit, time, n: limit + rest * (1 + (time * 1e3**T) ** 2) ** ((n - 1) / 2),
        Box([(1, 10), (0, 0.5), (0.005, 0.5, "log"), (0.2, 0.8)]),
    ),
    "tyre force": Map(
        lambda b, c, d, e, shift: d * sin(c * arctan((1 - e) * b * T + e * arctan(b * T))) + shift,
        Box([(4, 12), (1.2, 2), (0.5, 1.2), (-1, 0.9), (-0.1, 0.1)]),
    ),
    "doublet": Map(
        _doublet, Box([(1, 2), (0.25, 0.4), (0.1, 0.2), (0.5, 1.5), (0.6, 0.75), (0.1, 0.2)])
    ),
}


def run(path: Path) -> None:
    """Add to `path` the builds that it lacks."""
    if not path.exists():
        path.write_text(",".join(_COLUMNS) + "\n")
    with path.open() as file:
        done = {(row["map"], row["design"]) for row in csv.DictReader(file)}
    for name, design in product(MAPS, DESIGNS):
        if (name, design) not in done:
            row = _build(name, design)
            with path.open("a") as file:
                csv.DictWriter(file, _COLUMNS, lineterminator="\n").writerow(row)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    ratio = table.error / table.claimed
    by_design = table.assign(ratio=ratio, low=ratio > 3, silent=(ratio > 3) & ~table.warned)
    return by_design.groupby("design", sort=False).agg(
        builds=("ratio", "count"),
        median_ratio=("ratio", "median"),
        largest_ratio=("ratio", "max"),
        unsampled=("unsampled", "sum"),
        warned=("warned", "sum"),
        above_3=("low", "sum"),
        above_3_in_silence=("silent", "sum"),
        trusted_fits=("trusted", "sum"),
        of_them_off=("off", "sum"),
    )


def _build(name: str, design: str) -> dict[str, Any]:
    """With no tol, so that only the design or an error above 10% gives a warning."""
    model = MAPS[name]
    box = model.box
    rng = np.random.default_rng(zlib.crc32(f"{name} {design}".encode()))
    points = box.from_unit(DESIGNS[design](int(rng.choice(_COUNTS)), box.dim, rng))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ToleranceWarning)
        surrogate = trom.from_samples(points, model(points), box)
    tests = box.sample(_TEST_POINTS, rng)
    truth = model(tests)
    sigma = _NOISE * sqrt(np.mean(truth**2))
    trusted, off = _count_fits(model, surrogate, tests[:_FITS], sigma, rng)
    return {
        "map": name,
        "design": design,
        "runs": len(points),
        "error": f"{np.linalg.norm(surrogate(tests) - truth) / np.linalg.norm(truth):.3e}",
        "claimed": f"{surrogate.rms_error:.3e}",
        "warned": any(warning.category is ToleranceWarning for warning in caught),
        "unsampled": bool(surrogate.unsampled_region),
        "trusted": trusted,
        "off": off,
    }


def _count_fits(
    model: Map, surrogate: trom.Surrogate, points: Array, sigma: float, rng: np.random.Generator
) -> tuple[int, int]:
    """The trusted fits, and those of them that are over 3 standard errors from scipy's."""

    def residuals(point: Array, y: Array) -> Array:
        return (model(point[None])[0] - y) / sigma

    data = rng.normal(model(points), sigma)
    fits = trom.invert_many(surrogate, data, sigma=sigma)
    bounds = (model.box.lower, model.box.upper)
    off = 0
    for row in np.flatnonzero(fits.trusted):
        y = data[row]
        exact = least_squares(residuals, points[row], bounds=bounds, x_scale="jac", args=(y,))
        off += bool((np.abs(fits.x[row] - exact.x) > 3 * fits.stderr[row]).any())
    return int(fits.trusted.sum()), off

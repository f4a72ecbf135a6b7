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
from numpy import exp, log, pi, sqrt
from scipy.optimize import least_squares
from scipy.special import erfc, exp1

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


def _impedance(series: Array, transfer: Array, capacity: Array, warburg: Array) -> Array:
    frequency = 1j * np.logspace(-1, 3, 8)
    faradaic = transfer + warburg / sqrt(frequency)
    impedance = series + 1 / (1 / faradaic + frequency * capacity)
    return np.hstack([impedance.real, impedance.imag])


MAPS = {
    "Planck's law": Map(
        lambda kelvin, slope: (8 * T) ** (-5 - slope) / np.expm1(14388 / (8 * T * kelvin)),
        Box([(900, 1800), (0, 1)]),
    ),
    "Theis well": Map(
        lambda flow, storage: exp1(storage / (flow * T)) / flow,
        Box([(0.3, 10, "log"), (0.01, 1, "log")]),
    ),
    "Arrhenius conversion": Map(
        lambda rate, energy: 1 - exp(-rate * exp(energy * (1 - 1 / (0.8 + 0.4 * T)))),
        Box([(0.1, 5), (5, 30)]),
    ),
    "breakthrough curve": Map(
        lambda speed, spread: erfc((1 - speed * T) / sqrt(4 * spread * T)) / 2,
        Box([(1, 4), (0.02, 0.5)]),
    ),
    "single slit": Map(
        lambda width, centre: np.sinc(width * (T - centre)) ** 2, Box([(2, 6), (0.3, 0.7)])
    ),
    "oral dose": Map(
        lambda uptake, loss, volume: (exp(-loss * T) - exp(-uptake * T)) / volume,
        Box([(5, 40, "log"), (0.3, 4), (1, 5)]),
    ),
    "Gompertz growth": Map(
        lambda top, rate, lag: top * exp(-exp(rate * (lag - T) + 1)),
        Box([(1, 3), (3, 12), (0, 0.5)]),
    ),
    "Butler-Volmer": Map(
        lambda current, share, rest: (
            current * (exp(6 * share * (T - rest)) - exp(-6 * (1 - share) * (T - rest)))
        ),
        Box([(0.1, 1, "log"), (0.3, 0.7), (0.3, 0.7)]),
    ),
    "plastic bar": Map(
        lambda modulus, limit, hardening: np.minimum(
            modulus * T, limit + hardening * (T - limit / modulus)
        ),
        Box([(2, 5), (0.5, 1.5), (0, 1)]),
    ),
    "Randles cell": Map(_impedance, Box([(1, 10), (5, 50), (1e-4, 1e-2, "log"), (0, 10)])),
    "soil water": Map(
        lambda dry, wet, entry, n: dry + (wet - dry) * (1 + (entry * 1e3**T) ** n) ** (1 / n - 1),
        Box([(0, 0.1), (0.3, 0.5), (0.005, 0.15, "log"), (1.1, 2.7)]),
    ),
    "plume": Map(
        lambda source, wind, height, spread: (
            source / (pi * wind * spread**2 * T**1.6) * exp(-(height**2) / (2 * spread**2 * T**1.6))
        ),
        Box([(1, 3), (1, 6), (0.1, 0.4), (0.3, 1)]),
    ),
    "creep": Map(
        lambda elastic, delayed, rate, flow, ageing: (
            elastic + delayed * (1 - exp(-rate * T)) + flow * log(1 + T / ageing)
        ),
        Box([(0.5, 1), (0.5, 3), (1, 20), (0, 1), (0.02, 1, "log")]),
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
        "unsampled": bool(getattr(surrogate, "unsampled_region", None)),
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

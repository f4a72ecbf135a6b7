"""Textbook models with made-up data, on which no constant of `calibrate` was chosen."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfc, exp1

from trom._support.arrays import Array


class HeldOut(NamedTuple):
    model: Callable[[Array], Array]
    bounds: dict[str, Any]
    truth: list[float]
    sigma: float


def pumping_test(p: Array) -> Array:
    """Theis's drawdown at two wells."""
    transmissivity, storativity = p
    times = np.geomspace(1e-3, 1, 15)
    distances = np.array([[30.0], [90.0]])
    u = distances**2 * storativity / (4 * transmissivity * times)
    return (800 / (4 * np.pi * transmissivity) * exp1(u)).ravel()


def oral_dose(p: Array) -> Array:
    """One compartment. Absorption and elimination can trade places, so there are two modes."""
    absorption, elimination, volume = p
    times = np.array([0.25, 0.5, 1, 2, 3.5, 5, 7, 9, 12, 24])
    curve = np.exp(-elimination * times) - np.exp(-absorption * times)
    return 320 * absorption / (volume * (absorption - elimination + 1e-12)) * curve


def breakthrough(p: Array) -> Array:
    """A pulse of tracer that leaves a column."""
    velocity, dispersion, recovery = p
    times = np.linspace(2.5, 30, 40) - np.array([[0.0], [2.0]])
    fronts = erfc((10 - velocity * times) / (2 * np.sqrt(dispersion * times))) / 2
    return recovery * (fronts[0] - fronts[1])


def soil_water(p: Array) -> Array:
    """Van Genuchten's retention curve."""
    residual, saturated, alpha, n = p
    suction = np.geomspace(1, 15000, 16)
    return residual + (saturated - residual) * (1 + (alpha * suction) ** n) ** (1 / n - 1)


def ring_down(p: Array) -> Array:
    amplitude, damping, frequency, phase, offset = p
    times = np.linspace(0, 6, 60)
    return offset + amplitude * np.exp(-damping * times) * np.cos(frequency * times + phase)


def two_lines(p: Array) -> Array:
    """Lorentzian peaks that overlap, on a sloping background."""
    positions = np.linspace(0, 10, 120)
    heights, centres, widths = p[:6].reshape(2, 3).T[:, :, None]
    peaks = heights / (1 + ((positions - centres) / widths) ** 2)
    return peaks.sum(axis=0) + p[6] + p[7] * positions


def layered_aquifer(p: Array) -> Array:
    """Steady heads in a row of zones of these conductivities, under two patterns of recharge."""
    resistances = np.repeat(1 / p, 4) / (4 * len(p))
    places = np.linspace(0, 1, len(resistances))
    inflows = np.array([places, places**3])
    flows = (inflows @ resistances / resistances.sum())[:, None] - inflows
    return np.cumsum(flows * resistances, axis=1)[:, :-1].ravel()


def _aquifer(zones: int) -> HeldOut:
    bounds = {f"k{zone}": (0.1, 10, "log") for zone in range(zones)}
    return HeldOut(layered_aquifer, bounds, list(np.exp(np.sin(2.0 * np.arange(zones)))), 5e-4)


HELD_OUT = {
    "pumping test": HeldOut(
        pumping_test, {"T": (10, 1e4, "log"), "S": (1e-6, 1e-2, "log")}, [460, 1.8e-4], 0.01
    ),
    "oral dose": HeldOut(
        oral_dose,
        {"ka": (0.02, 5, "log"), "ke": (0.02, 5, "log"), "V": (0.5, 100, "log")},
        [1.5, 0.09, 32],
        0.3,
    ),
    "breakthrough": HeldOut(
        breakthrough,
        {"v": (0.3, 3, "log"), "D": (0.01, 3, "log"), "recovery": (0.3, 1.2)},
        [0.8, 0.15, 0.9],
        0.01,
    ),
    "soil water": HeldOut(
        soil_water,
        {"dry": (0, 0.2), "wet": (0.3, 0.6), "alpha": (1e-3, 0.3, "log"), "n": (1.05, 4)},
        [0.07, 0.43, 0.03, 1.5],
        0.008,
    ),
    "ring-down": HeldOut(
        ring_down,
        {"a": (0.2, 3), "damping": (0.05, 2), "w": (1, 10), "phase": (-3, 3), "c": (-1, 1)},
        [1.4, 0.4, 6.3, 0.8, 0.2],
        0.05,
    ),
    "two lines": HeldOut(
        two_lines,
        {"h1": (0.2, 5), "x1": (2, 5), "w1": (0.1, 2, "log")}
        | {"h2": (0.2, 5), "x2": (5, 8), "w2": (0.1, 2, "log"), "b": (0, 1), "slope": (-0.1, 0.1)},
        [2.0, 4.4, 0.5, 1.1, 5.7, 0.8, 0.3, 0.02],
        0.04,
    ),
    "aquifer 8": _aquifer(8),
    "aquifer 14": _aquifer(14),
}

"""Measured data sets with published fits. The data are not in this repository; TROM_REFERENCE_DATA names their folder.

Each box spans the values that the model and the data make plausible, by a decade or more where it can.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import expm

from trom import Box
from trom._support.arrays import Array


class Case(NamedTuple):
    model: Callable[[Array], Array]
    box: Box
    y: Array
    x: Array  # the published estimate
    stderr: Array
    nodes: int = 16


_NIST: dict[str, tuple[Callable[[Array, Array], Array], list[tuple[Any, ...]]]] = {
    "BoxBOD": (lambda b, x: b[0] * -np.expm1(-b[1] * x), [(1, 1000), (0.01, 10, "log")]),
    "Chwirut2": (
        lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
        [(0, 1), (1e-3, 0.1, "log"), (1e-3, 0.1, "log")],
    ),
    "DanWood": (lambda b, x: b[0] * x ** b[1], [(0.1, 10, "log"), (0, 8)]),
    "Misra1a": (lambda b, x: b[0] * -np.expm1(-b[1] * x), [(10, 1000), (1e-5, 1e-2, "log")]),
    "Rat42": (lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)), [(10, 200), (0, 6), (0.01, 0.3, "log")]),
}
NAMES = [*_NIST, "pinene", "influenza"]


def load_case(folder: Path, name: str) -> Case:
    if name in _NIST:
        lines = (folder / "nist" / f"{name}.dat").read_text().splitlines()
        formula, bounds = _NIST[name]
        certified = np.array([line.split()[-2:] for line in lines[40 : 40 + len(bounds)]], float)
        y, x = np.loadtxt(lines[60:], unpack=True)
        return Case(lambda b: formula(b, x), Box(bounds), y, certified[:, 0], certified[:, 1])
    return _pinene(folder) if name == "pinene" else _influenza(folder)


def _pinene(folder: Path) -> Case:
    """Box et al. (1973): five species with first-order reactions."""
    table = np.loadtxt(folder / "pinene.csv", delimiter=",", skiprows=1)

    def model(k: Array) -> Array:
        rates = np.zeros((5, 5))
        rates[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = k
        return 100 * expm(table[:, 0, None, None] * (rates - np.diag(rates.sum(axis=0))))[:, :, 0].ravel()

    x = np.array([5.925849e-5, 2.963402e-5, 2.047284e-5, 2.744679e-4, 3.997950e-5])
    stderr = np.array([5.07e-7, 4.91e-7, 3.10e-6, 2.32e-5, 8.38e-6])
    return Case(model, Box([(1e-6, 1e-3, "log")] * 5), table[:, 1:].ravel(), x, stderr)


def _influenza(folder: Path) -> Case:
    """The 1978 boarding-school outbreak (BMJ, 4 March 1978), as an SIR model of 763 boys."""
    day, in_bed, _ = np.loadtxt(folder / "flu_1978.csv", delimiter=",", skiprows=1, unpack=True)

    def model(p: Array) -> Array:
        def slopes(state: Array, t: float) -> tuple[float, float]:
            infections = p[0] * state[0] * state[1] / 763
            return -infections, infections - p[1] * state[1]

        return odeint(slopes, [762, 1], np.r_[0, day], rtol=1e-11, atol=1e-11)[1:, 1]

    box = Box({"beta": (0.5, 4.0), "gamma": (0.01, 1.0, "log")})
    return Case(model, box, in_bed, np.array([1.669226, 0.443450]), np.array([0.0257, 0.0156]))

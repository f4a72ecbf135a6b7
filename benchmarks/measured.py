"""Measured data sets with published fits.

They are not in this repository; TROM_REFERENCE_DATA names their folder.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.integrate import odeint
from scipy.linalg import expm

from trom import Box
from trom._support.arrays import Array

NOT_RUN = "not run: set TROM_REFERENCE_DATA"


class Case(NamedTuple):
    model: Callable[[Array], Array]
    box: Box
    y: Array
    squares: float  # the published sum of squares
    x: Array | None = None  # the published estimate
    stderr: Array | None = None


def _waves(b: Array, x: Array) -> Array:
    phases = 2 * np.pi * x[:, None] / [12, b[3], b[6]]
    return b[0] + np.cos(phases) @ b[[1, 4, 7]] + np.sin(phases) @ b[[2, 5, 8]]


NIST: dict[str, Callable[[Array, Array], Array]] = {
    "BoxBOD": lambda b, x: b[0] * -np.expm1(-b[1] * x),
    "DanWood": lambda b, x: b[0] * x ** b[1],
    "Misra1a": lambda b, x: b[0] * -np.expm1(-b[1] * x),
    "Bennett5": lambda b, x: b[0] * (b[1] + x) ** (-1 / b[2]),
    "Chwirut2": lambda b, x: np.exp(-b[0] * x) / (b[1] + b[2] * x),
    "Rat42": lambda b, x: b[0] / (1 + np.exp(b[1] - b[2] * x)),
    "Kirby2": lambda b, x: (b[0] + b[1] * x + b[2] * x**2) / (1 + b[3] * x + b[4] * x**2),
    "Lanczos3": lambda b, x: np.exp(-np.outer(x, b[1::2])) @ b[::2],
    "ENSO": _waves,
}


def data_folder() -> Path | None:
    folder = os.environ.get("TROM_REFERENCE_DATA")
    return Path(folder) if folder else None


def load_case(folder: Path, name: str) -> Case:
    others = {
        "pinene": _pinene,
        "influenza": _influenza,
        "lynx and hare": _lynx_and_hare,
        "Boehm": _boehm,
    }
    return _nist(folder, name) if name in NIST else others[name](folder)


def _nist(folder: Path, name: str) -> Case:
    """The box holds NIST's two starts and the certified value, with a factor of 2 to spare."""
    text = (folder / "nist" / f"{name}.dat").read_text()
    rows = re.findall(r"^\s*b\d+ =(.*)", text, re.MULTILINE)
    first_start, second_start, certified, stderr = np.loadtxt(rows, unpack=True)
    bounds = {}
    for number, values in enumerate(zip(first_start, second_start, certified, strict=True), 1):
        least = min(values)
        most = max(values)
        scale = "log" if 0 < 10 * least < most else "linear"
        bounds[f"b{number}"] = (min(least / 2, 2 * least), max(most / 2, 2 * most), scale)
    y, x = np.loadtxt(text.splitlines()[60:], unpack=True)
    squares = float(re.findall(r"Residual Sum of Squares:\s*(\S+)", text)[0])
    formula = NIST[name]
    return Case(lambda b: formula(b, x), Box(bounds), y, squares, certified, stderr)


def _pinene(folder: Path) -> Case:
    """Box et al. (1973): five species with first-order reactions."""
    table = np.loadtxt(folder / "pinene.csv", delimiter=",", skiprows=1)

    def model(k: Array) -> Array:
        rates = np.zeros((5, 5))
        rates[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = k
        return 100 * expm(table[:, 0, None, None] * (rates - np.diag(rates.sum(axis=0))))[:, :, 0]

    x = np.array([5.925849e-5, 2.963402e-5, 2.047284e-5, 2.744679e-4, 3.997950e-5])
    stderr = np.array([5.07e-7, 4.91e-7, 3.10e-6, 2.32e-5, 8.38e-6])
    return Case(model, Box([(1e-6, 1e-3, "log")] * 5), table[:, 1:], 19.872167, x, stderr)


def _influenza(folder: Path) -> Case:
    """The 1978 boarding-school outbreak (BMJ, 4 March 1978), as an SIR model of 763 boys."""
    day, in_bed, _ = np.loadtxt(folder / "flu_1978.csv", delimiter=",", skiprows=1, unpack=True)

    def model(p: Array) -> Array:
        def slopes(state: Array, t: float) -> tuple[float, float]:
            infections = p[0] * state[0] * state[1] / 763
            return -infections, infections - p[1] * state[1]

        return odeint(slopes, [762, 1], np.r_[0, day], rtol=1e-11, atol=1e-11)[1:, 1]

    box = Box({"beta": (0.5, 4.0), "gamma": (0.01, 1.0, "log")})
    return Case(
        model, box, in_bed, 4121.9415, np.array([1.669226, 0.443450]), np.array([0.0257, 0.0156])
    )


@njit(cache=True)
def _predation(state: Array, t: float, p: Array) -> Array:
    lynx, hare = state
    return np.array([(p[3] * hare - p[2]) * lynx, (p[0] - p[1] * lynx) * hare])


def _lynx_and_hare(folder: Path) -> Case:
    """The Hudson's Bay Company's pelts, by way of P. Howard (2009), as a Lotka-Volterra model."""
    table = np.loadtxt(folder / "lynx_hare.csv", delimiter=",", skiprows=1)

    def model(p: Array) -> Array:
        return odeint(
            _predation, [p[5], p[4]], table[:, 0] - 1900, (p,), rtol=1e-9, atol=1e-9, mxstep=5000
        )

    rate = (0.2, 2.0)
    contact = (0.005, 0.15, "log")
    box = Box(
        {
            "alpha": rate,
            "beta": contact,
            "gamma": rate,
            "delta": contact,
            "hare": (10, 60),
            "lynx": (1, 15),
        }
    )
    return Case(model, box, table[:, 1:], 594.74)


@njit(cache=True)
def _phosphorylation(state: Array, t: float, k: Array) -> Array:
    decay, hetero_out, homo_out, hetero_in, homo_in, phosphorylation = k
    a, b, ab, aa, bb, inner_ab, inner_aa, inner_bb = state
    drive = 1.25e-7 * phosphorylation * np.exp(-decay * t)
    volumes = 0.45 / 1.4
    return np.array([
        -drive * a * (2 * a + b) + volumes * (2 * homo_out * inner_aa + hetero_out * inner_ab),
        -drive * b * (2 * b + a) + volumes * (2 * homo_out * inner_bb + hetero_out * inner_ab),
        drive * a * b - hetero_in * ab, drive * a * a - homo_in * aa, drive * b * b - homo_in * bb,
        hetero_in * ab / volumes - hetero_out * inner_ab,
        homo_in * aa / volumes - homo_out * inner_aa, homo_in * bb / volumes - homo_out * inner_bb,
    ])  # fmt: skip


# The published noise levels, at which `squares` is chi-square.
BOEHM_SIGMA = np.array([3.8526, 6.5915, 3.1527])


def _boehm(folder: Path) -> Case:
    """STAT5 phosphorylation (Boehm et al., J. Proteome Res. 2014): 3 observables at 16 times."""
    values, times = np.loadtxt(
        folder / "boehm_measurements.tsv", delimiter="\t", skiprows=1, usecols=(3, 4)
    ).T
    start = 207.6 * np.array([0.693, 0.307, 0, 0, 0, 0, 0, 0])
    s = 0.107
    q = 1 - 0.107

    def model(k: Array) -> Array:
        a, b, ab, aa, bb = odeint(
            _phosphorylation, start, times[:16], (k,), rtol=1e-8, atol=1e-10, mxstep=20000
        ).T[:5]
        with_a = ab + s * a + 2 * s * aa
        with_b = ab + q * b + 2 * q * bb
        return 100 * np.column_stack(
            [1 - s * a / with_a, 1 - q * b / with_b, with_a / (with_a + with_b)]
        )

    names = "k_deg", "k_exp_hetero", "k_exp_homo", "k_imp_hetero", "k_imp_homo", "k_phos"
    return Case(
        model, Box(dict.fromkeys(names, (1e-5, 1e5, "log"))), values.reshape(3, 16).T, 47.977
    )

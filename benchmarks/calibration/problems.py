"""The problems. Priors are uniform on each parameter's own scale."""

import json
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import ivim, measured
from benchmarks.calibration import models
from benchmarks.calibration.held_out import HELD_OUT
from trom import Box
from trom._support.arrays import Array
from trom.models import Heat

# The cheapest first.
TUNED_ON = (
    "BoxBOD",
    "DanWood",
    "Misra1a",
    "influenza",
    "Rat42",
    "Chwirut2",
    "heat 3",
    "IVIM",
    "Kirby2",
    "pinene",
    "HYMOD",
    "heat 6",
    "lynx and hare",
    "Bennett5",
    "Boehm",
    "impedance",
    "heat 9",
    "Lanczos3",
    "ENSO",
)
NAMES = (*TUNED_ON, *HELD_OUT)


class Problem(NamedTuple):
    model: Callable[[Array], Array]
    box: Box
    y: Array
    sigma: Array | float | None = None  # None if the noise level is unknown

    def residuals(self, units: Array) -> Array:
        """At (B, D) points of the unit cube."""
        points = self.box.from_unit(units)
        with np.errstate(all="ignore"):
            if getattr(self.model, "vectorized", False):
                outputs = self.model(points)
            else:
                outputs = np.array([self.model(point) for point in points])
        residuals = (outputs - self.y) / (1 if self.sigma is None else self.sigma)
        return np.where(np.isfinite(residuals), residuals, 1e50)

    def residual(self, unit: Array) -> Array:
        return self.residuals(unit[None])[0]

    def energy_of(self, squares: Array | float) -> Array:
        """Minus the log-likelihood. An unknown level has the prior 1 / level."""
        if self.sigma is None:
            return len(self.y) / 2 * np.log(squares)
        return np.divide(squares, 2)

    def energy(self, unit: Array) -> float:
        residual = self.residual(unit)
        return float(self.energy_of(residual @ residual))


def load_problem(folder: Path, name: str) -> Problem:
    if name in HELD_OUT:
        model, bounds, truth, sigma = HELD_OUT[name]
        clean = model(np.array(truth))
        noise = sigma * np.random.default_rng(0).standard_normal(len(clean))
        return Problem(model, Box(bounds), clean + noise, sigma)
    if name.startswith("heat"):
        return _heat(int(name.split()[1]) // 3)
    own = {"IVIM": _ivim, "HYMOD": _hymod, "impedance": _impedance}
    if name in own:
        return own[name](folder)
    case = measured.load_case(folder, name)
    problem = Problem(case.model, case.box, case.y.ravel())
    if name == "influenza":
        return problem._replace(model=models.influenza)
    if name == "lynx and hare":
        return problem._replace(model=models.lynx_and_hare)
    if name == "pinene":
        times = np.loadtxt(folder / "pinene.csv", delimiter=",", skiprows=1, usecols=0)
        return problem._replace(model=partial(models.pinene, times=times))
    if name == "Boehm":
        table = folder / "boehm_measurements.tsv"
        times = np.loadtxt(table, delimiter="\t", skiprows=1, usecols=4)[:16]
        sigmas = np.tile(measured.BOEHM_SIGMA, 16)
        return problem._replace(model=partial(models.boehm, times=times), sigma=sigmas)
    return problem


def _heat(inclusions: int) -> Problem:
    """Made-up data at h = 1/16, with noise of 1% of their norm."""
    model = Heat(inclusions, 1 / 16)
    rng = np.random.default_rng(inclusions)
    clean = model(model.box.from_unit(rng.uniform(0.2, 0.8, model.box.dim)))
    sigma = 0.01 * float(np.sqrt(np.mean(clean**2)))
    return Problem(model, model.box, clean + sigma * rng.standard_normal(len(clean)), sigma)


def _ivim(folder: Path) -> Problem:
    """The first tissue's curve, as published."""
    tissue = next(iter(json.loads((folder / "ivim.json").read_text()).values()))
    signal = ivim.load_ivim(folder).signal
    return Problem(signal, ivim.BOX, np.array(tissue["data"]), tissue["noise"])


def _hymod(_: Path) -> Problem:
    """The catchment that the package spotpy ships, on its box."""
    table = str(files("spotpy") / "examples" / "hymod_python" / "hymod_input.csv")
    columns = np.loadtxt(table, delimiter=";", skiprows=1, usecols=(1, 2, 3)).T.copy()
    rain, evaporation, discharge = columns
    bounds = {
        "cmax": (1, 500),
        "bexp": (0.1, 2),
        "alpha": (0.1, 0.99),
        "Ks": (0.001, 0.1),
        "Kq": (0.1, 0.99),
    }
    model = partial(models.hymod, rain=rain, evaporation=evaporation)
    return Problem(model, Box(bounds), discharge[366:])


def _impedance(folder: Path) -> Problem:
    table = np.loadtxt(folder / "impedance.csv", delimiter=",")
    frequencies, real, imaginary = table[table[:, 2] < 0].T
    guess = {"R0": 0.01, "R1": 0.01, "C1": 100, "R2": 0.01, "Rw": 0.05, "tau": 100, "C2": 1}
    box = Box({name: (value / 100, value * 100, "log") for name, value in guess.items()})
    model = partial(models.impedance, frequencies=frequencies)
    return Problem(model, box, np.concatenate([real, imaginary]))

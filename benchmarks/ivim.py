"""Diffusion MRI: noisy curves, and a compiled fit of the true model.

The 14 tissues are those of OSIPI's Task Force 2.4.
"""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import njit

from trom import Box
from trom._support.arrays import Array

BOX = Box({"S0": (0.7, 1.3), "f": (0, 1), "Dp": (0.005, 0.2), "D": (0, 0.005)})
START = np.array([1, 0.1, 0.01, 0.001])
_NOISE = 0.02


class Ivim(NamedTuple):
    b: Array
    tissues: Array  # (14, 4)

    def signal(self, p: Array) -> Array:
        return p[0] * (p[1] * np.exp(-self.b * p[2]) + (1 - p[1]) * np.exp(-self.b * p[3]))

    def squares(self, points: Array, curves: Array) -> Array:
        return np.sum((self.signal(points.T[:, :, None]) - curves) ** 2, axis=1)

    def curves(self, count: int) -> Array:
        """The tissues in turn, with Rician noise."""
        clean = self.signal(self.tissues[np.arange(count) % len(self.tissues)].T[:, :, None])
        real, imaginary = _NOISE * np.random.default_rng(0).standard_normal((2, *clean.shape))
        return np.hypot(clean + real, imaginary)


def load_ivim(folder: Path) -> Ivim:
    tissues = json.loads((folder / "ivim.json").read_text())
    b = np.array(tissues.pop("config")["bvalues"])
    truths = [[1.0, tissue["f"], tissue["Dp"], tissue["D"]] for tissue in tissues.values()]
    return Ivim(b, np.array(truths))


@njit(cache=True, fastmath=True, error_model="numpy")
def _normal_equations(b: Array, y: Array, p: Array, system: Array, row: Array) -> float:
    """The sum of squares. `system` gets J^T J, with -J^T r as its last column."""
    system[:] = 0.0
    total = 0.0
    for at in range(len(b)):
        fast = np.exp(-b[at] * p[2])
        slow = np.exp(-b[at] * p[3])
        row[0] = p[1] * fast + (1 - p[1]) * slow
        row[1] = p[0] * (fast - slow)
        row[2] = -p[0] * p[1] * b[at] * fast
        row[3] = -p[0] * (1 - p[1]) * b[at] * slow
        row[4] = y[at] - p[0] * row[0]
        total += row[4] ** 2
        for i in range(4):
            for j in range(5):
                system[i, j] += row[i] * row[j]
    return total


@njit(cache=True, fastmath=True, error_model="numpy")
def compiled_fits(b: Array, curves: Array, start: Array, lower: Array, upper: Array) -> Array:
    """Levenberg-Marquardt with the analytic Jacobian and active bounds, from one start.

    It stops once the sum of squares changes by less than 1e-8 of itself.
    """
    found = np.empty((len(curves), 4))
    trial = np.empty(4)
    row = np.empty(5)
    system = np.empty((4, 5))
    tried = np.empty((4, 5))
    work = np.empty((4, 5))
    for number in range(len(curves)):
        p = found[number]
        y = curves[number]
        damping = 1e-2
        p[:] = start
        squares = _normal_equations(b, y, p, system, row)
        for _ in range(200):
            for i in range(4):
                is_held = p[i] <= lower[i] if system[i, 4] < 0 else p[i] >= upper[i]
                for j in range(5):
                    work[i, j] = 0.0 if is_held else system[i, j]
                work[i, i] = (1 + damping) * system[i, i] + 1e-30
            for i in range(4):
                for other in range(4):
                    factor = work[other, i] / work[i, i] * (other != i)
                    for j in range(5):
                        work[other, j] -= factor * work[i, j]
            for i in range(4):
                trial[i] = min(max(p[i] + work[i, 4] / work[i, i], lower[i]), upper[i])
            reduction = squares - _normal_equations(b, y, trial, tried, row)
            damping *= 0.2 if reduction > 0 else 5.0
            if reduction > 0:
                squares -= reduction
                system, tried = tried, system
                for i in range(4):
                    p[i] = trial[i]
            if abs(reduction) < 1e-8 * squares:
                break
    return found

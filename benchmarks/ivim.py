"""Diffusion MRI: noisy curves for the 14 tissues of OSIPI's Task Force 2.4, and a compiled fit of the true model."""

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
    return Ivim(
        b, np.array([[1.0, tissue["f"], tissue["Dp"], tissue["D"]] for tissue in tissues.values()])
    )


@njit(cache=True, fastmath=True, error_model="numpy")
def _normal_equations(b: Array, y: Array, p: Array, system: Array, row: Array) -> float:
    """The sum of squares. `system` gets J^T J, with -J^T r as its last column."""
    system[:], total = 0.0, 0.0
    for at in range(len(b)):
        fast, slow = np.exp(-b[at] * p[2]), np.exp(-b[at] * p[3])
        row[0], row[1] = p[1] * fast + (1 - p[1]) * slow, p[0] * (fast - slow)
        row[2], row[3] = -p[0] * p[1] * b[at] * fast, -p[0] * (1 - p[1]) * b[at] * slow
        row[4] = y[at] - p[0] * row[0]
        total += row[4] ** 2
        for i in range(4):
            for j in range(5):
                system[i, j] += row[i] * row[j]
    return total


@njit(cache=True, fastmath=True, error_model="numpy")
def compiled_fits(b: Array, curves: Array, start: Array, lower: Array, upper: Array) -> Array:
    """Levenberg-Marquardt with the analytic Jacobian and active bounds, from one start, to a relative gain of 1e-8."""
    found, trial, row = np.empty((len(curves), 4)), np.empty(4), np.empty(5)
    system, tried, work = np.empty((4, 5)), np.empty((4, 5)), np.empty((4, 5))
    for number in range(len(curves)):
        p, y, damping = found[number], curves[number], 1e-2
        p[:] = start
        value = _normal_equations(b, y, p, system, row)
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
            gain = value - _normal_equations(b, y, trial, tried, row)
            damping *= 0.2 if gain > 0 else 5.0
            if gain > 0:
                value, system, tried = value - gain, tried, system
                for i in range(4):
                    p[i] = trial[i]
            if abs(gain) < 1e-8 * value:
                break
    return found

"""Minima of an emulator's energy, by Levenberg-Marquardt from several starts at once."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.calibration.emulator import Emulator

_STEP = 1e-5  # of differences, in the unit cube
_DAMPINGS = np.array([0.0, 0.03, 1.0, 30.0])  # factors that every step tries
_MOST_STEPS = 30


class Minima(NamedTuple):
    """The lowest first."""

    points: Array  # (K, D)
    energies: Array  # (K,)
    hessians: Array  # (K, D, D), of Gauss and Newton

    def covariances(self) -> Array:
        """Of Laplace's approximation. The box itself has the variance 1/12."""
        values, vectors = np.linalg.eigh(self.hessians)
        variances = 1 / (np.maximum(values, 0) + 12)
        variances = np.maximum(variances, 1e-13 * variances.max(axis=1, keepdims=True))
        return (vectors * variances[:, None]) @ vectors.transpose(0, 2, 1)


def descend(emulator: Emulator, starts: Array, temperature: float) -> Minima:
    """Where the starts lead. Of those that end within a deviation of each other, the best."""
    points = starts.copy()
    count, dim = points.shape
    energies = emulator.energy(points, temperature)
    dampings = np.full(count, 12.0)
    hessians = np.empty((count, dim, dim))
    active = np.arange(count)
    for _ in range(_MOST_STEPS):
        gradients, hessians[active] = _linearise(emulator, points[active], temperature)
        tried = dampings[active, None] * _DAMPINGS + 1e-3
        trials = _trials(points[active], gradients, hessians[active], tried)
        found = emulator.energy(trials.reshape(-1, dim), temperature).reshape(tried.shape)
        best = np.arange(len(active)), found.argmin(axis=1)
        gains = energies[active] - found[best]
        improved = gains > 0
        points[active[improved]] = trials[best][improved]
        energies[active[improved]] = found[best][improved]
        dampings[active] = np.where(improved, np.maximum(tried[best], 1), 1e3 * dampings[active])
        is_done = np.where(
            improved, gains < 1e-3, tried[:, -1] > np.einsum("kii->k", hessians[active])
        )
        active = active[~is_done]
        if not len(active):
            break
    kept: list[int] = []
    for row in np.argsort(energies):
        offsets = points[kept] - points[row]
        distances = np.einsum("ki,kij,kj->k", offsets, hessians[kept] + 12 * np.eye(dim), offsets)
        if (distances > 1).all():
            kept.append(row)
    return Minima(points[kept], energies[kept], hessians[kept])


def _linearise(emulator: Emulator, points: Array, temperature: float) -> tuple[Array, Array]:
    count, dim = points.shape
    steps = _STEP * np.eye(dim)
    centres = np.clip(points, 2 * _STEP, 1 - 2 * _STEP)[:, None]
    around = np.stack([centres + steps, centres - steps]).reshape(-1, dim)
    jacobians = np.subtract(*_with_error(emulator, around).reshape(2, count, dim, -1))
    jacobians /= 2 * _STEP
    gradients = np.einsum("kdm,km->kd", jacobians, _with_error(emulator, points))
    hessians = jacobians @ jacobians.transpose(0, 2, 1)

    prior_energy = emulator.calls.prior_energy
    above, below = prior_energy(around).reshape(2, count, dim)
    curvatures = (above + below - 2 * prior_energy(centres[:, 0])[:, None]) / _STEP**2
    prior_gradients = np.nan_to_num((above - below) / (2 * _STEP), posinf=0, neginf=0)
    prior_hessians = np.maximum(np.nan_to_num(curvatures, posinf=0), 0)[:, :, None] * np.eye(dim)
    return gradients / temperature + prior_gradients, hessians / temperature + prior_hessians


def _with_error(emulator: Emulator, points: Array) -> Array:
    residuals, doubts = emulator.residuals(points)
    return np.column_stack([residuals, np.sqrt(doubts)])


def _trials(points: Array, gradients: Array, hessians: Array, dampings: Array) -> Array:
    """(K, dampings, D). A parameter that a step would push out of the cube stays on its face."""
    identity = np.eye(points.shape[1])
    scale = np.einsum("kii->k", hessians)[:, None]
    matrices = hessians[:, None] + (dampings + 1e-14 * scale)[:, :, None, None] * identity
    is_held = ((points <= 0) & (gradients > 0)) | ((points >= 1) & (gradients < 0))
    is_held = np.repeat(is_held[:, None], dampings.shape[1], axis=1)
    steps = np.zeros(is_held.shape)
    for _ in range(2):
        system = np.where(is_held[..., None], identity, matrices)
        right = np.where(is_held, steps, -gradients[:, None])
        ends = points[:, None] + np.linalg.solve(system, right[..., None])[..., 0]
        is_held |= (ends < 0) | (ends > 1)
        steps = np.clip(ends, 0, 1) - points[:, None]
    return np.clip(ends, 0, 1)

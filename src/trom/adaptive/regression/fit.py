"""A regression of a model's samples, and how far it can be trusted."""

import math
from dataclasses import replace

import numpy as np

from trom._support.arrays import Array, Mask
from trom.adaptive.expansion import Expansion
from trom.adaptive.failures import nearest
from trom.adaptive.regression.folds import Tuned
from trom.adaptive.regression.process import Process
from trom.adaptive.regression.train import expand
from trom.adaptive.regression.tuning import first_kernel, tune
from trom.adaptive.scales import Scales
from trom.tt.basis import FibreBasis
from trom.tt.train import TensorTrain
from trom.tt.truncation import truncation_rank

MOST_POINTS = 10_000  # in one process, whose covariance then takes 0.8 GB
_VOLUME_POINTS, _DOUBT_POINTS = 16_384, 256


class Regression:
    """Fits (B, N_obs) `values` at distinct (B, D) points of the unit cube. `failed` has the points that gave none.

    The samples `checked` stand for the shares `volumes` of the box, and `error` is the weighted error that their
    leave-one-out misses point to. `noise` marks the observations that the parameters do not seem to explain.
    A `draft` takes less time, and is good enough to choose the next samples by.
    """

    process: Process
    error: float
    _tuned: Tuned

    def __init__(
        self,
        unit: Array,
        values: Array,
        failed: Array,
        rng: np.random.Generator,
        before: "Regression | None" = None,
        draft: bool = False,
    ) -> None:
        order = rng.permutation(len(unit))
        scales = Scales.of(values)
        self.noise = _unexplained(unit[order[:400]], scales(values[order[:400]]), scales.size < scales.typical)
        self.scales = scales.without(self.noise)
        # Noise as large as the observation itself may be a signal that is too fine, so the final verdict counts it.
        self.final_scales = scales.without(self.noise & (scales.size < np.abs(scales.mean) + 1e-11 * scales.typical))
        self._vectors, reduced = _reduce(values, self.scales, 1e-3 * before.error if before else 0.0)

        self._tuned = Tuned.on(unit[order], reduced[order], before._tuned.start if before else None, draft)
        # Beyond the limit, the mean of processes on overlapping parts of the samples takes all of them in.
        self._weights = np.zeros_like(reduced)
        parts = [np.roll(order, -first)[:MOST_POINTS] for first in range(0, len(unit), MOST_POINTS)]
        for part in parts:
            vars(self).pop("process", None)  # frees its covariance before the next is made
            self.process = Process(self._tuned.kernel, unit[part], reduced[part])
            self._weights[part] += self.process.weights / len(parts)
        self.unit, self.checked = unit, part[self.process.checked]

        self._failed, everywhere = failed, rng.random((_VOLUME_POINTS, unit.shape[1]))
        everywhere = self._where_it_runs(everywhere)
        self.volumes = np.bincount(nearest(unit[self.checked], everywhere), minlength=len(self.checked)) / len(
            everywhere
        )
        self._flattery = self._tuned.flattery(self.process.misses, np.argsort(order)[self.checked])
        self._caution = self._caution_at(everywhere[:_DOUBT_POINTS])
        self.error = self._caution * math.sqrt(self.volumes @ (self.process.misses**2).sum(axis=1))

    def __call__(self, unit: Array) -> Array:
        """(M, D) -> (M, N_obs), in the units of `scales`."""
        return self.process(unit) @ self._vectors.T

    def optimism(self) -> Array:
        """What the `checked` samples would be missed by, had they been held out, beyond what they are missed by."""
        process = self.process
        # A thin layer at a face can hold most of the error, so each probe has one coordinate moved towards one.
        probes = np.random.default_rng(0).random((2 * _DOUBT_POINTS, self.unit.shape[1]))
        moved = np.arange(len(probes)), np.arange(len(probes)) % probes.shape[1]
        probes[moved] = np.sin(np.pi / 2 * probes[moved]) ** 2
        probes = self._where_it_runs(probes)
        weights = 1 / np.mean((probes * (1 - probes) + 1e-12) ** -0.5, axis=1)
        hidden = (
            max(self._caution, self._caution_at(probes, weights)) * process.misses
            - process.noise * process.weights[process.checked]
        )
        return hidden @ self._vectors.T * self.scales.size

    @property
    def own_error(self) -> float:
        """`error` without the noise in the samples, which the regression averages out."""
        return self.error * math.sqrt(max(1 - self.process.noise / float(self.volumes @ self.process.doubts), 0.01))

    def expansion(self, allowed: float, rng: np.random.Generator) -> Expansion:
        sample = self.process(rng.random((2048, self.unit.shape[1])))
        _, values, directions = np.linalg.svd(sample / math.sqrt(len(sample)), full_matrices=False)
        kept = directions[: truncation_rank(values, allowed / 2)].T
        train, bases = expand(self.process.kernel, self.unit, self._weights @ kept, allowed, rng)
        return Expansion(TensorTrain([self._vectors @ kept @ train.cores[0], *train.cores[1:]]), bases)

    def _where_it_runs(self, points: Array) -> Array:
        """Those that are nearer to a sample than to a failure; at least one."""
        if not len(self._failed):
            return points
        return np.vstack(
            [points[nearest(np.vstack([self.unit, self._failed]), points) < len(self.unit)], self.unit[:1]]
        )

    def _caution_at(self, points: Array, weights: Array | None = None) -> float:
        """The factor on the misses. Where the samples leave gaps, the process doubts other points more than them."""
        gaps = np.average(self.process.doubts_at(points), weights=weights) / (self.volumes @ self.process.doubts)
        return math.sqrt(max(float(gaps), 1)) * self._flattery


def _unexplained(unit: Array, scaled: Array, weighted: Mask) -> Mask:
    """Those of the `weighted` observations that neither a plain kernel nor one tuned on them predicts."""
    plain, seen = replace(first_kernel(unit.shape[1]), log_nugget=-5.0), 2 * len(unit) // 3
    noise = weighted & ((Process(plain, unit, scaled).misses ** 2).mean(axis=0) > 0.8 * scaled.var(axis=0))
    if noise.any():
        suspects = scaled[:, noise]
        misses = Process(tune(plain, unit[:seen], suspects[:seen], len(unit)), unit, suspects).misses
        noise[noise] = (misses[seen:] ** 2).mean(axis=0) > 0.5 * suspects[seen:].var(axis=0)
    return noise


def _reduce(values: Array, scales: Scales, allowed: float) -> tuple[Array, Array]:
    """Orthonormal vectors that hold the scaled samples to an error of `allowed`, and the samples' coordinates."""
    chunks = np.array_split(values, math.ceil(len(values) / 256))
    basis = FibreBasis(scales(chunks[0]), max(allowed, 1e-14))
    for chunk in chunks:
        basis.enrich(scales(chunk), 1.0)
    return basis.vectors, np.vstack([scales(chunk) @ basis.vectors for chunk in chunks])

"""A regression of a model's samples, and how far it can be trusted."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from trom._support.arrays import Array, Mask
from trom.surrogate.expansion import Expansion
from trom.surrogate.regression.kernel import Kernel
from trom.surrogate.regression.process import Process
from trom.surrogate.regression.train import expand
from trom.surrogate.regression.tuning import first_kernel, tune
from trom.surrogate.scales import Scales
from trom.tt.basis import FibreBasis
from trom.tt.train import TensorTrain
from trom.tt.truncation import truncation_rank

MOST_POINTS = 10_000  # in one process, whose covariance then takes 0.8 GB
_MOST_TUNED = 1000
_FRESH_UP_TO = 400  # a kernel tuned on fewer samples is a worse start than the first one
_VOLUME_POINTS, _DOUBT_POINTS = 16_384, 256


class Regression:
    """Fits (B, N_obs) `values` at distinct (B, D) points of the unit cube. `failed` has the points that gave none.

    The samples `checked` stand for the shares `volumes` of the box, and `error` is the weighted error that their
    leave-one-out misses point to. `noise` marks the observations that the parameters do not seem to explain.
    """

    process: Process
    error: float

    def __init__(
        self, unit: Array, values: Array, failed: Array, rng: np.random.Generator, before: "Regression | None" = None
    ) -> None:
        order = rng.permutation(len(unit))
        scales = Scales.of(values)
        self.noise = _unexplained(unit[order[:400]], scales(values[order[:400]])) & (scales.size < scales.typical)
        self.scales = scales.without(self.noise)
        self._vectors, reduced = _reduce(values, self.scales, 1e-3 * before.error if before else 0.0)

        start = before.process.kernel if before and len(unit) > _FRESH_UP_TO else None
        kernel, overfit = _tuned(start, unit[order], reduced[order])
        # Beyond the limit, the mean of processes on overlapping parts of the samples takes all of them in.
        self._weights = np.zeros_like(reduced)
        parts = [np.roll(order, -first)[:MOST_POINTS] for first in range(0, len(unit), MOST_POINTS)]
        for part in parts:
            vars(self).pop("process", None)
            self.process = Process(kernel, unit[part], reduced[part])
            self._weights[part] += self.process.weights / len(parts)
        self.unit, self.checked = unit, part[self.process.checked]

        everywhere = rng.random((_VOLUME_POINTS, unit.shape[1]))
        if len(failed):
            runs = KDTree(np.vstack([unit, failed])).query(everywhere, eps=1)[1] < len(unit)
            everywhere = np.vstack([everywhere[runs], unit[self.checked[:1]]])
        nearest = KDTree(unit[self.checked]).query(everywhere, eps=1)[1]
        self.volumes = np.bincount(nearest, minlength=len(self.checked)) / len(nearest)
        # Where the samples leave gaps, or huddle, the process doubts a random point more than it does a sample.
        gaps = self.process.doubts_at(everywhere[:_DOUBT_POINTS]).mean() / (self.volumes @ self.process.doubts)
        self._caution = math.sqrt(max(gaps, 1)) * overfit
        self.error = self._caution * math.sqrt(self.volumes @ (self.process.misses**2).sum(axis=1))

    def __call__(self, unit: Array) -> Array:
        """(M, D) -> (M, N_obs), in the units of `scales`."""
        return self.process(unit) @ self._vectors.T

    def optimism(self) -> Array:
        """What the `checked` samples would be missed by, had they been held out, beyond what they are missed by."""
        process = self.process
        hidden = self._caution * process.misses - process.noise * process.weights[process.checked]
        return hidden @ self._vectors.T * self.scales.size

    @property
    def own_error(self) -> float:
        """`error` without the noise in the samples, which the regression averages out."""
        return self.error * math.sqrt(max(1 - self.process.noise / (self.volumes @ self.process.doubts), 0.01))

    def expansion(self, allowed: float, rng: np.random.Generator) -> Expansion:
        sample = self.process(rng.random((2048, self.unit.shape[1])))
        _, values, directions = np.linalg.svd(sample / math.sqrt(len(sample)), full_matrices=False)
        kept = directions[: truncation_rank(values, allowed / 2)].T
        train, bases = expand(self.process.kernel, self.unit, self._weights @ kept, allowed, rng)
        return Expansion(TensorTrain([self._vectors @ kept @ train.cores[0], *train.cores[1:]]), bases)


def _tuned(start: Kernel | None, unit: Array, values: Array) -> tuple[Kernel, float]:
    """The kernel for these shuffled samples, and the factor by which its tuning has flattered their misses."""
    count, tuned = len(unit), min(int(0.85 * len(unit)), _MOST_TUNED)
    if start is None:
        start = first_kernel(unit.shape[1])
        start = tune(start, unit[:250], values[:250], 250) if count > _FRESH_UP_TO else start
    kernel = tune(start, unit[:tuned], values[:tuned], count)
    if tuned == _MOST_TUNED:
        return kernel, 1.0  # most of the samples had no part in it
    process = Process(kernel, unit, values)
    misses = np.linalg.norm(process.misses, axis=1)
    surprises = misses / np.sqrt(process.doubts)
    if not surprises[:tuned].any():
        return kernel, 1.0
    fair = misses[:tuned].mean() * surprises[tuned:].mean() / surprises[:tuned].mean()
    kernel = tune(kernel, unit, values, count, effort=0.3)
    return kernel, max(1.0, fair / np.linalg.norm(Process(kernel, unit, values).misses[:tuned], axis=1).mean())


def _unexplained(unit: Array, scaled: Array) -> Mask:
    """The observations that a plain, smoothing kernel predicts little better than their mean does."""
    plain: Kernel = replace(first_kernel(unit.shape[1]), log_nugget=-5.0)
    return (Process(plain, unit, scaled).misses ** 2).mean(axis=0) > 0.8 * scaled.var(axis=0)


def _reduce(values: Array, scales: Scales, allowed: float) -> tuple[Array, Array]:
    """Orthonormal vectors that hold the scaled samples to an error of `allowed`, and the samples' coordinates."""
    chunks = np.array_split(values, math.ceil(len(values) / 256))
    basis = FibreBasis(scales(chunks[0]), max(allowed, 1e-14))
    for chunk in chunks:
        basis.enrich(scales(chunk), 1.0)
    return basis.vectors, np.vstack([scales(chunk) @ basis.vectors for chunk in chunks])

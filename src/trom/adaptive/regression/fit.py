"""A regression of a model's samples, and how far it can be trusted."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.adaptive.expansion import Expansion
from trom.adaptive.failures import likely_to_fail, nearest
from trom.adaptive.regression.folds import tune_and_validate
from trom.adaptive.regression.gaps import gap_errors
from trom.adaptive.regression.kernel import Kernel
from trom.adaptive.regression.process import Process
from trom.adaptive.regression.train import expand
from trom.adaptive.regression.tuning import first_kernel, tune
from trom.adaptive.scales import Scales
from trom.tt.basis import FibreBasis
from trom.tt.train import TensorTrain
from trom.tt.truncation import row_norms, truncation_rank

MOST_POINTS = 10_000  # in one process, whose covariance then takes 0.8 GB

# Numbers of random points, each as many as its use can afford.
_VOLUME_POINTS = 16_384  # for the volume round each sample; each costs a search in a tree
_VARIANCE_POINTS = 256  # for the mean variance; each costs a triangular solve
_LEAST_PROBES = 32  # where hardly any of the box counts, the samples themselves stand for it
_BASIS_POINTS = 2048  # for the directions that the predictions span

_GAP_TEST_SAMPLES = 1500  # each of some dozen tests solves with them anew
_NOISE_TEST_SAMPLES = 400  # enough to tell noise from a signal, and quick to tune on
_BASIS_SHARE = 1e-3  # of the previous error, that the reduced basis may lose: no batch gains more


class Regression:
    """Fits (B, N_obs) `values` at distinct (B, D) points of the unit cube.

    `failed` has the points that gave no values; the error leaves out the region round them, and
    any point that `is_excluded`. `previous`, a regression on some of these samples, starts the
    tuning. A `draft` takes less time, and is good enough to choose the next samples by.

    Attributes:
        error: the estimate of the weighted rms error over the box.
        tested: the samples that have a leave-one-out residual.
        volumes: the share of the box that lies nearest to each of those.
        is_noise: the observations that the parameters do not seem to explain.
        scales: those in which the regression works, with no extra weight on noise.
        final_scales: those in which the finished surrogate is judged.
    """

    process: Process
    error: float
    next_start: Kernel

    def __init__(
        self,
        unit: Array,
        values: Array,
        rng: np.random.Generator,
        failed: Array | None = None,
        previous: "Regression | None" = None,
        draft: bool = False,
        is_excluded: Callable[[Array], Mask] | None = None,
    ) -> None:
        self.unit = unit
        self._is_excluded = is_excluded
        self._failed = unit[:0] if failed is None else failed
        order = rng.permutation(len(unit))
        some = order[:_NOISE_TEST_SAMPLES]
        self._choose_scales(Scales.of(values), unit[some], values[some])
        basis_error = _BASIS_SHARE * previous.error if previous else 0.0
        self._basis, reduced = _reduce(values, self.scales, basis_error)

        start = previous.next_start if previous else None
        tuned = tune_and_validate(unit[order], reduced[order], start, draft)
        self.next_start = tuned.next_start
        self._fit(tuned.kernel, reduced, order)

        probes = self._that_count(rng.random((_VOLUME_POINTS, unit.shape[1])))
        counts = np.bincount(nearest(unit[self.tested], probes), minlength=len(self.tested))
        self.volumes = counts / len(probes)
        residuals = self.process.loo_residuals
        self._optimism = tuned.optimism(residuals, np.argsort(order)[self.tested])
        self._inflation = self._inflation_at(probes[:_VARIANCE_POINTS])
        self.error = self._inflation * math.sqrt(self.volumes @ (residuals**2).sum(axis=1))

    def __call__(self, unit: Array) -> Array:
        """(M, D) -> (M, N_obs), in the units of `scales`."""
        return self.process(unit) @ self._basis.T

    def loo_correction(self) -> Array:
        """What holding out each `tested` sample would add to its residual, in the model's units."""
        process = self.process
        inflation = max(self._inflation, self._inflation_near_faces())
        fitted_residuals = process.noise_variance * process.weights[process.tested]
        correction = inflation * process.loo_residuals - fitted_residuals
        return correction @ self._basis.T * self.scales.size

    def observation_errors(self) -> Array:
        """(N_obs,): the rms errors over the box, in the model's units."""
        return row_norms(self.loo_correction().T * np.sqrt(self.volumes))

    def gap_errors(self, values: Array, probes: Array) -> Array:
        """(D, N_obs): the errors between each parameter's levels, in the units of the `values`."""
        rows = self.tested[:_GAP_TEST_SAMPLES]
        unit = self.unit[rows]
        reduced = self.scales(values[rows]) @ self._basis
        errors = [
            gap_errors(self.process.kernel, unit, reduced, self._basis, probes, axis)
            for axis in range(unit.shape[1])
        ]
        return np.array(errors) * self.scales.size

    @property
    def error_without_noise(self) -> float:
        """`error` less the noise in the samples, which the regression averages out."""
        noise_share = self.process.noise_variance / float(self.volumes @ self.process.loo_variance)
        # That share is only an estimate, so a tenth of the error always remains.
        return self.error * math.sqrt(max(1 - noise_share, 0.01))

    def expansion(self, allowed: float, rng: np.random.Generator) -> Expansion:
        """The regression as a train, to an rms error of about `allowed`."""
        predictions = self.process(rng.random((_BASIS_POINTS, self.unit.shape[1])))
        _, singular_values, directions = np.linalg.svd(
            predictions / math.sqrt(_BASIS_POINTS), full_matrices=False
        )
        kept = directions[: truncation_rank(singular_values, allowed / 2)].T
        reduced = expand(self.process.kernel, self.unit, self._weights @ kept, allowed, rng)
        first, *cores = reduced.train.cores
        return Expansion(TensorTrain([self._basis @ kept @ first, *cores]), reduced.bases)

    def _choose_scales(self, scales: Scales, unit: Array, values: Array) -> None:
        is_weighted = scales.size < scales.typical
        self.is_noise = _unexplained(unit, scales(values), is_weighted)
        self.scales = scales.without(self.is_noise)
        # Noise as large as the observation itself may be a signal that is too fine for the
        # samples, so the final verdict counts it, unless it is the others' rounding error.
        is_slight = scales.size < np.abs(scales.mean) + 1e-11 * scales.typical
        self.final_scales = scales.without(self.is_noise & is_slight)

    def _fit(self, kernel: Kernel, reduced: Array, order: Indices) -> None:
        """Beyond MOST_POINTS, take the mean of processes on overlapping parts of the samples."""
        firsts = range(0, len(order), MOST_POINTS)
        self._weights = np.zeros_like(reduced)
        for first in firsts:
            if first:
                del self.process  # frees its covariance before the next is made
            part = np.roll(order, -first)[:MOST_POINTS]
            self.process = Process(kernel, self.unit[part], reduced[part])
            self._weights[part] += self.process.weights / len(firsts)
        self.tested = part[self.process.tested]

    def _that_count(self, points: Array) -> Array:
        """Those of the points at which the error counts."""
        if len(self._failed):
            failing = likely_to_fail(points, self.unit, self._failed)
            points = np.vstack([points[~failing], self.unit[:1]])  # in case all are
        if self._is_excluded:
            points = points[~self._is_excluded(points)]
            if len(points) < _LEAST_PROBES:
                points = np.vstack([points, self.unit[self.tested[:_LEAST_PROBES]]])
        return points

    def _inflation_at(self, points: Array, weights: Array | None = None) -> float:
        """The factor from the leave-one-out residuals to the errors at these points.

        Where the samples leave gaps, the process's variance is larger than at a sample left out.
        """
        variance = np.average(self.process.variance(points), weights=weights)
        ratio = float(variance / (self.volumes @ self.process.loo_variance))
        return math.sqrt(max(ratio, 1)) * self._optimism

    def _inflation_near_faces(self) -> float:
        """The same by importance sampling, as a thin layer at a face can hold most of the error."""
        count = 2 * _VARIANCE_POINTS
        dim = self.unit.shape[1]
        probes = np.random.default_rng(0).random((count, dim))
        # One coordinate of each probe gets Chebyshev's density, which the weights then undo.
        rows = np.arange(count)
        probes[rows, rows % dim] = np.sin(np.pi / 2 * probes[rows, rows % dim]) ** 2
        probes = self._that_count(probes)
        density = np.mean((probes * (1 - probes) + 1e-12) ** -0.5, axis=1)
        return self._inflation_at(probes, 1 / density)


def _unexplained(unit: Array, scaled: Array, candidates: Mask) -> Mask:
    """Those `candidates` among the observations that neither a plain nor a tuned kernel predicts.

    The plain kernel is cheap, and clears an observation if it explains a fifth of its variance. A
    tuned one could explain that much by chance, so it must explain half, at samples it never saw.
    """
    plain = replace(first_kernel(unit.shape[1]), log_nugget=-5.0)
    residuals = Process(plain, unit, scaled).loo_residuals
    is_noise = candidates & ((residuals**2).mean(axis=0) > 0.8 * scaled.var(axis=0))
    if is_noise.any():
        suspects = scaled[:, is_noise]
        training = 2 * len(unit) // 3
        tuned = tune(plain, unit[:training], suspects[:training], len(unit))
        residuals = Process(tuned, unit, suspects).loo_residuals[training:]
        is_noise[is_noise] = (residuals**2).mean(axis=0) > 0.5 * suspects[training:].var(axis=0)
    return is_noise


def _reduce(values: Array, scales: Scales, allowed: float) -> tuple[Array, Array]:
    """An orthonormal basis that holds the scaled samples to `allowed`, and their coordinates."""
    chunks = np.array_split(values, math.ceil(len(values) / 256))  # to make no copy of them all
    basis = FibreBasis(scales(chunks[0]), max(allowed, 1e-14))
    for chunk in chunks:
        basis.enrich(scales(chunk), 1.0)
    coordinates = np.vstack([scales(chunk) @ basis.vectors for chunk in chunks])
    return basis.vectors, coordinates

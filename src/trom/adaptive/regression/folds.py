"""Tuning under cross-validation.

A kernel has so many hyperparameters that its leave-one-out residuals are too small at the samples
that it was tuned on. Samples that took no part in the tuning measure that optimism.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.adaptive.regression.kernel import Kernel
from trom.adaptive.regression.process import Process
from trom.adaptive.regression.tuning import first_kernel, tune

_FOLDS = 4
# Up to this many samples, all are needed for the test, and tuning once for each fold is cheap.
_FEW_SAMPLES = 400
# With more, one kernel is tuned on a part of them. Each step's cost grows as the cube of these.
_TUNED_SHARE = 0.9
_MOST_TUNED = 1000
_MOST_TUNED_IN_DRAFT = 450
_MOST_TUNED_FOR_A_START = 250


class Tuned(NamedTuple):
    """A tuned kernel, and what is needed to measure its optimism."""

    kernel: Kernel
    next_start: Kernel  # for a later tuning on more samples
    training_count: int  # the kernel was tuned on the first so many samples
    # With folds: the norm of each sample's loo residual, under a kernel that never saw it.
    fold_errors: Array | None = None

    def optimism(self, loo_residuals: Array, positions: Indices) -> float:
        """The factor, at least 1, by which the residuals of these samples are too small."""
        errors = np.linalg.norm(loo_residuals, axis=1)
        if not errors.any():
            return 1.0
        if self.fold_errors is None:
            unseen = positions >= self.training_count
            return max(1.0, errors[unseen].mean() / errors.mean())
        return max(1.0, float(np.linalg.norm(self.fold_errors) / np.linalg.norm(errors)))


def tune_and_validate(unit: Array, values: Array, start: Kernel | None, draft: bool) -> Tuned:
    """For shuffled (B, D) points and their centred (B, r) values. A `draft` is quicker."""
    count = len(unit)
    if count <= _FEW_SAMPLES and not draft:
        return _tune_on_folds(unit, values)
    if count <= _FEW_SAMPLES:  # a kernel that was tuned on still fewer is a worse start than this
        start = first_kernel(unit.shape[1])
    elif start is None:
        few = _MOST_TUNED_FOR_A_START
        start = tune(first_kernel(unit.shape[1]), unit[:few], values[:few], few)
    training = min(int(_TUNED_SHARE * count), _MOST_TUNED_IN_DRAFT if draft else _MOST_TUNED)
    kernel = tune(start, unit[:training], values[:training], count)
    return Tuned(kernel, kernel, training)


def _tune_on_folds(unit: Array, values: Array) -> Tuned:
    """The mean of one kernel for each fold, which also evens out the quirks of each."""
    count = len(unit)
    start = first_kernel(unit.shape[1])
    kernels = []
    fold_errors = np.zeros(count)
    for fold in range(min(_FOLDS, count)):
        held_out = np.arange(count) % _FOLDS == fold
        kernel = tune(start, unit[~held_out], values[~held_out], count)
        residuals = Process(kernel, unit, values).loo_residuals
        fold_errors[held_out] = np.linalg.norm(residuals[held_out], axis=1)
        kernels.append(kernel)
    return Tuned(Kernel.mean(kernels, unit), kernels[0], count, fold_errors)

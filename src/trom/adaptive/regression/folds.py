"""Tuning under cross-validation. A kernel has so many parameters that it flatters the samples that it was tuned on."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.adaptive.regression.kernel import Kernel
from trom.adaptive.regression.process import Process
from trom.adaptive.regression.tuning import first_kernel, tune

_FEW, _FOLDS = 400, 4
_MOST_TUNED, _MOST_IN_DRAFT = 1000, 450


class Tuned(NamedTuple):
    kernel: Kernel
    start: Kernel  # for a later tuning on more samples
    held_out: Array | None  # with few samples: the norm of each one's miss, under a kernel that never saw it
    seen: int  # with many: the kernel was tuned on the first so many

    @classmethod
    def on(cls, unit: Array, values: Array, start: Kernel | None, draft: bool) -> "Tuned":
        """For shuffled (B, D) points and their centred (B, r) values. A `draft` is quicker and less accurate."""
        count, first = len(unit), first_kernel(unit.shape[1])
        if count > _FEW or draft:
            seen = min(int(0.9 * count), _MOST_IN_DRAFT if draft else _MOST_TUNED)
            # A kernel that was tuned on few samples is a worse start than the first one.
            start = first if count <= _FEW else start or tune(first, unit[:250], values[:250], 250)
            kernel = tune(start, unit[:seen], values[:seen], count)
            return cls(kernel, kernel, None, seen)
        # Each fold's kernel has quirks of its own, which their mean evens out.
        kernels, held_out, folds = [], np.zeros(count), np.arange(count) % _FOLDS
        for held in (folds == fold for fold in range(min(_FOLDS, count))):
            kernels.append(tune(first, unit[~held], values[~held], count))
            held_out[held] = np.linalg.norm(Process(kernels[-1], unit, values).misses[held], axis=1)
        return cls(Kernel.mean(kernels, unit), kernels[0], held_out, count)

    def flattery(self, misses: Array, places: Indices) -> float:
        """The factor, at least 1, by which `kernel`'s leave-one-out `misses` at these places are too small."""
        sizes = np.linalg.norm(misses, axis=1)
        if not sizes.any():
            return 1.0
        if self.held_out is None:
            return max(1.0, sizes[places >= self.seen].mean() / sizes.mean())
        return max(1.0, float(np.linalg.norm(self.held_out) / np.linalg.norm(sizes)))

"""A train's Frobenius error, estimated from fibres that had no part in making it."""

import math

import numpy as np

from trom.tt.samples import Samples
from trom.tt.train import TensorTrain
from trom.tt.truncation import norm, row_norms

_POOL = 8192


class HeldOutTest:
    """The error often sits in a few corners, which a small uniform sample misses.

    So half of the fibres are drawn where `train` differs from the one before it, from a large uniform pool,
    and each is weighted by its chance. That keeps the estimate of the squared error unbiased.
    """

    def __init__(
        self, train: TensorTrain, before: TensorTrain | None, samples: Samples, rng: np.random.Generator
    ) -> None:
        self._train, self._samples, self._rng = train, samples, rng
        self._pool = rng.integers(0, train.shape[1:], (_POOL, len(train.shape) - 1))
        change = row_norms(samples.reduce(train - before).fibres(self._pool)) if before else np.ones(_POOL)
        self._chance = (1 / _POOL + (change / norm(change)) ** 2) / 2 if change.any() else np.full(_POOL, 1 / _POOL)
        self._drawn = np.zeros(0, np.int64)
        self.error, self.worst = math.inf, self._pool[0]

    def extend(self, count: int) -> None:
        """Test at `count` more fibres, and update the relative `error` and the `worst` multi-index."""
        self._drawn = np.append(self._drawn, self._rng.choice(_POOL, count, p=self._chance))
        indices = self._pool[self._drawn]
        true = self._samples(indices)
        misses = row_norms(self._samples.reduce(self._train).fibres(indices) - true)
        weights = 1 / np.sqrt(_POOL * self._chance[self._drawn] * len(indices))
        typical = self._train.norm() / math.sqrt(math.prod(self._train.shape[1:])) or norm(weights * row_norms(true))
        self.error, self.worst = norm(weights * misses) / (typical or 1.0), indices[misses.argmax()]

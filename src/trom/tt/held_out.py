"""A train's Frobenius error, estimated from fibres that had no part in making it."""

import math

import numpy as np

from trom.tt.samples import Samples
from trom.tt.train import TensorTrain
from trom.tt.truncation import norm, row_norms

_POOL = 8192  # uniform multi-indices to draw from; they cost no calls


class HeldOutTest:
    """Importance sampling, since the error often sits in corners that a uniform sample misses.

    Half of the fibres are drawn where `train` differs from the `previous` one. Each is weighted
    by its probability, which keeps the estimate of the squared error unbiased.
    """

    def __init__(
        self,
        train: TensorTrain,
        previous: TensorTrain | None,
        samples: Samples,
        rng: np.random.Generator,
    ) -> None:
        self._train = train
        self._samples = samples
        self._rng = rng
        self._pool = rng.integers(0, train.shape[1:], (_POOL, len(train.shape) - 1))
        self._probability = np.full(_POOL, 1 / _POOL)
        if previous:
            change = row_norms(samples.reduce(train - previous).fibres(self._pool))
            if change.any():
                self._probability = (self._probability + (change / norm(change)) ** 2) / 2
        self._drawn = np.zeros(0, np.int64)
        self.error = math.inf  # relative
        self.worst = self._pool[0]  # the multi-index with the largest error

    def extend(self, count: int) -> None:
        """Test at `count` more fibres, and update `error` and `worst`."""
        self._drawn = np.append(self._drawn, self._rng.choice(_POOL, count, p=self._probability))
        indices = self._pool[self._drawn]
        true = self._samples(indices)
        errors = row_norms(self._samples.reduce(self._train).fibres(indices) - true)
        weights = 1 / np.sqrt(_POOL * self._probability[self._drawn] * len(indices))
        rms_norm = self._train.norm() / math.sqrt(math.prod(self._train.shape[1:]))
        if not rms_norm:
            rms_norm = norm(weights * row_norms(true)) or 1.0
        self.error = norm(weights * errors) / rms_norm
        self.worst = indices[errors.argmax()]

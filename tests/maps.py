"""Small maps with known answers."""

import numpy as np

import trom
from trom.tt import TensorTrain

TIMES = np.linspace(0, 4, 40)
DECAY_BOX = trom.Box({"amplitude": (0.5, 4.0), "rate": (0.1, 3.0, "log"), "offset": (-1.0, 1.0)})
DECAY_TRUTH = np.array([2.1, 0.8, 0.3])


def decay(p):
    return p[0] * np.exp(-p[1] * TIMES) + p[2]


def decay_jacobian(p):
    return np.column_stack(
        [np.exp(-p[1] * TIMES), -p[0] * TIMES * np.exp(-p[1] * TIMES), np.ones_like(TIMES)]
    )


def noisy_decay(seed=0, sigma=0.02):
    return decay(DECAY_TRUTH) + sigma * np.random.default_rng(seed).standard_normal(len(TIMES))


def unit_box(dim):
    return trom.Box([(0.0, 1.0)] * dim)


def random_train(shape, rank, seed):
    rng = np.random.default_rng(seed)
    ranks = [1, *[rank] * (len(shape) - 1), 1]
    return TensorTrain(
        rng.standard_normal((ranks[k], size, ranks[k + 1])) for k, size in enumerate(shape)
    )


def relative_error(approximation, truth):
    scale = np.abs(truth).max()
    return np.linalg.norm((approximation - truth) / scale) / np.linalg.norm(truth / scale)


class Recorded:
    """A model that remembers the points at which it was called."""

    def __init__(self, function):
        self.function = function
        self.points = []

    def __call__(self, p):
        self.points.append(tuple(p))
        return self.function(p)

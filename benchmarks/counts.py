"""A batch of counts: the Poisson likelihood against least squares

The mean is a exp(-k t) + background, at 60 times. The times include errors and warnings.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import trom
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array

_DATA_SETS = 4000
_TIMES = np.linspace(0, 5, 60)
_BOX = {"a": (5, 60), "k": (0.2, 3), "background": (0.01, 10)}
_TRUTH = np.array([20.0, 1.0, 3.0])


def mean_counts(p: Array) -> Array:
    return p[0] * np.exp(-p[1] * _TIMES) + p[2]


def run() -> Iterator[Row]:
    surrogate = trom.build(mean_counts, _BOX, progress=False)
    rng = np.random.default_rng(0)
    means = np.tile(mean_counts(_TRUTH), (_DATA_SETS, 1))
    counts = rng.poisson(means)
    gaussian = rng.normal(means, np.sqrt(means.mean()))
    fit = partial(trom.invert_many, surrogate, progress=False)
    seconds = side_by_side(
        {
            "normal noise": partial(fit, gaussian),
            "counts, sigma = sqrt(count)": partial(fit, counts, sigma=np.sqrt(counts.clip(1))),
            "counts, Poisson": partial(fit, counts, likelihood="poisson"),
        }
    )
    for name, total in seconds.items():
        yield {
            "batch": name,
            "microseconds a fit": f"{1e6 * total / _DATA_SETS:.1f}",
            "over the first": f"{total / seconds['normal noise']:.1f}",
        }

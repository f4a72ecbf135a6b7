"""Time and memory of a calibration with six parameters and 10,000 observations."""

import resource
import sys
import time

import numpy as np
from threadpoolctl import threadpool_limits

import trom
from trom._support.arrays import Array

_TIMES = np.linspace(0, 10, 10_000)
_BOX = {"a": (0.5, 4), "k": (0.1, 3, "log"), "h": (0.2, 3), "x": (3, 7), "w": (0.3, 3), "c": (0, 1)}
_TRUTH = np.array([2.0, 0.7, 1.2, 5.3, 0.8, 0.3])
_SIGMA = 0.1


def peak_on_a_decay(p: Array) -> Array:
    amplitude, rate, height, centre, width, offset = p
    peak = height / (1 + ((_TIMES - centre) / width) ** 2)
    return amplitude * np.exp(-rate * _TIMES) + peak + offset


def main() -> None:
    y = peak_on_a_decay(_TRUTH) + _SIGMA * np.random.default_rng(0).standard_normal(len(_TIMES))
    began = time.process_time()
    with threadpool_limits(1):
        run = trom.calibrate(peak_on_a_decay, _BOX, y, sigma=_SIGMA)
    print(run)
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    print(f"\n{time.process_time() - began:.1f} s, and {peak / 1e6:.0f} MB for the whole process")


if __name__ == "__main__":
    main()

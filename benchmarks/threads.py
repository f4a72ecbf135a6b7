"""The same 100,000 curves on one thread and on two, by the clock; this needs two idle cores"""

import time
from collections.abc import Iterator

import numpy as np

import trom
from benchmarks.image import CURVES
from benchmarks.ivim import BOX, load_ivim
from benchmarks.measured import NOT_RUN, data_folder
from benchmarks.timing import Row

_ROUNDS = 5


def run() -> Iterator[Row]:
    folder = data_folder()
    if not folder:
        yield {"threads": NOT_RUN}
        return
    ivim = load_ivim(folder)
    surrogate = trom.build(ivim.signal, BOX, progress=False)
    curves = ivim.curves(CURVES)
    trom.invert_many(surrogate, curves[:2])  # loads the kernels
    times = np.empty((_ROUNDS, 2, 2))
    for row in times:
        for workers in (1, 2):
            before = np.array([time.perf_counter(), time.process_time()])
            trom.invert_many(surrogate, curves, workers=workers, progress=False)
            row[workers - 1] = [time.perf_counter(), time.process_time()] - before
    medians = np.median(times, axis=0)
    for workers, (clock, processor) in enumerate(medians, 1):
        yield {
            "threads": workers,
            "seconds": f"{clock:.2f}",
            "processor seconds": f"{processor:.2f}",
            "speed-up": f"{medians[0, 0] / clock:.2f}",
        }

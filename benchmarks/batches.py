"""Batches: starts, gaps, and a million data sets from a mapped file

Two inclusions (D = 6, h = 1/16, N = 8), with 1% noise.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import trom
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array
from trom.models import Heat

_DATA_SETS = 2000
_MANY = 1_000_000


def run() -> Iterator[Row]:
    model = Heat(2, 1 / 16)
    rng = np.random.default_rng(0)
    surrogate = trom.build(model, nodes=8, progress=False)
    clean = model(model.box.sample(_DATA_SETS, rng))
    data = clean + 0.01 * np.sqrt(np.mean(clean**2)) * rng.standard_normal(clean.shape)
    gapped = np.where(rng.random(data.shape) < 0.1, np.nan, data)
    centre = model.box.centre
    jobs: dict[str, tuple[Array, dict[str, Any]]] = {
        "from the centre, starts=1": (data, {"start": centre, "starts": 1}),
        "from the centre, and a search for rivals": (data, {"start": centre}),
        "no start": (data, {}),
        "own gaps (10%), from the centre, starts=1": (gapped, {"start": centre, "starts": 1}),
        "own gaps (10%), no start": (gapped, {}),
    }
    contenders = {
        name: partial(trom.invert_many, surrogate, Y, progress=False, **options)
        for name, (Y, options) in jobs.items()
    }
    seconds = side_by_side(contenders, rounds=5)
    first = next(iter(seconds.values()))
    for name, total in seconds.items():
        yield {
            "batch": name,
            "microseconds a fit": f"{1e6 * total / _DATA_SETS:.0f}",
            "over the first": f"{total / first:.1f}",
        }
    yield _from_a_file(surrogate, data)


def _from_a_file(surrogate: trom.Surrogate, data: Array) -> Row:
    """Memory is the peak that Python traces. The file's pages belong to the system's cache."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.npy"
        file = np.lib.format.open_memmap(path, "w+", np.float32, (_MANY // len(data), *data.shape))
        file[:] = data
        del file
        tracemalloc.start()
        start = time.process_time()
        fits = trom.invert_many(surrogate, np.load(path, mmap_mode="r"), progress=False)
        seconds = time.process_time() - start
        results, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    return {
        "batch": f"{fits.trusted.size:,} from a mapped file, no start",
        "microseconds a fit": f"{1e6 * seconds / _MANY:.0f}",
        "MB of results": f"{results / 1e6:,.0f}",
        "MB beyond them": f"{(peak - results) / 1e6:,.0f}",
    }

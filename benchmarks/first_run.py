"""The README's three commands, the first time and later."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Row

EXAMPLES = Path(__file__).parents[1] / "examples"
COMMANDS = (
    "build reaction.yaml",
    "invert reaction.npz reaction_synthetic.csv --refine",
    "sample reaction.npz reaction_synthetic.csv",
)
LATER_RUNS = 3


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as kernels:
        first = _seconds(kernels)
        later = np.median([_seconds(kernels) for _ in range(LATER_RUNS)], axis=0)
    names = [command.split()[0] for command in COMMANDS]
    rows = [*zip(names, first, later, strict=True), ("all three", sum(first), sum(later))]
    for name, first_time, later_time in rows:
        yield {
            "command": name,
            "first, s": f"{first_time:.1f}",
            "later, s": f"{later_time:.1f}",
            "first / later": f"{first_time / later_time:.1f}",
        }


def _seconds(kernels: str) -> list[float]:
    """Each command's processor time, in a fresh copy of the examples and with this cache folder."""
    environment = os.environ | {"NUMBA_CACHE_DIR": kernels, "OPENBLAS_NUM_THREADS": "1"}
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for name in ("reaction.py", "reaction.yaml", "reaction_synthetic.csv"):
            shutil.copy(EXAMPLES / name, folder)
        for command in COMMANDS:
            start = _children_seconds()
            arguments = [sys.executable, "-m", "trom", *command.split()]
            subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
            seconds.append(_children_seconds() - start)
    return seconds


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system

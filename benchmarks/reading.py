"""Reading 100,000 rows of data, and refusing a large file"""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import trom
from benchmarks.timing import Row, side_by_side
from trom._support.arrays import Array
from trom.readers.read import read_data
from trom.runners.layout import Layout
from trom.tt import TensorTrain

ROWS = 100_000
_REFUSE = """
import sys, time, trom
from trom.readers.read import read_data
try:
    read_data(sys.argv[1], trom.load(sys.argv[2]))
except trom.TromError as error:
    assert "line 2" in str(error), error
    peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
    print(time.process_time(), int(peak) / 1000)
"""


def surrogate_at(times: Array) -> trom.Surrogate:
    """Of rank 8, with the columns A and B."""
    basis = np.cos(
        np.outer(np.repeat(times, 2) + np.tile([0, 1], len(times)), np.linspace(0.1, 1, 8))
    )
    train = TensorTrain([basis[None], np.eye(8)[:, :, None]])
    layout = Layout("time", times.tolist(), ["A", "B"])
    return trom.Surrogate(
        trom.Grid(trom.Box({"k": (0, 1)}), 8), train, metadata=layout.as_metadata()
    )


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        yield from _speed(Path(folder))
        yield _refusal(Path(folder))


def _row(name: str, path: Path, surrogate: trom.Surrogate, peer: Callable[[Path], object]) -> Row:
    jobs = {
        "trom": lambda: [data.surrogate for data in read_data(path, surrogate)],
        "pandas": lambda: peer(path),
    }
    seconds = side_by_side(jobs, rounds=3)
    return {
        "file": name,
        "trom": f"{seconds['trom']:.2f} s",
        "pandas, parsing only": f"{seconds['pandas']:.2f} s",
    }


def _speed(folder: Path) -> Iterator[Row]:
    times = np.linspace(0, 10, ROWS)
    few = np.linspace(0, 10, 10)
    values = np.random.default_rng(0).random((ROWS, 2)).round(6)
    wide = pd.DataFrame({"time": times, "A": values[:, 0], "B": values[:, 1]})
    runs = wide.assign(time=np.tile(few, ROWS // 10), run=[f"s{row // 10}" for row in range(ROWS)])
    own = surrogate_at(times)
    coarse = surrogate_at(np.linspace(0, 10, 50))
    cases = {
        "wide, at the surrogate's times": (wide, own),
        "wide, all times interpolated": (wide, coarse),
        "long": (wide[: ROWS // 2].melt("time"), own),
        "10,000 runs of 10 rows": (runs, surrogate_at(few)),
        "a data set in each row": (
            pd.DataFrame({"A_0": values[:, 0], "B_10": values[:, 1]}),
            surrogate_at(few),
        ),
    }
    path = folder / "data.csv"
    for name, (frame, surrogate) in cases.items():
        frame.to_csv(path, index=False)
        yield _row(name, path, surrogate, pd.read_csv)
    wide.to_csv(path, index=False, sep=";", decimal=",")
    yield _row("wide, with decimal commas", path, own, partial(pd.read_csv, sep=";", decimal=","))
    book = openpyxl.Workbook(write_only=True)
    workbook = folder / "data.xlsx"
    sheet = book.create_sheet()
    for row in (list(wide), *wide.to_numpy().tolist()):
        sheet.append(row)
    book.save(workbook)
    yield _row("wide, as xlsx", workbook, own, partial(pd.read_excel, engine="calamine"))


def _refusal(folder: Path) -> Row:
    path = folder / "large.csv"
    path.write_text("time,A,B\n0.5,oops,1\n" + "1.25,0.123,0.4567\n" * 5_000_000)
    saved = folder / "surrogate.npz"
    surrogate_at(np.linspace(0, 10, 10)).save(saved)
    done = subprocess.run(
        [sys.executable, "-c", _REFUSE, path, saved], capture_output=True, text=True, check=True
    )
    seconds, megabytes = map(float, done.stdout.split())
    name = f"a fault in line 2 of {path.stat().st_size / 1e6:.0f} MB, with Python's start"
    return {"file": name, "trom": f"{seconds:.1f} s, {megabytes:.0f} MB"}

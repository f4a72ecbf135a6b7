"""The flags that say how to read data files."""

import argparse
from pathlib import Path

from trom.data.read import Measurement, read_data
from trom.surrogate.surrogate import Surrogate


def add_data_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("data", type=Path, nargs="+", help="CSV, TSV, whitespace tables, xlsx or npy")
    command.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, if a file is ambiguous"
    )
    command.add_argument("--sheet", help="the sheet of a workbook, if several hold data")


def read_with_options(file: Path, surrogate: Surrogate, options: argparse.Namespace) -> list[Measurement]:
    return read_data(file, surrogate, decimal=options.decimal, sheet=options.sheet)

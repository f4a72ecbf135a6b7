"""The flags that say how to read data files."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from trom.core.surrogate import Surrogate
from trom.readers.measurement import Measurement
from trom.readers.options import ReadingOptions
from trom.readers.read import read_data


def add_data_options(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "data", type=Path, nargs="+", help="CSV, TSV, whitespace tables, xlsx, xls, ods or npy"
    )
    group = command.add_argument_group(
        "reading the data", "an error names the option if a file needs one"
    )
    group.add_argument(
        "--rename",
        type=_renaming,
        action="append",
        default=[],
        metavar="OLD=NEW",
        help="read the file's name OLD as the problem's NEW, or as run, replicate or value; "
        "OLD= ignores a column",
    )
    group.add_argument("--lines", help="the lines with the table and its header, as 5-20 or 2,4-")
    group.add_argument(
        "--where",
        type=_condition,
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="keep only the rows with this value; repeat it for more values or columns",
    )
    group.add_argument(
        "--date-format", metavar="FORMAT", help="that of the file's dates, such as %%d/%%m/%%Y"
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="CODE",
        help="a number or word that stands for a missing value, such as -9999; may be repeated",
    )
    group.add_argument(
        "--censored",
        action="store_true",
        help="fit a cell such as <0.01 as a limit on the value, rather than leave it out",
    )
    group.add_argument("--sheet", help="read only this sheet of a workbook")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,"
    )
    group.add_argument(
        "--time-unit",
        metavar="UNIT",
        help="the unit of the problem's times, such as s, min, h or d",
    )
    group.add_argument(
        "--time-zero",
        metavar="MOMENT",
        help="the clock time, date or number at which time is 0, or 'first'",
    )


def reading_keywords(options: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as keywords of `read_data`."""
    keywords = {field.name: getattr(options, field.name) for field in fields(ReadingOptions)}
    keywords["rename"] = dict(options.rename)
    keywords["where"] = {}
    for column, value in options.where:
        keywords["where"].setdefault(column, []).append(value)
    return {name: value for name, value in keywords.items() if value not in (None, False, {})}


def read_with_options(
    file: Path, surrogate: Surrogate, options: argparse.Namespace
) -> list[Measurement]:
    return read_data(file, surrogate, **reading_keywords(options))


def _renaming(text: str) -> tuple[str, str]:
    old, equals, new = text.rpartition("=")
    if not equals or not old.strip():
        raise argparse.ArgumentTypeError(f"write OLD=NEW, or OLD= to ignore a column, not {text!r}")
    return old, new


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.rpartition("=")
    if not equals or not column.strip() or column.endswith(("!", "<", ">", "=")):
        raise argparse.ArgumentTypeError(f"write COLUMN=VALUE for the rows to keep, not {text!r}")
    return column.strip(), value

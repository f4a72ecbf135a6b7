"""Rows of cells, each either text or a number."""

from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any, NamedTuple

Cell = str | float
Row = tuple[int, list[Cell]]  # the line's number, and its cells without empty ones at the end


class Sheet(NamedTuple):
    rows: list[Row]
    name: str = ""
    delimiter: str = ""  # " " for whitespace, and "" where the cells were never text
    ragged: bool = False  # whether its lines differ in their number of delimiters


def sheet_of(rows: Iterable[Iterable[Any]], name: str = "") -> Sheet:
    """From Python's own values."""
    return Sheet([(line, trimmed(list(map(_cell, row)))) for line, row in enumerate(rows, 1)], name)


def trimmed(cells: list[Any]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return value if value == value else "NaN"
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, Real) and not isinstance(value, bool):
        return _cell(float(value))
    if value is None or str(value) in ("NaT", "<NA>"):
        return ""
    if isinstance(value, timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, datetime) and value.time() == time() and value.tzinfo is None:
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date | time) else str(value)

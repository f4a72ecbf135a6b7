"""Rows of cells, each either text or a number."""

import math
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

Cell = str | float


class Percentage(float):
    """A fraction that a workbook shows as a percentage."""


class Row(NamedTuple):
    line: int  # counted from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]  # without the empty ones at its end


class Sheet(NamedTuple):
    rows: list[Row]
    name: str = ""
    delimiter: str = ""  # " " for whitespace, and "" where the cells were never text
    ragged: bool = False  # whether its lines differ in their number of delimiters
    is_hidden: bool = False

    def only(self, ranges: list[range]) -> "Sheet":
        """With just these lines."""
        return self._replace(rows=[row for row in self.rows if any(row.line in s for s in ranges)])


def sheet_of(rows: Iterable[Iterable[Any]], name: str = "") -> Sheet:
    """From Python's own values."""
    numbered = enumerate(rows, 1)
    return Sheet([Row(line, trimmed(list(map(_cell, row)))) for line, row in numbered], name)


def sheet_of_fields(array: np.ndarray) -> Sheet:
    """From a structured array, whose field names are the header."""
    return sheet_of([array.dtype.names or (), *array.ravel().tolist()])


def trimmed(cells: list[Any]) -> list[Cell]:
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _cell(value: Any) -> Cell:
    if type(value) is float:
        return "NaN" if math.isnan(value) else value
    if isinstance(value, Percentage):
        return value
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

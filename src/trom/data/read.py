"""Measured data from CSV, TSV, whitespace tables, xlsx and npy, in the order of a surrogate's outputs."""

import io
import math
import os
from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from trom._support.arrays import Array, real_array
from trom._support.checks import check_choice
from trom.data.cells import Cell, Sheet, text_sheets, workbook_sheets
from trom.data.header import Table, find_table, is_comment, is_number
from trom.data.layout import Layout, layout_of
from trom.data.matching import RowMatcher
from trom.data.measurement import Measurement
from trom.data.text import name_key, parse_number, read_limited
from trom.errors import DataError
from trom.surrogate.surrogate import Surrogate

MAX_BYTES = 100 * 10**6
_SUMMARY_ROWS = {"total", "totals", "sum", "mean", "average"}


class _Unreadable(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


def read_data(
    path: str | os.PathLike[str],
    surrogate: Surrogate,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
) -> list[Measurement]:
    """The data sets in a file: one, or one for each row of a (B, N_obs) array.

    `decimal`, "." or ",", and `sheet` are needed only where the file leaves them open; an error then says so.
    """
    path, layout = Path(path), layout_of(surrogate)
    raw = read_limited(path, MAX_BYTES, "keep just the fitted columns, or load it yourself and call trom.invert_many")
    if raw.startswith(b"\x93NUMPY"):
        sheets, measurements = _array(raw, path, layout)
        if measurements:
            return [data.attached(surrogate) for data in measurements]
    elif raw.startswith(b"PK\x03\x04"):
        sheets = [
            found for found in workbook_sheets(raw, path) if sheet is None or name_key(found.name) == name_key(sheet)
        ]
        if not sheets:
            raise DataError(f"{path} has no sheet called {sheet!r}")
    else:
        sheets = list(text_sheets(raw, path, [layout.index or "", *layout.columns]))
    try:
        numbers = _in_either_convention(find_table(sheets, layout), layout, decimal)
    except (DataError, _Unreadable) as error:
        raise DataError(f"{path}{',' if str(error).startswith('line') else ':'} {error}") from None
    y, sigma = np.hsplit(numbers, [layout.shape[1]])
    return [Measurement(str(path), y.ravel(), sigma.ravel() if sigma.size else None).attached(surrogate)]


def is_labelled(data: Any) -> bool:
    """Whether `from_frame` is the way to read it."""
    return isinstance(data, Mapping) or (hasattr(data, "iloc") and hasattr(data, "index"))


def from_frame(data: Any, surrogate: Surrogate) -> list[Measurement]:
    """The data sets in a pandas frame or Series, or in a dict of columns."""
    layout = layout_of(surrogate)
    if isinstance(data, Mapping):
        cells = [list(data), *zip(*data.values(), strict=True)]
    else:
        frame = data.to_frame() if data.ndim == 1 else data
        frame = frame.reset_index() if frame.index.name else frame
        cells = [list(frame.columns), *frame.to_numpy().tolist()]
    typed = ([float(cell) if isinstance(cell, int | float) else str(cell) for cell in row] for row in cells)
    try:
        numbers = _in_either_convention(find_table([Sheet(list(enumerate(typed, 1)), "")], layout), layout, ".")
    except _Unreadable as error:
        raise DataError(str(error)) from None
    y, sigma = np.hsplit(numbers, [layout.shape[1]])
    return [Measurement("data", y.ravel(), sigma.ravel() if sigma.size else None).attached(surrogate)]


def _array(raw: bytes, path: Path, layout: Layout) -> tuple[list[Sheet], list[Measurement]]:
    """An array with field names or an index column is a table like any other."""
    try:
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    except (ValueError, EOFError, MemoryError, TokenError) as error:
        raise DataError(f"{path} is damaged or holds Python objects ({error}); save plain numbers") from error
    rows, columns = layout.shape
    if array.dtype.names:
        cells = [array.dtype.names, *array.ravel().tolist()]
    elif (array := real_array(array, str(path))).shape == (rows, columns + 1) and layout.index:
        cells = array.tolist()
    elif array.size == rows * columns and (
        array.squeeze().ndim < 2 or array.shape in (layout.shape, layout.shape[::-1])
    ):
        return [], [Measurement(str(path), layout.arrange(array))]
    elif len(array.shape) > 1 and len(array) and array.shape[1:] in ((rows * columns,), layout.shape):
        return [], [Measurement(f"{path}[{number}]", row.ravel()) for number, row in enumerate(array)]
    else:
        raise DataError(
            f"{path} has shape {array.shape}; give ({rows * columns},), {layout.shape} or (B, {rows * columns})"
        )
    typed = ([float(cell) if isinstance(cell, int | float) else str(cell) for cell in row] for row in cells)
    return [Sheet(list(enumerate(typed, 1)), "")], []


def _in_either_convention(table: Table, layout: Layout, decimal: str | None) -> Array:
    """One decimal mark holds for the whole file. Most files make sense with only one, or the same with both."""
    readings, failures = {}, []
    for mark in [check_choice(decimal, "decimal", (".", ","))] if decimal else ".,":
        try:
            readings[mark] = _numbers(table, layout, mark)
        except _Unreadable as failure:
            failures.append(failure)
    if not readings:
        raise max(failures, key=lambda failure: failure.line)
    if len(readings) == 1 or np.array_equal(readings["."], readings[","], equal_nan=True):
        return next(iter(readings.values()))
    usual, other = (",", ".") if table.sheet.delimiter == ";" else (".", ",")
    for line, cells in table.rows:
        for cell in (cells[place] for place in (*table.values, *table.sigmas) if place < len(cells)):
            if isinstance(cell, str) and other in cell and is_number(cell):
                raise _Unreadable(
                    line,
                    f"{cell!r} could be {parse_number(cell, '.'):g} or {parse_number(cell, ','):g}; "
                    "say which mark is decimal with --decimal . or --decimal ,",
                )
    return readings[usual]


def _numbers(table: Table, layout: Layout, mark: str) -> Array:
    """(rows of the layout, values and then sigmas)."""
    places, matcher = [*table.values, *table.sigmas], RowMatcher(layout)
    numbers = np.full((len(layout.at), len(places)), np.nan)
    lines: list[tuple[int, list[float]]] = []
    for line, cells in table.rows:
        if is_comment(cells):
            continue
        if table.sheet.delimiter == " ":
            cells = cells[: next((at for at, cell in enumerate(cells) if str(cell).startswith("#")), None)]
        padded = cells + [""] * (table.width - len(cells))
        label = None if table.label is None else padded[table.label]
        if _is_remark(cells, label, [padded[place] for place in places], layout, first=not lines):
            continue
        _check_width(line, cells, table)
        values = [_value(padded[place], mark, line) for place in places]
        lines.append((line, values))
        if label is not None:
            try:
                numbers[matcher.take(_label(label, layout, mark, line), line)] = values
            except LookupError as error:
                raise _Unreadable(line, str(error)) from None
    if table.label is None:
        numbers[:] = _in_order(lines, table, layout)
    if np.isnan(numbers[:, : len(table.values)]).all():
        raise _Unreadable(table.rows[0][0] if table.rows else 1, "the table holds no values")
    return numbers


def _is_remark(cells: list[Cell], label: Cell | None, values: list[Cell], layout: Layout, first: bool) -> bool:
    """Units, a repeated header, a total, a footnote, or an empty row of a table that has an index."""
    if label is None:
        return (
            first
            and bool(cells)
            and all(isinstance(cell, str) and parse_number(cell) is None and not is_number(cell) for cell in values)
        )
    if cells and name_key(str(cells[0])).rstrip(":") in _SUMMARY_ROWS and cells[0] not in layout.at:
        return True
    known = is_number(label) if layout.numeric else label in layout.at
    return not known and not any(map(is_number, values))


def _check_width(line: int, cells: list[Cell], table: Table) -> None:
    delimiter = table.sheet.delimiter
    if (len(cells) > table.width and delimiter in (",", " ")) or (delimiter == " " and 0 < len(cells) < table.width):
        advice = "write NaN for a missing value" if delimiter == " " else "with decimal commas, separate by semicolons"
        raise _Unreadable(line, f"the row has {len(cells)} cells and the header {table.width}; {advice}")


def _value(cell: Cell, mark: str, line: int) -> float:
    value = cell if isinstance(cell, float) else parse_number(cell, mark)
    if value is None and is_number(cell):
        raise _Unreadable(
            line, f"{cell!r} does not use {mark!r} as its decimal mark, as the rest does; use one throughout"
        )
    if value is None or math.isinf(value):
        advice = (
            "open and save the workbook, to calculate it"
            if str(cell).startswith("=")
            else "correct it or leave it empty"
        )
        raise _Unreadable(line, f"{cell!r} is not a finite number; {advice}")
    return value


def _label(cell: Cell, layout: Layout, mark: str, line: int) -> float | str:
    if cell != "" and not layout.numeric:
        return cell if isinstance(cell, str) else f"{cell:g}"
    if math.isnan(time := _value(cell, mark, line)):  # as an empty cell is
        raise _Unreadable(line, f"the row has values but no {layout.index or 'index'}; fill it in or remove the row")
    return time


def _in_order(lines: list[tuple[int, list[float]]], table: Table, layout: Layout) -> list[list[float]]:
    """Without an index, an empty line is a gap or mere spacing: whichever gives the right count."""
    blank = {line for line, cells in table.rows if not cells}
    filled = [values for line, values in lines if line not in blank]
    while len(lines) > len(layout.at) and lines[-1][0] in blank:
        lines = lines[:-1]
    if len(filled) == len(layout.at):
        return filled
    if len(lines) == len(layout.at) and lines[-1][0] not in blank and lines[0][0] not in blank:
        return [values for _, values in lines]
    raise _Unreadable(
        lines[-1][0] if lines else 1,
        f"the table has {len(filled)} rows and the surrogate {len(layout.at)}; write NaN for a missing value"
        + (f", or add the column {layout.index!r}" if layout.index else ""),
    )

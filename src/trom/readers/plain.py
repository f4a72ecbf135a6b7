"""A plain rectangle of numbers, such as the inputs or outputs of runs that exist already."""

import os
from pathlib import Path

import numpy as np

from trom._support.arrays import Array
from trom._support.text import read_limited
from trom.errors import DataError
from trom.readers.read import MAX_BYTES
from trom.readers.sources.delimited import delimiters, split
from trom.readers.sources.formats import array_in, errors_about, format_of, text_in
from trom.readers.sources.sheet import Row, Sheet, as_text, sheet_of
from trom.readers.sources.workbook import workbook_sheets
from trom.readers.tables.numbers import (
    counts_rows,
    decimal_mark,
    is_gap,
    is_number,
    read_numbers,
    rough_numbers,
)


def read_columns(path: str | os.PathLike[str]) -> tuple[list[str] | None, Array]:
    """The names in the header, if there is one, and the values, (rows, columns), with NaN where one is missing.

    A first column without a name, in which pandas and R number the rows, is dropped.
    """
    raw = read_limited(Path(path), MAX_BYTES, "load it yourself and call trom.from_samples")
    with errors_about(str(path)):
        kind = format_of(raw)
        if kind == "text":
            text = text_in(raw)
            head = text[:100_000]
            return _columns(split(text, max(delimiters(head), key=lambda mark: _merit(split(head, mark)))))
        if kind == "workbook":
            sheets = [sheet for sheet in workbook_sheets(raw, None) if _rows_of_numbers(sheet)]
            if len(sheets) != 1:
                raise DataError(f"{len(sheets)} of its sheets hold numbers; keep one table in each file")
            return _columns(sheets[0])
        array = array_in(raw)
        if array.dtype.names:
            return _columns(sheet_of([array.dtype.names, *array.ravel().tolist()]))
        if not array.ndim or not array.size:
            raise DataError(f"the array has shape {array.shape}; give one row for each run")
        return None, array.reshape(len(array), -1)


def _rows_of_numbers(sheet: Sheet) -> list[Row]:
    return [row for row in sheet.rows if row[1] and all(is_number(cell) or is_gap(cell) for cell in row[1])]


def _merit(sheet: Sheet) -> tuple[int, int]:
    """How many rows are numbers. Where a comma could be decimal too, a header shows how many columns there are."""
    rows, filled = _rows_of_numbers(sheet), [cells for _, cells in sheet.rows if cells]
    return len(rows), bool(rows) and len(filled[0]) == len(rows[0][1])


def _columns(sheet: Sheet) -> tuple[list[str] | None, Array]:
    if not (numeric := _rows_of_numbers(sheet)):
        raise DataError("no row holds just numbers; remove any column of text")
    start = numeric[0][0]
    body = [row for row in sheet.rows if row[0] >= start and row[1] and not str(row[1][0]).startswith(("# ", "% "))]
    above = [cells for line, cells in sheet.rows if line < start and cells]
    width = max(len(cells) for _, cells in body)
    names = [as_text(cell) for cell in above[-1]] if above else []
    commented = bool(names) and names[0].startswith("#")
    if commented:
        names = [names[0].lstrip("# "), *names[1:]][names[0] == "#" and sheet.delimiter == " " :]
    if len(names) == width - 1 and not commented and counts_rows(rough_numbers([cells[0] for _, cells in body])):
        names = ["", *names]
    if names and not commented and (len(names) < width or any(map(is_number, names))):
        raise DataError(f"line {start}: the row above it is neither numbers nor a name for each of {width} columns")
    width = width if commented else max(width, len(names))
    for line, cells in body if sheet.ragged else ():
        if sheet.delimiter == " " and len(cells) < width:
            raise DataError(f"line {line}: the row has {len(cells)} of {width} cells; write NaN for a missing value")
    flat = [cell for _, cells in body for cell in cells + [""] * (width - len(cells))]
    lines = np.repeat([line for line, _ in body], width)
    numbers = read_numbers(flat, lines, decimal_mark(zip(lines.tolist(), flat, strict=True), sheet.delimiter))
    values = np.where(numbers.percent, numbers.values / 100, numbers.values).reshape(len(body), width)
    if len(names) != width:
        return None, values
    return (names, values) if names[0] else (names[1:], values[:, 1:])

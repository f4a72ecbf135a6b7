"""A plain rectangle of numbers, such as the inputs or outputs of runs that exist already."""

import os
from pathlib import Path

import numpy as np

from trom._support.arrays import Array
from trom._support.text import read_limited
from trom.errors import DataError
from trom.readers.sources.delimited import Text, delimiters, split
from trom.readers.sources.formats import MAX_BYTES, array_in, errors_about, format_of, text_in
from trom.readers.sources.sheet import Row, Sheet, as_text, sheet_of_fields
from trom.readers.sources.workbook import workbook_sheets
from trom.readers.tables.numbers import (
    counts_rows,
    decimal_mark,
    is_gap,
    is_number,
    read_numbers,
    rough_numbers,
)

_HEAD = 100_000  # characters, which are enough to tell the delimiter


def read_columns(path: str | os.PathLike[str]) -> tuple[list[str] | None, Array]:
    """The names in the header, if there is one, and the values, (rows, columns).

    A missing value is NaN. A first column without a name, in which pandas and R number the rows,
    is dropped.
    """
    raw = read_limited(Path(path), MAX_BYTES, "load it yourself and call trom.from_samples")
    with errors_about(str(path)):
        kind = format_of(raw)
        if kind == "text":
            return _columns(_text_sheet(text_in(raw)))
        if kind == "workbook":
            return _columns(_only_sheet(raw))
        array = array_in(raw)
        if array.dtype.names:
            return _columns(sheet_of_fields(array))
        if not array.ndim or not array.size:
            raise DataError(f"the array has shape {array.shape}; give one row for each run")
        return None, array.reshape(len(array), -1)


def _text_sheet(text: str) -> Sheet:
    head = Text(text[:_HEAD])

    def merit(delimiter: str) -> tuple[int, bool]:
        """Where a comma could be decimal too, a header shows how many columns there are."""
        sheet = split(head, delimiter)
        rows = _rows_of_numbers(sheet)
        if not rows:
            return 0, False
        top = next(row for row in sheet.rows if row.cells)
        return len(rows), len(top.cells) == len(rows[0].cells)

    return split(Text(text), max(delimiters(head.content), key=merit))


def _only_sheet(raw: bytes) -> Sheet:
    sheets = [sheet for sheet in workbook_sheets(raw, None) if _rows_of_numbers(sheet)]
    sheets = [sheet for sheet in sheets if not sheet.is_hidden] or sheets
    if len(sheets) != 1:
        raise DataError(f"{len(sheets)} of its sheets hold numbers; keep one table in each file")
    return sheets[0]


def _rows_of_numbers(sheet: Sheet) -> list[Row]:
    filled = (row for row in sheet.rows if row.cells)
    return [row for row in filled if all(is_number(cell) or is_gap(cell) for cell in row.cells)]


def _columns(sheet: Sheet) -> tuple[list[str] | None, Array]:
    numeric = _rows_of_numbers(sheet)
    if not numeric:
        raise DataError("no row holds just numbers; remove any column of text")
    start = numeric[0].line
    filled = [row for row in sheet.rows if row.cells]
    above = [row for row in filled if row.line < start]
    body = [row for row in filled[len(above) :] if not str(row.cells[0]).startswith(("# ", "% "))]
    width = max(len(row.cells) for row in body)
    names = _names(above[-1], body, width, sheet.delimiter) if above else None
    values = _values(body, len(names) if names else width, sheet)
    if names and not names[0]:
        return names[1:], values[:, 1:]
    return names, values


def _names(header: Row, body: list[Row], width: int, delimiter: str) -> list[str] | None:
    """A name for each column, or None if the row is just a comment."""
    names = [as_text(cell) for cell in header.cells]
    if names[0].startswith("#"):
        if names[0] == "#" and delimiter == " ":
            del names[0]
        else:
            names[0] = names[0].lstrip("# ")
        return names if len(names) == width else None
    if len(names) == width - 1 and counts_rows(rough_numbers([row.cells[0] for row in body])):
        names.insert(0, "")
    if len(names) < width or any(map(is_number, names)):
        raise DataError(
            f"line {body[0].line}: the row above it is neither numbers nor a name for each of "
            f"{width} columns"
        )
    return names


def _values(body: list[Row], width: int, sheet: Sheet) -> Array:
    cells = []
    for row in body:
        if sheet.ragged and sheet.delimiter == " " and len(row.cells) < width:
            raise DataError(
                f"line {row.line}: the row has {len(row.cells)} of {width} cells; "
                "write NaN for a missing value"
            )
        cells += row.cells + [""] * (width - len(row.cells))
    lines = np.repeat([row.line for row in body], width)
    mark = decimal_mark(zip(lines.tolist(), cells, strict=True), sheet.delimiter)
    numbers = read_numbers(cells, lines, mark)
    values = np.where(numbers.is_percent, numbers.values / 100, numbers.values)
    return values.reshape(len(body), width)

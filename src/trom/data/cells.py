"""A file as rows of cells, in each of the ways that it might be meant."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import Any, NamedTuple

from trom.data.text import decode
from trom.errors import DataError, LimitError

MAX_CELLS = 20_000_000
_MAX_UNPACKED = 500 * 10**6
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')

Cell = str | float
Row = tuple[int, list[Cell]]  # the line's number, and its cells without empty ones at the end


class Sheet(NamedTuple):
    rows: list[Row]
    delimiter: str  # " " for whitespace, and "" in a workbook
    name: str = ""


def text_sheets(raw: bytes, path: Path, names: Sequence[str]) -> Iterator[Sheet]:
    """The text split at each delimiter that occurs in it."""
    text = decode(raw, names)
    if "\0" in text[:100].partition("\n")[0] or raw.startswith(_OLD_WORKBOOK):
        raise DataError(f"{path} is not a text table, an .xlsx workbook or an .npy array; save it as one of those")
    text = re.sub(r"\0+(?=[\s,;|])", "", text)  # the padding of fixed-width exports
    for delimiter in "\t;,|":
        if delimiter in text:
            reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            try:
                yield Sheet(_trimmed([(reader.line_num, list(cells)) for cells in reader]), delimiter)
            except csv.Error as error:
                raise DataError(f"{path}, line {reader.line_num}: {error}; look for a stray quote") from error
    words = ([quoted or bare for quoted, bare in _WORD.findall(line)] for line in text.split("\n"))
    yield Sheet(_trimmed(list(enumerate(words, 1))), " ")


def workbook_sheets(raw: bytes, path: Path) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise LimitError(
                    f"{path} unpacks to more than {_MAX_UNPACKED // 10**6} MB; save the data's sheet as CSV"
                )
        # A formula that was never calculated has no value, and must not pass for an empty cell.
        pairs = zip(_worksheets(raw, values=True), _worksheets(raw, values=False), strict=True)
        return [Sheet(_worksheet_rows(values, formulas, path), "", values.title) for values, formulas in pairs]
    except LimitError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise DataError(f"{path} is not a readable .xlsx workbook ({error}); save it again, or as CSV") from error


def _worksheets(raw: bytes, values: bool) -> list[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=values).worksheets


def _worksheet_rows(values: Any, formulas: Any, path: Path) -> list[Row]:
    rows, count = [], 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # other programs often record them wrongly
    for line, pair in enumerate(zip(values.values, formulas.values, strict=True), 1):
        rows.append((line, [_cell(formula if value is None else value) for value, formula in zip(*pair, strict=True)]))
        if (count := count + len(pair[0]) + 1) > MAX_CELLS:
            raise LimitError(f"{path} has a sheet of more than {MAX_CELLS:,} cells; save just the data as CSV")
    return _trimmed(rows)


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else str(value)


def _trimmed(rows: list[Any]) -> list[Row]:
    for _, cells in rows:
        cells[:] = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
        while cells and cells[-1] == "":
            cells.pop()
    return rows

"""Workbooks: xlsx, xlsb, xls and ods. Calamine reads the values, and `xlsx` adds what it loses."""

import io
import re
import zipfile
from typing import Any

from trom._support.text import name_key
from trom.errors import DataError, LimitError, TromError
from trom.readers.sources.sheet import Sheet, sheet_of
from trom.readers.sources.xlsx import Place, check_size, faulty_cells

_MAX_UNPACKED = 500 * 10**6  # bytes; a small archive can unpack to more than the memory holds
_ODS_WITHOUT_VALUE = re.compile(rb"<table:table-cell(?![^>]*office:value-type)[^>]*table:formula=")


def workbook_sheets(raw: bytes, wanted: str | None) -> list[Sheet]:
    """All sheets, or the one that is `wanted`."""
    try:
        return _sheets(raw, wanted)
    except (TromError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        if "password" in str(error).lower():
            raise DataError("this workbook has a password; save it without one") from error
        message = f"this is not a readable workbook ({error}); save it again, or as CSV"
        raise DataError(message) from error


def _sheets(raw: bytes, wanted: str | None) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    archive = _checked_archive(raw) if raw.startswith(b"PK") else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets = []
    for name in _chosen(names, wanted):
        corrections = faulty_cells(archive, name) if archive else {}
        sheets.append(sheet_of(_values(book.get_sheet_by_name(name), corrections), name))
    return sheets


def _chosen(names: list[str], wanted: str | None) -> list[str]:
    if wanted in names:
        return [wanted]
    chosen = [name for name in names if wanted is None or name_key(name) == name_key(wanted)]
    if not chosen:
        raise DataError(f"it has no sheet called {wanted!r}, only {', '.join(map(repr, names))}")
    return chosen


def _checked_archive(raw: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
        raise LimitError(
            f"it unpacks to more than {_MAX_UNPACKED // 10**6} MB; save the data's sheet as CSV"
        )
    is_ods = "content.xml" in archive.namelist()
    if is_ods and _ODS_WITHOUT_VALUE.search(archive.read("content.xml")):
        raise DataError(
            "it has formulas that were never calculated; "
            "open and save the workbook, to calculate them"
        )
    return archive


def _values(sheet: Any, corrections: dict[Place, str]) -> list[list[Any]]:
    check_size(Place(*(sheet.end or (0, 0))))
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), text in corrections.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for first, last in sheet.merged_cell_ranges or ():
        _fill_merged(rows, Place(*first), Place(*last))
    return rows


def _fill_merged(rows: list[list[Any]], first: Place, last: Place) -> None:
    """A merged cell stands for each of its places, but a number must not count twice in a row."""
    if first.row >= len(rows) or first.column >= len(rows[first.row]):
        return
    value = rows[first.row][first.column]
    span = min(last.column + 1, len(rows[first.row])) - first.column
    width = span if isinstance(value, str) else 1
    last_row = last.row if span == 1 else first.row
    for cells in rows[first.row : last_row + 1]:
        cells[first.column : first.column + width] = [value] * width

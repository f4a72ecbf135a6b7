"""Workbooks: xlsx, xlsb, xls and ods. Calamine reads the values, and `xlsx` adds what it loses."""

import io
import re
import zipfile
from datetime import date, datetime
from typing import Any

from trom._support.text import name_key
from trom.errors import DataError, LimitError, TromError
from trom.readers.sources.sheet import Percentage, Sheet, sheet_of
from trom.readers.sources.xlsx import Details, Place, check_size, details_of

_MAX_UNPACKED = 500 * 10**6  # bytes; a small archive can unpack to more than the memory holds
_EPOCHS = (datetime(1899, 12, 31), datetime(1904, 1, 1))  # day 0 of the two calendars
_MAX_DAYS = 60  # from there on, the first calendar counts a leap day that never was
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
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = _checked_archive(raw) if raw.startswith(b"PK") else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    sheets = []
    for name in _chosen(names, wanted):
        details = details_of(archive, name)
        sheet = sheet_of(_values(book.get_sheet_by_name(name), details), name)
        sheets.append(sheet._replace(is_hidden=name not in visible))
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


def _values(sheet: Any, details: Details) -> list[list[Any]]:
    check_size(Place(*(sheet.end or (0, 0))))
    rows = sheet.to_python(skip_empty_area=False)
    _restore_durations(rows)
    for row, column in details.percentages:
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percentage(rows[row][column])
    for (row, column), text in details.faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for first, last in sheet.merged_cell_ranges or ():
        _fill_merged(rows, Place(*first), Place(*last))
    return rows


def _restore_durations(rows: list[list[Any]]) -> None:
    """In the format h:mm, 36 hours arrive as noon on the second day of the workbook's calendar."""
    dates = {
        Place(row, column): value
        for row, cells in enumerate(rows)
        for column, value in enumerate(cells)
        if isinstance(value, date)
    }
    for epoch in _EPOCHS:
        elapsed = {
            place: datetime.fromisoformat(value.isoformat()) - epoch
            for place, value in dates.items()
        }
        calendars = {
            place.column for place, span in elapsed.items() if not 0 <= span.days < _MAX_DAYS
        }
        for place, span in elapsed.items():
            if place.column not in calendars:
                minutes, seconds = divmod(span.total_seconds(), 60)
                rows[place.row][place.column] = (
                    f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
                )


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

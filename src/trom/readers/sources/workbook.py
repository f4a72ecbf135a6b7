"""Workbooks: xlsx, xlsb, xls and ods.

Calamine reads the values. It gives an empty cell or 0 for a spreadsheet error and for a formula that was never
calculated, so those are looked up in the workbook's XML.
"""

import io
import posixpath
import re
import zipfile
from html import unescape
from typing import Any
from xml.etree import ElementTree

from trom._support.text import name_key
from trom.errors import DataError, LimitError, TromError
from trom.readers.sources.sheet import Sheet, sheet_of

MAX_CELLS = 20_000_000
_MAX_UNPACKED = 500 * 10**6
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_SPECIAL = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*?\br="(?P<letters>[A-Z]+)(?P<row>\d+)")(?=(?:[^>]*?\bt="(?P<type>\w+)")?)[^>]*(?<!/)>\s*'
    rb"(?:<(?:\w+:)?f\b[^>]*?(?:/>|>(?P<formula>[^<]*)</[^>]*>)(?P<calculated>)|(?=<(?:\w+:)?v>#))"
    rb"\s*(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)
_ODS_WITHOUT_VALUE = re.compile(rb"<table:table-cell(?![^>]*office:value-type)[^>]*table:formula=")

Place = tuple[int, int]


def workbook_sheets(raw: bytes, wanted: str | None) -> list[Sheet]:
    """All sheets, or the one that is `wanted`."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    try:
        archive = _checked_archive(raw) if raw.startswith(b"PK") else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        chosen = [name for name in names if name == wanted]
        chosen = chosen or [name for name in names if wanted is None or name_key(name) == name_key(wanted)]
        if not chosen:
            raise DataError(f"it has no sheet called {wanted!r}, only {', '.join(map(repr, names))}")
        parts = _sheet_parts(archive) if archive and "xl/workbook.xml" in archive.namelist() else {}
        sheets = []
        for name in chosen:
            faults = _faulty_cells(archive, parts[name]) if archive and parts else {}
            sheets.append(sheet_of(_values(book.get_sheet_by_name(name), faults), name))
        return sheets
    except (TromError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        if "password" in str(error).lower():
            raise DataError("this workbook has a password; save it without one") from error
        raise DataError(f"this is not a readable workbook ({error}); save it again, or as CSV") from error


def _checked_archive(raw: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
        raise LimitError(f"it unpacks to more than {_MAX_UNPACKED // 10**6} MB; save the data's sheet as CSV")
    if "content.xml" in archive.namelist() and _ODS_WITHOUT_VALUE.search(archive.read("content.xml")):
        raise DataError("it has formulas that were never calculated; open and save the workbook, to calculate them")
    return archive


def _values(sheet: Any, faults: dict[Place, str]) -> list[list[Any]]:
    _check_size(*(sheet.end or (0, 0)))
    rows = sheet.to_python(skip_empty_area=False)
    for (row, column), text in faults.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = text
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            # A merged cell stands for each of its places, but one measured number must not count twice in a row.
            value, right = rows[top][left], min(right, len(rows[top]) - 1)
            width = right + 1 - left if isinstance(value, str) else 1
            for cells in rows[top : bottom + 1 if left == right or top == bottom else top + 1]:
                cells[left : left + width] = [value] * width
    return rows


def _check_size(rows: int, columns: int) -> None:
    if (rows + 1) * (columns + 1) > MAX_CELLS:
        raise LimitError(f"a sheet spans more than {MAX_CELLS:,} cells; delete stray cells, or save the data as CSV")


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The file in an xlsx archive that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
    return {
        sheet.get("name", ""): targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    }


def _faulty_cells(archive: zipfile.ZipFile, part: str) -> dict[Place, str]:
    """Errors such as #DIV/0!, and the text of each formula that has no value."""
    xml = archive.read(part)
    if filled := _FILLED.findall(xml):  # calamine would first allocate the whole rectangle
        _check_size(int(filled[-1][1]) - 1, max(map(_column_number, {letters for letters, _ in filled})))
    if not re.search(rb't="e"|<(\w+:)?f[ >/]', xml):
        return {}
    cells = list(_SPECIAL.finditer(xml))
    # Libraries that cannot calculate store 0 for every formula, and ask the spreadsheet to calculate on loading.
    pending = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    calculated = {cell["letters"] for cell in cells if cell["value"] not in (None, b"", b"0")}
    faults = {}
    for cell in cells:
        place = int(cell["row"]) - 1, _column_number(cell["letters"])
        placeholder = pending and cell["value"] == b"0" and cell["letters"] not in calculated
        if cell["type"] == b"e":
            faults[place] = (cell["value"] or b"#VALUE!").decode()
        elif cell["calculated"] is not None and (placeholder or (not cell["value"] and cell["type"] != b"str")):
            faults[place] = "=" + unescape((cell["formula"] or b"...").decode())
    return faults


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters))) - 1

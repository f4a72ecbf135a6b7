"""What only the XML of an xlsx workbook shows.

Calamine gives an empty cell or 0 for a spreadsheet error, and for a formula that was never
calculated. Nor does it tell which numbers are shown as percentages. Sheets can be large, so they
are searched with patterns and not parsed.
"""

import posixpath
import re
from html import unescape
from typing import NamedTuple
from xml.etree import ElementTree
from zipfile import ZipFile

from trom.errors import LimitError

MAX_CELLS = 20_000_000  # about 1 GB as Python objects

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_FORMULA_OR_ERROR = re.compile(
    rb'<(?:\w+:)?c (?=[^>]*?\br="(?P<letters>[A-Z]+)(?P<row>\d+)")'
    rb'(?=(?:[^>]*?\bt="(?P<type>\w+)")?)[^>]*(?<!/)>\s*'
    rb"(?:(?P<formula_tag><(?:\w+:)?f\b)[^>]*?(?:/>|>(?P<formula>[^<]*)</[^>]*>)"
    rb"|(?=<(?:\w+:)?v>#))"
    rb"\s*(?:<(?:\w+:)?v>(?P<value>[^<]*))?"
)


class Place(NamedTuple):
    """Of a cell, counted from 0."""

    row: int
    column: int


def check_size(last: Place) -> None:
    if (last.row + 1) * (last.column + 1) > MAX_CELLS:
        raise LimitError(
            f"a sheet spans more than {MAX_CELLS:,} cells; "
            "delete stray cells, or save the data as CSV"
        )


class Details(NamedTuple):
    faults: dict[Place, str]  # errors such as #DIV/0!, and each formula that has no value
    percentages: list[Place]


def details_of(archive: ZipFile | None, sheet_name: str) -> Details:
    """There are none in other kinds of workbook."""
    if archive is None or "xl/workbook.xml" not in archive.namelist():
        return Details({}, [])
    xml = _sheet_xml(archive, sheet_name)
    _check_extent(xml)
    return Details(_faults(archive, xml), _percentages(archive, xml))


def _percentages(archive: ZipFile, xml: bytes) -> list[Place]:
    if "xl/styles.xml" not in archive.namelist():
        return []
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes: dict[str | None, str] = {"9": "0%", "10": "0.00%"}  # built in
    for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
        # A quoted or escaped sign is mere text, and does not scale the number.
        code = re.sub(r'"[^"]*"|[\\_*].', "", number_format.get("formatCode", ""))
        codes[number_format.get("numFmtId")] = code
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    numbers = [b"%d" % k for k, style in cell_styles if "%" in codes.get(style.get("numFmtId"), "")]
    if not numbers:
        return []
    cell = rb'<(?:\w+:)?c (?=[^>]*?\bs="(?:%b)")[^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>'
    found = re.findall(cell % b"|".join(numbers), xml)
    return [Place(int(row) - 1, _column_number(letters)) for letters, row in found]


def _faults(archive: ZipFile, xml: bytes) -> dict[Place, str]:
    if not re.search(rb't="e"|<(\w+:)?f[ >/]', xml):
        return {}
    cells = list(_FORMULA_OR_ERROR.finditer(xml))
    # Libraries that cannot calculate store 0 for every formula, and leave the rest to the loading.
    is_pending = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    calculated = {cell["letters"] for cell in cells if cell["value"] not in (None, b"", b"0")}
    faults = {}
    for cell in cells:
        place = Place(int(cell["row"]) - 1, _column_number(cell["letters"]))
        is_placeholder = is_pending and cell["value"] == b"0" and cell["letters"] not in calculated
        lacks_value = not cell["value"] and cell["type"] != b"str"
        if cell["type"] == b"e":
            faults[place] = (cell["value"] or b"#VALUE!").decode()
        elif cell["formula_tag"] and (is_placeholder or lacks_value):
            faults[place] = "=" + unescape((cell["formula"] or b"...").decode())
    return faults


def _sheet_xml(archive: ZipFile, name: str) -> bytes:
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    sheet = next(sheet for sheet in workbook.iterfind(".//{*}sheet") if sheet.get("name") == name)
    link_id = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return archive.read(posixpath.join("/xl", targets[link_id]).removeprefix("/"))


def _check_extent(xml: bytes) -> None:
    """Calamine would allocate the whole rectangle before it could be asked for its size."""
    cells = _FILLED_CELL.findall(xml)
    if cells:
        _, last_row = cells[-1]
        columns = {letters for letters, _ in cells}
        check_size(Place(int(last_row) - 1, max(map(_column_number, columns))))


def _column_number(letters: bytes) -> int:
    """0 for A, 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1

"""Finding the table in a sheet: where its rows start, and which cell holds what."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from trom.data.cells import Cell, Row, Sheet
from trom.data.layout import Layout
from trom.data.text import name_key, parse_number
from trom.errors import DataError

_SEARCHED_LINES = 1000
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#{3,})")
_UNIT = re.compile(r"\s*(\([^()]*\)|\[[^][]*\])$")


class Table(NamedTuple):
    sheet: Sheet
    rows: list[Row]
    width: int
    label: int | None  # the index's column
    values: list[int]
    sigmas: Sequence[int] = ()


def find_table(sheets: list[Sheet], layout: Layout) -> Table:
    """By the header that has all the layout's names or, in a file with no names, by the table's shape."""
    names = [*layout.columns, *([layout.index] if layout.index else [])]
    headers = [
        (len(places), sheet, row, places)
        for sheet in sheets
        for row, (_, cells) in enumerate(sheet.rows[:_SEARCHED_LINES])
        if (places := _places(_headings(cells, sheet), names)) and _has_numbers_below(sheet, row)
    ]
    if not headers:
        return _by_shape(sheets, layout)
    most = max(header[0] for header in headers)
    best = [header for header in headers if header[0] == most]
    _, sheet, row, places = best[0]
    if len(titles := {header[1].name for header in best}) > 1:
        raise DataError(
            f"the sheets {', '.join(map(repr, sorted(titles)))} all have these columns; choose one with --sheet"
        )
    line, headings = sheet.rows[row][0], _headings(sheet.rows[row][1], sheet)
    absent = [name for name in names if name not in places]
    # Without its index, a table is taken in order only if no other column could be that index.
    if absent and (absent != [layout.index] or sum(map(bool, headings)) > len(places)):
        raise DataError(
            f"line {line}: no column is called {absent[0]!r}; the header has {', '.join(filter(None, headings))}. "
            "Rename one, or add it with empty cells if it was not measured"
        )
    sigma_names = [f"{name}_sigma" for name in layout.columns]
    sigmas = _places(headings, sigma_names)
    for name, found in (places | sigmas).items():
        if len(found) > 1:
            raise DataError(f"line {line}: {len(found)} columns are called {name!r}; rename all but one")
    if sigmas and (lacking := [name for name in sigma_names if name not in sigmas]):
        raise DataError(f"line {line}: there is no column {lacking[0]!r}; give a sigma for all columns or for none")
    index = places[layout.index][0] if layout.index in places else None
    values, errors = [places[name][0] for name in layout.columns], [found[0] for found in sigmas.values()]
    return Table(sheet, sheet.rows[row + 1 :], len(headings), index, values, errors)


def is_number(cell: Cell) -> bool:
    """In either convention; an empty cell or a mark of absence is none."""
    values = [cell] if isinstance(cell, float) else [parse_number(cell, mark) for mark in ".,"]
    return any(value is not None and value == value for value in values)


def is_comment(cells: list[Cell]) -> bool:
    first = str(cells[0]) if cells else ""
    return first.startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(first)


def _headings(cells: list[Cell], sheet: Sheet) -> list[str]:
    headings = [f"{cell:g}" if isinstance(cell, float) else cell for cell in cells]
    if is_comment(cells):
        headings[0] = headings[0].lstrip("#%/ ")
    if sheet.delimiter == " ":  # "# t y", "Data: y x" and "t (s) y (m)" have words that head no column
        return [word for word in headings if _UNIT.sub("", word) and not word.endswith(":")]
    return headings


def _places(headings: list[str], names: list[str]) -> dict[str, list[int]]:
    """An exact match wins, so that columns t and T can both exist; then any case, then without a unit."""
    places: dict[str, list[int]] = {}
    for key in (str, name_key, lambda text: name_key(_UNIT.sub("", text))):
        taken = {place for found in places.values() for place in found}
        keys = [None if place in taken else key(heading) for place, heading in enumerate(headings)]
        for name in names:
            if name not in places and key(name) in keys:
                places[name] = [place for place, other in enumerate(keys) if other == key(name)]
    return {name: places[name] for name in names if name in places}


def _has_numbers_below(sheet: Sheet, row: int) -> bool:
    """A title may mention the names too, but no numbers follow it directly."""
    below = [cells for _, cells in sheet.rows[row + 1 : row + 50] if cells and not is_comment(cells)]
    names = set(map(str, sheet.rows[row][1]))
    for cells in below[:3]:
        if any(map(is_number, cells)):
            return True
        if {name_key(str(cell)) for cell in cells} & set(map(name_key, names)) - {""}:
            return False
    return False


def _by_shape(sheets: list[Sheet], layout: Layout) -> Table:
    """The columns in the layout's order, with or without the index before them."""
    rows, columns = layout.shape
    tables = []
    for sheet in sheets:
        body = [(line, cells) for line, cells in sheet.rows if not is_comment(cells)]
        numeric = [number for number, (_, cells) in enumerate(body) if cells and all(map(_is_value, cells))]
        if not numeric:
            continue
        above = [cells for _, cells in body[: numeric[0]] if cells]
        body = body[numeric[0] : numeric[-1] + 1]
        width = max(len(cells) for _, cells in body)
        if layout.columns and above and len(above[-1]) == width > 1:
            continue  # a header of other names: its order may be another too
        if len(body) == 1 and width == rows * columns and width > columns + 1:
            cells = body[0][1]
            body, width = [(body[0][0], cells[at : at + columns]) for at in range(0, width, columns)], columns
        indexed = width == columns + 1
        if indexed or width == columns:
            tables.append(Table(sheet, body, width, 0 if indexed else None, list(range(indexed, width))))
    if len({table.sheet.name for table in tables}) > 1:
        raise DataError("several sheets hold a table of numbers; choose one with --sheet")
    if tables:
        # One column of decimal commas also looks like an index and a column; the index must then be ours.
        return min(
            tables,
            key=lambda table: (
                -len(table.rows),
                table.label is not None and not _has_our_index(table, layout),
            ),
        )
    first = next(((line, cells) for line, cells in sheets[-1].rows if cells), None) if sheets else None
    if first is None:
        raise DataError("the file is empty")
    wanted = ", ".join(filter(None, [layout.index, *layout.columns])) or "one column of values"
    raise DataError(
        f"line {first[0]} starts with {' '.join(map(str, first[1]))[:60]!r}, and no table of {wanted} follows; "
        "name the columns in a header line, with the numbers below it"
    )


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or parse_number(str(cell)) is not None


def _has_our_index(table: Table, layout: Layout) -> bool:
    labels = {parse_number(str(cells[0])) for _, cells in table.rows if cells}
    return table.sheet.delimiter != "," or labels <= set(layout.at)

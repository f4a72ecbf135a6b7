"""Which cells of a table count: the observations that the options `where` and `missing` leave."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trom._support.text import name_key, split_unit
from trom.errors import DataError
from trom.readers.advice import Answer, Question, renaming
from trom.readers.notes import Notes, listed
from trom.readers.options import as_list
from trom.readers.records import Mask
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.meaning import MEASURED, Role
from trom.readers.tables.numbers import rough_numbers
from trom.readers.tables.row_labels import filled_down
from trom.readers.tables.table import Table

# A number other than 0 marks a row as an event, such as a dose. The most explicit come first.
_EVENT_COLUMNS = ("mdv", "evid")
_DOSE_COLUMNS = ("amt", "amount", "dose")
_FLAG = re.compile(
    r"exclu.*|omit|outlier|flag.*|cens(ored)?|b[lq]{2}|(in)?valid|include|use|keep|qc"
)


def selected(table: Table, where: Mapping[str, Any], notes: Notes) -> Table | None:
    """With the rows that have one of the wanted values in each named column, or None if none do."""
    if not where:
        return table
    headings = list(table.headings)
    cells = list(table.cells)
    for place in table.places(Role.RUN, Role.VARIABLE, Role.REPLICATE, Role.DATE):
        if not headings[place].keeps_gaps:
            cells[place] = filled_down(cells[place])  # the row with the label may be left out
    is_kept = np.ones(len(table.lines), bool)
    for name, values in where.items():
        place = _place_of(str(name), table)
        wanted = set(map(_comparable, as_list(values)))
        matches = {cell: _comparable(cell) in wanted for cell in set(cells[place])}
        is_kept &= [matches[cell] for cell in cells[place]]
        may_name_runs = len(wanted) > 1 and not _FLAG.fullmatch(name_key(headings[place].key))
        if headings[place].role is Role.UNKNOWN and not may_name_runs:
            headings[place] = headings[place]._replace(role=Role.CONSUMED)
        notes.used("with the rows where {}", [f"{name} is {listed(as_list(values))}"])
    rows = np.flatnonzero(is_kept).tolist()
    if not rows:
        return None
    return replace(
        table,
        block=table.block.with_rows(rows),
        headings=headings,
        cells=[tuple(column[row] for row in rows) for column in cells],
    )


def without_codes(table: Table, missing: Any, notes: Notes) -> Table:
    """With empty cells in place of the values and sigmas that are one of the `missing` codes."""
    if missing is None:
        return table
    codes = set(map(_comparable, as_list(missing)))
    cells = list(table.cells)
    for place in table.places(*MEASURED):
        found = [cell for cell in dict.fromkeys(cells[place]) if _comparable(cell) in codes]
        cells[place] = tuple("" if cell in found else cell for cell in cells[place])
        notes.unused("took {} for a missing value", map(as_text, found))
    return replace(table, cells=cells)


def no_rows(tables: list[Table], where: Mapping[str, Any]) -> DataError:
    table = tables[0]
    contents = [
        f"{name} has {listed(map(as_text, table.cells[_place_of(str(name), table)]))}"
        for name in where
    ]
    return DataError(f"no row has the values that --where asks for; {'; '.join(contents)}")


def _place_of(name: str, table: Table) -> int:
    """By the heading as it stands, in any spelling, without its unit, or as `column 3`."""
    texts = [heading.text for heading in table.headings]
    keys = [name_key(text) for text in texts]
    unitless = [name_key(split_unit(heading.key)[0]) for heading in table.headings]
    numbered = [f"column{place + 1}" for place in range(len(texts))]
    key = name_key(name)
    for wanted, spellings in ((name, texts), (key, keys), (key, unitless), (key, numbered)):
        if spellings.count(wanted) == 1:
            return spellings.index(wanted)
    raise DataError(
        f"line {table.block.line}: --where needs one column called {name!r}, "
        f"and the header has {listed(filter(None, texts), 20)}"
    )


def _comparable(value: Any) -> Cell:
    """So that 0, "0" and "0.0" are equal, and so are True and "TRUE"."""
    text = "" if value is None else str(value).strip()
    number = rough_numbers([text])[0]
    if not np.isnan(number):
        return float(number)
    return text.lower() if text.lower() in ("true", "false") else text


def with_marks_checked(table: Table, notes: Notes) -> Table:
    """Ask about values in rows that a column marks as events. Such a column names no runs."""
    keys = {
        place: name_key(split_unit(table.headings[place].key)[0])
        for place in table.places(Role.UNKNOWN)
    }
    headings = list(table.headings)
    for key in (*_EVENT_COLUMNS, *_DOSE_COLUMNS):
        for place in [place for place in keys if keys[place] == key]:
            is_marked = np.nan_to_num(rough_numbers(table.cells[place])) != 0
            if not is_marked.any() or (key in _DOSE_COLUMNS and is_marked.all()):
                continue
            values = np.array([rough_numbers(table.cells[k]) for k in table.places(Role.VALUE)])
            if key in _DOSE_COLUMNS and np.nan_to_num(values[:, is_marked]).any():
                continue  # a dose beside measured values describes them
            has_value = is_marked & ~np.isnan(values).all(axis=0)
            if has_value.any():
                raise _events(table, place, is_marked, table.lines[has_value.argmax()])
            headings[place] = headings[place]._replace(role=Role.IGNORED)
    for place, key in keys.items():
        if _FLAG.fullmatch(key) and len(set(table.cells[place])) > 1:
            notes.warn(
                f"The column {table.name(place)!r} may mark rows to leave out, but all were "
                "fitted. --where keeps the rows with a given value."
            )
    return replace(table, headings=headings)


def _events(table: Table, place: int, is_marked: Mask, line: int) -> Question:
    name = table.name(place)
    cells: Sequence[Cell] = table.cells[place]
    others = {
        _comparable(cell): as_text(cell)
        for cell, mark in zip(cells, is_marked, strict=True)
        if not mark
    }
    return Question(
        f"line {line}: {name!r} marks the row as no observation, yet it has a value",
        Answer("to leave such rows out, give {}", [{"where": {name: list(others.values())}}]),
        renaming("to fit them too, give {}", {name: ""}),
    )

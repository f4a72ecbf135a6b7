"""The three sources of an entry's index: a column, the number in its name, or its row's order."""

import re
from contextlib import suppress
from dataclasses import replace
from string import ascii_letters

import numpy as np

from trom._support.arrays import Array
from trom._support.time_units import seconds_in
from trom.errors import DataError
from trom.readers.advice import Answer, Question
from trom.readers.notes import Notes
from trom.readers.records import Integers, occurrences
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.meaning import MEASURED, Meaning, Role
from trom.readers.tables.numbers import UndecidedMark, counts_rows, decimal_mark
from trom.readers.tables.table import Table
from trom.readers.tables.time_cells import is_time_of_day
from trom.readers.tables.times import IndexReader
from trom.readers.time_range import problem_unit
from trom.runners.layout import Layout


def index_from_column(
    table: Table, place: int, rows: Integers, reader: IndexReader, mark: str
) -> Array:
    """Of these `rows`. A column of dates, or one with the unit, completes the times."""
    cells = [table.cells[place][row] for row in rows.tolist()]
    for other in table.places(Role.DATE, Role.UNIT):
        texts = [as_text(table.cells[other][row]) for row in rows]
        is_about_time = other == place + 1 or "time" in table.name(other).lower()
        if table.headings[other].role is Role.DATE and is_time_of_day(cells[0]):
            cells = _with_dates(cells, texts)
        elif is_about_time and all(map(seconds_in, texts)):
            pairs = zip(cells, texts, strict=True)
            cells = ["" if cell == "" else f"{as_text(cell)} {unit}" for cell, unit in pairs]
    return reader.read(cells, np.array(table.lines)[rows], table.headings[place], mark)


def with_whole_dates(table: Table, date_format: str | None) -> Table:
    """A date with several parts, as in "%Y %m %d", may go on in the columns after the index."""
    headings = list(table.headings)
    cells = list(table.cells)
    for place in table.places(Role.INDEX):
        missing = len((date_format or "").split()) - len(as_text(cells[place][0]).split())
        rest = range(place + 1, place + 1 + missing)
        if rest and set(rest) <= set(table.places(Role.UNKNOWN)):
            parts = zip(*cells[place : rest.stop], strict=True)
            cells[place] = tuple(" ".join(map(as_text, row)).strip() for row in parts)
            for other in rest:
                headings[other] = headings[other]._replace(role=Role.CONSUMED)
    return replace(table, headings=headings, cells=cells)


def _with_dates(times: list[Cell], dates: list[str]) -> list[Cell]:
    """A date holds until the next."""
    moments = []
    latest = dates[-1]
    for date, time in zip(dates, times, strict=True):
        latest = date or latest
        moments.append(f"{latest} {time}" if time else time)
    return moments


def index_from_names(
    numbers: np.ndarray, table: Table, reader: IndexReader, mark: str, notes: Notes
) -> Array:
    """`numbers` has for each entry the text of a time or a label, such as the 0.5 of `A_0.5`."""
    layout = reader.layout
    texts, positions = np.unique(numbers.astype(str), return_inverse=True)
    corner = [table.headings[place] for place in table.places(Role.VARIABLE, Role.RUN)]
    with_unit = next((heading for heading in corner if heading.unit), Meaning())
    with suppress(UndecidedMark):  # names are typed, so their mark may differ from the cells'
        amounts = ((0, text.rstrip(ascii_letters)) for text in texts)
        mark = decimal_mark(amounts, ";" if mark == "," else "")
    header_line = max(table.lines[0] - 1, 1)
    index = reader.read(texts.tolist(), [header_line] * len(texts), with_unit, mark)

    example = next((heading for heading in table.headings if heading.number), None)
    if example and example.number.isdigit() and not reader.unit_was_given:
        has_corner = any(re.search(r"\w", heading.text) for heading in corner)
        are_called_times = has_corner and example.text == example.number
        if not are_called_times and _may_be_counts(index, layout):
            units = [{"time_unit": unit} for unit in (problem_unit(layout), "h") if unit]
            raise Question(
                f"headings such as {example.text!r} may only count the columns; "
                f"if so, add the column {layout.index!r}",
                Answer("if they are times, give their unit, as {}", units),
            )
    notes.used(f"with {layout.index} from the names")
    return index[positions]


def _may_be_counts(index: Array, layout: Layout) -> bool:
    """Whether they run 1, 2, 3, where the problem's times do not."""
    own = np.unique(layout.keys[(index.min() <= layout.keys) & (layout.keys <= index.max())])
    return (
        layout.numeric and counts_rows(np.sort(index)) and not np.array_equal(own, np.sort(index))
    )


def index_from_order(
    curve: Integers, lines: Integers, table: Table, layout: Layout, notes: Notes
) -> Array:
    """The k-th entry of each `curve` is the problem's k-th row.

    An empty line is a gap or mere spacing: whichever gives the right count.
    """
    row_count = len(layout.at)
    counts = np.bincount(curve)
    has_remarks = any(title for start, title in table.block.titles.items() if start)
    is_one_run = len(counts) == len(table.places(*MEASURED))
    if (counts == row_count).all():
        rows = occurrences(curve)
    elif np.ptp(lines) + 1 == row_count and is_one_run and not has_remarks:
        notes.used("with empty lines as missing values")
        rows = lines - lines.min()
    else:
        advice = f", or add the column {layout.index!r}" if layout.index else ""
        raise DataError(
            f"line {lines.max()}: the table has {counts[counts != row_count][0]} rows and the "
            f"surrogate {row_count}; write NaN for a missing value{advice}"
        )
    notes.used("with the rows in the problem's order")
    return layout.keys[rows]

"""The cells of a block as entries: numbers, each with its labels."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from string import ascii_letters

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.errors import DataError
from trom.readers.account import Account
from trom.readers.records import Arrays, Integers, kinds, occurrences
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.columns import Columns
from trom.readers.tables.names import Role
from trom.readers.tables.numbers import (
    CellError,
    Numbers,
    UndecidedMark,
    counts_rows,
    decimal_mark,
    read_numbers,
)
from trom.readers.tables.rows import Rows
from trom.readers.tables.times import Times, seconds_in
from trom.runners.layout import Layout


@dataclass
class Entries(Arrays):
    """Like records, but a sigma is an entry of its own, as it may stand in another column, row or sheet."""

    section: Integers
    label: NDArray[np.object_]  # of the run, as far as the block shows it
    column: Integers
    index: Array
    value: Array
    is_sigma: NDArray[np.bool_]
    line: Integers

    def columns_with_values(self) -> set[int]:
        return set(np.unique(self.column[~self.is_sigma]).tolist())


def together(parts: list[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def cells_with_numbers(table: Columns) -> Iterator[tuple[int, Cell]]:
    for place in table.places(Role.VALUE, Role.SIGMA, Role.INDEX):
        yield from zip(table.lines, table.cells[place], strict=True)


def entries_of(table: Columns, rows: Rows, times: Times, mark: str, account: Account) -> Entries:
    """One for each cell of values or sigmas, in the rows that hold a variable of the problem."""
    places = table.places(Role.VALUE, Role.SIGMA)
    headings = [table.headings[place] for place in places]
    wanted = np.flatnonzero(np.array([each.role is not Role.UNKNOWN for each in rows.variables])[rows.variable])
    heading, row = np.repeat(np.arange(len(places)), len(wanted)), np.tile(wanted, len(places))
    variable, lines, positions = rows.variable[row], np.array(table.lines)[row], wanted.tolist()

    def either(of: str, empty: object) -> np.ndarray:
        """For each entry, what its heading says, or else what its row says."""
        from_heading, from_row = (
            np.array([getattr(each, of) for each in source], object) for source in (headings, rows.variables)
        )
        return np.where((from_heading != empty)[heading], from_heading[heading], from_row[variable])

    column = either("column", None)
    if (unnamed := column == np.array(None)).any() and times.layout.shape[1] > 1:
        raise DataError(f"line {lines[unnamed][0]}: nothing says which of the problem's columns this row holds")
    numbers = read_numbers([table.cells[place][at] for place in places for at in positions], lines, mark)
    runs, groups = np.array(rows.run.texts, object)[rows.run.codes[row]], either("group", "")
    entries = Entries(
        rows.section[row],
        np.where(runs == "", groups, np.where(groups == "", runs, runs + ", " + groups)) if groups.any() else runs,
        np.where(unnamed, 0, column).astype(np.intp),
        np.full(len(row), np.nan),
        numbers.values,
        either("role", Role.VALUE) == np.array(Role.SIGMA),
        lines,
    )
    if table.index_of:
        indexes = {place: _index(table, place, wanted, times, mark) for place in set(table.index_of.values())}
        entries.index[:] = np.concatenate([indexes[table.index_of[place]] for place in places])
    elif (written := either("number", "")).any():
        entries.index[:] = _index_in_names(written, table, times, mark, account)
    else:
        entries.index[:] = _in_order(entries, heading, times.layout, table.has_remarks, account)
        account.used("with the rows in the problem's order")
    _note_cells(entries, numbers, [table.cells[places[heading[at]]][row[at]] for at in numbers.unmeasured], account)
    return _indexed(_with_sigmas(entries, numbers, times.layout, account), times.layout)


def _index(table: Columns, place: int, wanted: Integers, times: Times, mark: str) -> Array:
    """A column of dates, or one with the unit, completes the times."""
    cells: list[Cell] = [table.cells[place][at] for at in wanted.tolist()]
    for other in table.places(Role.DATE, Role.UNIT):
        extras = [as_text(table.cells[other][at]) for at in wanted]
        if table.headings[other].role is Role.DATE and ":" in str(cells[0]) and " " not in str(cells[0])[:-3]:
            for at, date in enumerate(extras):
                extras[at] = date or extras[at - 1]
            cells = [cell and f"{date} {cell}" for date, cell in zip(extras, cells, strict=True)]
        elif all(map(seconds_in, extras)) and (other == place + 1 or "time" in table.name(other).lower()):
            cells = [
                cell if cell == "" else f"{as_text(cell)} {unit}" for cell, unit in zip(cells, extras, strict=True)
            ]
    return times.read(cells, np.array(table.lines)[wanted], table.headings[place].unit, mark)


def _index_in_names(written: np.ndarray, table: Columns, times: Times, mark: str, account: Account) -> Array:
    texts, positions = np.unique(written.astype(str), return_inverse=True)
    corner = [each for each in table.headings if each.role in (Role.VARIABLE, Role.RUN)]
    unit = next((each.unit for each in corner if each.unit), "")
    with suppress(UndecidedMark):  # names are typed, so their decimal mark may differ from the cells'
        mark = decimal_mark(((0, text.rstrip(ascii_letters)) for text in texts), ";" if mark == "," else "")
    index = times.read(texts.tolist(), [max(table.lines[0] - 1, 1)] * len(texts), unit, mark)
    example = next((each for each in table.headings if each.number), None)
    if example and example.number.isdigit() and not times.stated and _may_count(index, times.layout):
        called_times = any(re.search(r"\w", each.text) for each in corner) and example.text == example.number
        if not called_times:
            raise DataError(
                f"headings such as {example.text!r} may only count the columns; if they are times, "
                f"say so with --time-unit, and if not, add the column {times.layout.index!r}"
            )
    account.used(f"with {times.layout.index} from the names")
    return index[positions]


def _may_count(index: Array, layout: Layout) -> bool:
    """Whether they run 1, 2, 3, where the problem's times do not."""
    own = np.unique(layout.keys[(index.min() <= layout.keys) & (layout.keys <= index.max())])
    return layout.numeric and counts_rows(np.sort(index)) and not np.array_equal(own, np.sort(index))


def _in_order(entries: Entries, heading: Integers, layout: Layout, has_remarks: bool, account: Account) -> Array:
    """Without an index, an empty line is a gap or mere spacing: whichever gives the right count."""
    series = kinds(heading, entries.label, entries.column, entries.is_sigma)
    counts = np.bincount(series)
    if (counts == len(layout.at)).all():
        return layout.keys[occurrences(series)]
    if np.ptp(entries.line) + 1 == len(layout.at) and len(counts) == heading.max() + 1 and not has_remarks:
        account.used("with empty lines as missing values")
        return layout.keys[entries.line - entries.line.min()]
    raise DataError(
        f"line {entries.line.max()}: the table has {counts[counts != len(layout.at)][0]} rows and the surrogate "
        f"{len(layout.at)}; write NaN for a missing value"
        + (f", or add the column {layout.index!r}" * bool(layout.index))
    )


def _note_cells(entries: Entries, numbers: Numbers, unmeasured: list[Cell], account: Account) -> None:
    found = zip(unmeasured, entries.line[numbers.unmeasured], strict=True)
    account.unused("left out {}", (f"{cell!r} on line {line}" for cell, line in found))
    if (coded := np.isin(entries.value, (-999, -9999, -99999))).any():
        at = coded.argmax()
        account.warnings.append(
            f"Line {entries.line[at]} has {entries.value[at]:g}; if that stands for a missing value, empty the cell."
        )


def _with_sigmas(entries: Entries, numbers: Numbers, layout: Layout, account: Account) -> Entries:
    """Percentages become fractions, unless the problem's column is in percent; and each ± gives an entry."""
    scale = np.ones(len(entries.value))
    for column in np.unique(entries.column[numbers.percent]):
        own = entries.column == column
        if (bare := own & ~numbers.percent & (np.abs(entries.value) > 0)).any():
            raise DataError(
                f"line {entries.line[bare][0]} has a plain number where line {entries.line[own & numbers.percent][0]} "
                "has a percentage; write the values and standard deviations of a column alike"
            )
        if not any("%" in name for name in layout.columns[column : column + 1]):
            scale[own] = 100
            account.used("with percentages as fractions")
    entries = replace(entries, value=entries.value / scale)
    if not numbers.sigmas:
        return entries
    spread = np.array([numbers.sigmas.get(at, np.nan) for at in range(len(scale))]) / scale
    return together([entries, replace(entries, value=spread, is_sigma=np.ones(len(scale), bool))])


def _indexed(entries: Entries, layout: Layout) -> Entries:
    if (lost := np.isnan(entries.index) & ~np.isnan(entries.value)).any():
        raise CellError(
            f"line {entries.line[lost].min()}: the row has values but no {layout.index or 'index'}; "
            "fill it in or remove the row"
        )
    return entries.at(np.isfinite(entries.index))

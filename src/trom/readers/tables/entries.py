"""The cells of a table as entries: numbers, each with its labels."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.errors import DataError
from trom.readers.advice import RowError
from trom.readers.notes import Notes
from trom.readers.records import Integers, Mask, ParallelArrays, group_ids
from trom.readers.sources.sheet import Cell, Percentage
from trom.readers.tables.entry_index import index_from_column, index_from_names, index_from_order
from trom.readers.tables.meaning import MEASURED, Role
from trom.readers.tables.numbers import Numbers, read_numbers, split_limit
from trom.readers.tables.row_labels import RowLabels
from trom.readers.tables.table import Table
from trom.readers.tables.times import IndexReader
from trom.runners.layout import Layout

# As loggers and statistics programs write them.
_MISSING_CODES = (-999, -999.9, -999.25, -6999, -7999, -9999, -9999.9, -99999)


@dataclass
class Entries(ParallelArrays):
    """Like records, but a sigma is an entry of its own: it may stand in another row or sheet."""

    section: Integers
    run: NDArray[np.object_]  # its name, as far as the table shows it
    column: Integers
    index: Array
    value: Array
    side: Array  # as in `Records`
    is_sigma: Mask
    line: Integers

    def columns_with_values(self) -> set[int]:
        return set(np.unique(self.column[~self.is_sigma]).tolist())


def concatenated(parts: list[Entries]) -> Entries:
    names = [field.name for field in fields(Entries)]
    return Entries(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


def entries_of(
    table: Table,
    labels: RowLabels,
    index_reader: IndexReader,
    mark: str,
    censored: bool,
    notes: Notes,
) -> Entries:
    """One for each cell of values or sigmas, in the rows that hold a variable of the problem."""
    layout = index_reader.layout
    places = table.places(*MEASURED)
    is_known = np.array([variable.role is not Role.UNKNOWN for variable in labels.variables])
    rows = np.flatnonzero(is_known[labels.variable])
    # The entries run down one column after the other.
    place_of = np.repeat(places, len(rows))
    row_of = np.tile(rows, len(places))
    lines = np.array(table.lines)[row_of]

    def stated(field: str, default: object) -> NDArray[Any]:
        """For each entry, what its heading says, or else what its row says."""
        by_heading = np.array([getattr(each, field) for each in table.headings], object)
        by_row = np.array([getattr(each, field) for each in labels.variables], object)
        heading_says = (by_heading != default)[place_of]
        return np.where(heading_says, by_heading[place_of], by_row[labels.variable[row_of]])

    column = _columns(stated("column", None), lines, layout)
    is_sigma = stated("role", Role.VALUE) == np.array(Role.SIGMA)
    runs = np.array(labels.run.texts, object)[labels.run.codes[row_of]]
    runs = _joined(runs, stated("group", ""))
    row_list = rows.tolist()
    cells = [table.cells[place][row] for place in places for row in row_list]
    side = np.zeros(len(cells))
    for position in np.flatnonzero(~is_sigma) if censored else ():
        side[position], cells[position] = split_limit(cells[position])
    numbers = read_numbers(cells, lines, mark)

    if table.index_of:
        indexes = {
            place: index_from_column(table, place, rows, index_reader, mark)
            for place in set(table.index_of.values())
        }
        index = np.concatenate([indexes[table.index_of[place]] for place in places])
    elif stated("number", "").any():
        index = index_from_names(stated("number", ""), table, index_reader, mark, notes)
    else:
        curve = group_ids(place_of, runs, column, is_sigma)
        index = index_from_order(curve, lines, table, layout, notes)

    values = _as_shown(numbers.values, cells, column, layout)
    entries = Entries(labels.section[row_of], runs, column, index, values, side, is_sigma, lines)
    _note_odd_cells(cells, numbers, lines, notes)
    notes.used("with limits as censored values on line(s) {}", np.unique(lines[side != 0]))
    divisor = _percent_divisor(entries, numbers.is_percent, layout, notes)
    entries = replace(entries, value=entries.value / divisor)
    if numbers.sigmas:  # each ± gives one more entry
        sigmas = np.array([numbers.sigmas.get(k, np.nan) for k in range(len(cells))])
        of_sigmas = replace(entries, value=sigmas / divisor, is_sigma=np.ones(len(cells), bool))
        entries = concatenated([entries, of_sigmas])
    return _with_index_only(entries, layout)


def _columns(stated: NDArray[Any], lines: Integers, layout: Layout) -> Integers:
    """Only a problem of one column can do without its name."""
    unnamed = stated == np.array(None)
    if unnamed.any() and layout.shape[1] > 1:
        raise DataError(
            f"line {lines[unnamed][0]}: nothing says which of the problem's columns this row holds"
        )
    return np.where(unnamed, 0, stated).astype(np.intp)


def _joined(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """Two arrays of texts, with a comma where neither is empty."""
    if not second.any():
        return first
    return np.where((first == "") | (second == ""), first + second, first + ", " + second)


def _note_odd_cells(cells: list[Cell], numbers: Numbers, lines: Integers, notes: Notes) -> None:
    for position in numbers.unmeasured:
        side, _ = split_limit(cells[position])
        phrase = "left out {} (--censored fits such limits)" if side else "left out {}"
        notes.unused(phrase, [f"{cells[position]!r} on line {lines[position]}"])
    is_code = np.isin(numbers.values, _MISSING_CODES)
    if is_code.any():
        code = numbers.values[is_code][0]
        notes.warn(
            f"Line {lines[is_code][0]} has {code:g}; "
            f"if that stands for a missing value, give --missing={code:g}."
        )


def _as_shown(values: Array, cells: list[Cell], column: Integers, layout: Layout) -> Array:
    """A workbook holds 0.25 where it shows 25%. That is 25 for a column in percent."""
    in_percent = np.isin(column, [k for k, name in enumerate(layout.columns) if "%" in name])
    shown = values.copy()
    for position in np.flatnonzero(in_percent):
        if isinstance(cells[position], Percentage):
            shown[position] = float(f"{100 * values[position]:.15g}")
    return shown


def _percent_divisor(entries: Entries, is_percent: Mask, layout: Layout, notes: Notes) -> Array:
    """Percentages become fractions, unless the problem's column is in percent."""
    divisor = np.ones(len(entries.value))
    for column in np.unique(entries.column[is_percent]):
        in_column = entries.column == column
        is_bare = in_column & ~is_percent & (np.abs(entries.value) > 0)
        if is_bare.any():
            raise DataError(
                f"line {entries.line[is_bare][0]} has a plain number where "
                f"line {entries.line[in_column & is_percent][0]} has a percentage; "
                "write the values and standard deviations of a column alike"
            )
        if not layout.columns or "%" not in layout.columns[column]:
            divisor[in_column] = 100
            notes.used("with percentages as fractions")
    return divisor


def _with_index_only(entries: Entries, layout: Layout) -> Entries:
    """Without empty rows, and without labels that the surrogate lacks."""
    lacks_index = np.isnan(entries.index) & ~np.isnan(entries.value)
    if lacks_index.any():
        raise RowError(
            entries.line[lacks_index].min(),
            f"the row has values but no {layout.index or 'index'}; fill it in or remove the row",
        )
    return entries.select(np.isfinite(entries.index))

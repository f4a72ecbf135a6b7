"""Step 1 as a whole: sheets -> tables -> entries -> records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trom._support.checks import check_choice
from trom.errors import DataError
from trom.readers.advice import RowError
from trom.readers.notes import Notes
from trom.readers.options import ReadingOptions
from trom.readers.records import Records
from trom.readers.sources.sheet import Cell, Sheet
from trom.readers.tables.audit import Audit
from trom.readers.tables.choice import errors_in, tables_in
from trom.readers.tables.data_sets import Section, records_of, sections_of
from trom.readers.tables.entries import Entries, concatenated, entries_of
from trom.readers.tables.entry_index import with_whole_dates
from trom.readers.tables.meaning import MEASURED, Meaning, Role
from trom.readers.tables.numbers import UndecidedMark, decimal_mark, read_numbers, split_limit
from trom.readers.tables.petab import with_petab_rules
from trom.readers.tables.row_labels import row_labels_of
from trom.readers.tables.selection import no_rows, selected, with_marks_checked, without_codes
from trom.readers.tables.table import Table
from trom.readers.tables.times import IndexReader
from trom.readers.tables.vocabulary import Vocabulary
from trom.runners.layout import Layout


class TableReader:
    """Reads one file, and keeps `notes` on it."""

    def __init__(self, layout: Layout, options: ReadingOptions) -> None:
        self.notes = Notes()
        self._index_reader = IndexReader(layout, options, self.notes)
        self.vocabulary = Vocabulary(layout, options)
        if options.decimal:
            check_choice(options.decimal, "decimal", (".", ","))
        self._layout = layout
        self._options = options
        self._audit = Audit(self.vocabulary, self.notes)
        self._sections: list[Section] = []

    def records(self, sheets: list[Sheet]) -> Records:
        tables = tables_in(sheets, self.vocabulary, self.notes)
        entries = self._entries(sheets, tables)
        if np.isnan(entries.value[~entries.is_sigma]).all():
            raise DataError("the table holds no values")
        self._audit.check_columns(entries.columns_with_values())
        self.notes.unused("found no {} to rename", sorted(self.vocabulary.unused_renames))
        records = self._index_reader.finished(records_of(entries, self._sections, self._layout))
        headings = [heading for table in tables for heading in table.headings]
        index = next((each for each in headings if each.role is Role.INDEX), Meaning())
        sigmas = tuple(each.text for each in headings if each.role is Role.SIGMA)
        return replace(
            records, index_heading=index.text, index_unit=index.unit, sigma_headings=sigmas
        )

    def check_head(self, sheet: Sheet) -> None:
        """Raise those faults in the first lines of a long text that no later line can mend."""
        tables = tables_in([sheet], self.vocabulary, self.notes)
        try:
            entries = self._entries([sheet], tables)
        except RowError:
            raise
        except DataError:
            return
        if not self._options.where and not any(table.places(Role.VARIABLE) for table in tables):
            self._audit.check_columns(entries.columns_with_values())

    def _entries(self, sheets: list[Sheet], tables: list[Table]) -> Entries:
        spans_sheets = tables[0].block.sheet is not tables[-1].block.sheet
        parts = []
        for sheet in sheets:
            on_sheet = [table for table in tables if table.block.sheet is sheet]
            if on_sheet:
                self.notes.used("read the sheet(s) {}", [repr(sheet.name)] if sheet.name else [])
                with errors_in(sheet):
                    parts += self._sheet_entries(on_sheet, sheet.name if spans_sheets else "")
            elif any(row.cells for row in sheet.rows):
                self.notes.unused("ignored the sheet(s) {}", [repr(sheet.name)])
        if not parts:
            raise no_rows(tables, self._options.where or {})
        return concatenated(parts)

    def _sheet_entries(self, tables: list[Table], sheet_name: str) -> list[Entries]:
        blocks = [table.block for table in tables]
        tables = list(filter(None, map(self._prepared, tables)))
        if not tables:
            return []
        mark = self._options.decimal or self._decimal_mark(tables)
        censored = self._options.censored
        parts = []
        for table in tables:
            labels = row_labels_of(table, self.vocabulary, self.notes)
            self._audit.add_table(table, labels)
            entries = entries_of(table, labels, self._index_reader, mark, censored, self.notes)
            parts.append(replace(entries, section=entries.section + len(self._sections)))
            self._sections += sections_of(table, self.vocabulary, sheet_name, table is tables[0])
        self._audit.add_sheet(blocks)
        return parts

    def _prepared(self, table: Table) -> Table | None:
        """With the rows that are to be read, or None if there are none."""
        kept = selected(with_petab_rules(table, self.notes), self._options.where or {}, self.notes)
        if kept is None:
            return None
        kept = without_codes(kept, self._options.missing, self.notes)
        return with_marks_checked(with_whole_dates(kept, self._options.date_format), self.notes)

    def _decimal_mark(self, tables: list[Table]) -> str:
        first = tables[0]
        cells = _cells_with_numbers(tables)
        if self._options.censored:
            cells = ((line, split_limit(cell)[1]) for line, cell in cells)
        try:
            return decimal_mark(cells, first.block.sheet.delimiter)
        except UndecidedMark:  # times such as 1,000 may be the problem's in just one reading
            indexes = first.places(Role.INDEX)
            if not indexes or not self._layout.numeric:
                raise
            index = first.cells[indexes[0]]
            readings = {mark: read_numbers(index, first.lines, mark).values for mark in ".,"}
            marks = [mark for mark, times in readings.items() if self._layout.has(times)]
            if len(marks) != 1:
                raise
            return marks[0]


def _cells_with_numbers(tables: list[Table]) -> Iterator[tuple[int, Cell]]:
    for table in tables:
        for place in table.places(Role.INDEX, *MEASURED):
            yield from zip(table.lines, table.cells[place], strict=True)

"""Step 1 as a whole: sheets -> tables -> entries -> records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trom._support.checks import check_choice
from trom.errors import DataError
from trom.readers.notes import Notes
from trom.readers.options import ReadingOptions
from trom.readers.records import Records
from trom.readers.sources.sheet import Cell, Sheet
from trom.readers.tables.audit import Audit
from trom.readers.tables.choice import errors_in, tables_in
from trom.readers.tables.data_sets import Section, records_of, sections_of
from trom.readers.tables.entries import Entries, concatenated, entries_of
from trom.readers.tables.meaning import MEASURED, Role
from trom.readers.tables.numbers import CellError, UndecidedMark, decimal_mark, read_numbers
from trom.readers.tables.row_labels import row_labels_of
from trom.readers.tables.table import Table
from trom.readers.tables.times import IndexReader
from trom.readers.tables.vocabulary import Vocabulary
from trom.runners.layout import Layout


class TableReader:
    """Reads one file, and keeps `notes` on it."""

    def __init__(self, layout: Layout, options: ReadingOptions) -> None:
        self.notes = Notes()
        self.vocabulary = Vocabulary(layout, options.rename or {})
        if options.decimal:
            check_choice(options.decimal, "decimal", (".", ","))
        self._layout = layout
        self._options = options
        self._index_reader = IndexReader(layout, options, self.notes)
        self._audit = Audit(self.vocabulary, self.notes)
        self._sections: list[Section] = []

    def records(self, sheets: list[Sheet]) -> Records:
        entries = self._entries(sheets, tables_in(sheets, self.vocabulary, self.notes))
        if np.isnan(entries.value[~entries.is_sigma]).all():
            raise DataError("the table holds no values")
        self._audit.check_columns(entries.columns_with_values())
        self.notes.unused("found no {} to rename", sorted(self.vocabulary.unused_renames))
        return self._index_reader.finished(records_of(entries, self._sections, self._layout))

    def check_head(self, sheet: Sheet) -> None:
        """Raise those faults in the first lines of a long text that no later line can mend."""
        tables = tables_in([sheet], self.vocabulary, self.notes)
        try:
            entries = self._entries([sheet], tables)
        except CellError:
            raise
        except DataError:
            return
        if not any(table.places(Role.VARIABLE) for table in tables):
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
        return concatenated(parts)

    def _sheet_entries(self, tables: list[Table], sheet_name: str) -> list[Entries]:
        mark = self._options.decimal or self._decimal_mark(tables)
        parts = []
        for table in tables:
            labels = row_labels_of(table, self.vocabulary, self.notes)
            self._audit.add_table(table, labels)
            entries = entries_of(table, labels, self._index_reader, mark, self.notes)
            parts.append(replace(entries, section=entries.section + len(self._sections)))
            self._sections += sections_of(table, self.vocabulary, sheet_name, table is tables[0])
        self._audit.add_sheet([table.block for table in tables])
        return parts

    def _decimal_mark(self, tables: list[Table]) -> str:
        first = tables[0]
        try:
            return decimal_mark(_cells_with_numbers(tables), first.block.sheet.delimiter)
        except UndecidedMark:  # times such as 1,000 may be the problem's in just one reading
            indexes = first.places(Role.INDEX)
            if not indexes or not self._layout.numeric:
                raise
            cells = first.cells[indexes[0]]
            readings = {mark: read_numbers(cells, first.lines, mark).values for mark in ".,"}
            marks = [mark for mark, times in readings.items() if self._layout.has(times)]
            if len(marks) != 1:
                raise
            return marks[0]


def _cells_with_numbers(tables: list[Table]) -> Iterator[tuple[int, Cell]]:
    for table in tables:
        for place in table.places(Role.INDEX, *MEASURED):
            yield from zip(table.lines, table.cells[place], strict=True)

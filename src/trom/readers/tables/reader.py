"""Step 1 as a whole: sheets -> blocks -> entries -> records."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

import numpy as np

from trom._support.checks import check_choice
from trom.errors import DataError
from trom.readers.account import Account
from trom.readers.records import Records
from trom.readers.sources.sheet import Sheet
from trom.readers.tables.audit import Audit
from trom.readers.tables.blocks import Block
from trom.readers.tables.choice import errors_in, tables_in
from trom.readers.tables.columns import Columns
from trom.readers.tables.data_sets import Section, records_of, sections_of
from trom.readers.tables.entries import Entries, cells_with_numbers, entries_of, together
from trom.readers.tables.names import Role, Vocabulary
from trom.readers.tables.numbers import CellError, UndecidedMark, decimal_mark, read_numbers
from trom.readers.tables.rows import rows_of
from trom.readers.tables.times import Times
from trom.runners.layout import Layout


class TableReader:
    """Reads one file, and keeps the `account` of it. The options are those of `read_data`."""

    def __init__(
        self,
        layout: Layout,
        decimal: str | None = None,
        rename: Mapping[str, str | None] | None = None,
        time_unit: str | None = None,
        time_zero: str | None = None,
    ) -> None:
        self.layout, self.account = layout, Account()
        self.words = Vocabulary(layout, rename or {})
        self._decimal = decimal and check_choice(decimal, "decimal", (".", ","))
        self._times = Times(layout, time_unit, None if time_zero is None else str(time_zero), self.account)
        self._audit = Audit(self.words, self.account)
        self._sections: list[Section] = []

    def records(self, sheets: list[Sheet]) -> Records:
        entries = self._entries(sheets, tables_in(sheets, self.words, self.account))
        if np.isnan(entries.value[~entries.is_sigma]).all():
            raise DataError("the table holds no values")
        self._audit.columns(entries.columns_with_values())
        self.account.unused("found no {} to rename", sorted(self.words.unseen))
        return self._times.finished(records_of(entries, self._sections, self.layout))

    def check_head(self, sheet: Sheet) -> None:
        """Raises those faults in the first lines of a long text that no later line can mend."""
        tables = tables_in([sheet], self.words, self.account)
        try:
            entries = self._entries([sheet], tables)
        except CellError:
            raise
        except DataError:
            return
        if not any(table.places(Role.VARIABLE) for _, table in tables):
            self._audit.columns(entries.columns_with_values())

    def _entries(self, sheets: list[Sheet], tables: list[tuple[Block, Columns]]) -> Entries:
        parts, several = [], tables[0][0].sheet is not tables[-1][0].sheet
        for sheet in sheets:
            if own := [(block, table) for block, table in tables if block.sheet is sheet]:
                self.account.used("read the sheet(s) {}", [repr(sheet.name)] if sheet.name else [])
                with errors_in(sheet):
                    mark = self._decimal or self._decimal_mark([table for _, table in own], sheet)
                    for block, table in own:
                        parts.append(self._block(block, table, mark))
                        self._sections += sections_of(block, table, self.words, several, block is own[0][0])
                self._audit.lines([block for block, _ in own])
            elif any(cells for _, cells in sheet.rows):
                self.account.unused("ignored the sheet(s) {}", [repr(sheet.name)])
        return together(parts)

    def _block(self, block: Block, table: Columns, mark: str) -> Entries:
        rows = rows_of(block, table, self.words, self.account)
        self._audit.table(block, table, rows)
        entries = entries_of(table, rows, self._times, mark, self.account)
        return replace(entries, section=entries.section + len(self._sections))

    def _decimal_mark(self, tables: list[Columns], sheet: Sheet) -> str:
        try:
            return decimal_mark(chain.from_iterable(map(cells_with_numbers, tables)), sheet.delimiter)
        except UndecidedMark:  # times such as 1,000 may be the problem's in just one reading
            table = tables[0]
            for place in table.places(Role.INDEX)[: self.layout.numeric]:
                readings = {mark: read_numbers(table.cells[place], table.lines, mark).values for mark in ".,"}
                if len(marks := [mark for mark, times in readings.items() if self.layout.has(times)]) == 1:
                    return marks[0]
            raise

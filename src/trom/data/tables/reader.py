"""Step 1 as a whole: sheets -> blocks -> entries -> records."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from trom._support.checks import check_choice
from trom.data.account import Account, listed
from trom.data.layout import Layout
from trom.data.records import Records
from trom.data.sources.sheet import Sheet, as_text
from trom.data.tables.blocks import Block, find_blocks
from trom.data.tables.columns import Columns, ForeignTable, columns_of
from trom.data.tables.data_sets import Section, records_of
from trom.data.tables.entries import Entries, cells_with_numbers, entries_of, together
from trom.data.tables.header import is_comment
from trom.data.tables.names import Role, Vocabulary
from trom.data.tables.numbers import CellError, UndecidedMark, decimal_mark, is_number, read_numbers
from trom.data.tables.positional import block_by_shape
from trom.data.tables.rows import Rows, rows_of
from trom.data.tables.times import Times
from trom.data.text import name_key, split_unit
from trom.errors import DataError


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
        self.decimal = decimal and check_choice(decimal, "decimal", (".", ","))
        self.words = Vocabulary(layout, rename or {})
        self.times = Times(layout, time_unit, None if time_zero is None else str(time_zero), self.account)
        self._sections: list[Section] = []
        self._units: dict[int, dict[str, str]] = defaultdict(dict)
        self._strangers: list[str] = []  # names with numbers, which a column that is absent might go by

    def likeliest(self, sheets: list[Sheet]) -> Sheet:
        """Of one text split at each delimiter, that with the most names in a header that fits its rows."""

        def merit(sheet: Sheet) -> tuple[int, ...]:
            with suppress(DataError):
                if blocks := self._blocks([sheet]):
                    block = max(blocks, key=lambda block: block.score)
                    fits = len(block.rows[0][1]) <= len(block.headings)
                    # One column of decimal commas also looks like an index and a column; the index must then be ours.
                    if not block.named and block.headings[0].role is Role.INDEX and sheet.delimiter == ",":
                        fits = self.layout.has(read_numbers([row[0] for _, row in block.rows], [0] * 10**4, ".").values)
                    return 2, block.score, len(block.rows) * (not block.named), fits
                return (0,)
            return (1,)

        return max(sheets, key=merit)

    def records(self, sheets: list[Sheet]) -> Records:
        entries = self.entries(sheets)
        if np.isnan(entries.value[~entries.is_sigma]).all():
            raise DataError("the table holds no values")
        self.check_columns(entries)
        self.account.unused("found no {} to rename", sorted(self.words.unseen))
        records = records_of(entries, self._sections, self.layout)
        if self.times.zero == "first":
            firsts = np.full(len(records.names), np.inf)
            np.minimum.at(firsts, records.data_set, records.index)
            records = replace(records, index=records.index - firsts[records.data_set])
        return records

    def check_head(self, sheet: Sheet) -> None:
        """Raises those faults in the first lines of a long text that no later line can mend."""
        tables = self._tables([sheet])
        try:
            entries = self.entries([sheet])
        except CellError:
            raise
        except DataError:
            return
        if not any(table.places(Role.VARIABLE) for _, table in tables):
            self.check_columns(entries)

    def entries(self, sheets: list[Sheet]) -> Entries:
        tables = self._tables(sheets)
        parts = []
        for sheet in sheets:
            with _named(sheet):
                if own := [(block, table) for block, table in tables if block.sheet is sheet]:
                    parts += self._sheet(own)
                elif any(cells for _, cells in sheet.rows):
                    self.account.unused("ignored the sheet {}", [repr(sheet.name)])
        return together(parts)

    def check_columns(self, entries: Entries) -> None:
        present = set(entries.column[~entries.is_sigma].tolist())
        absent = [name for column, name in enumerate(self.layout.columns) if column not in present]
        if absent and self._strangers:
            raise DataError(
                f"nothing is called {absent[0]!r}, but there is {listed(self._strangers)}; say which it is, as "
                f"--rename '{self._strangers[0]}={absent[0]}', or ignore them, as --rename '{self._strangers[0]}='"
            )
        if absent:
            self.account.warnings.append(f"The data have no {listed(absent)}, so the fit does without.")
        for column, units in self._units.items():
            name = self.layout.columns[column]
            if len(units) > 1:
                raise DataError(
                    f"{name} is given as {listed(map(repr, units.values()))}; units are not converted, so use one, "
                    f"or ignore the others, as --rename '{next(iter(units.values()))}='"
                )
            if (own := split_unit(name)[1]) and _unit_key(own) not in units:
                self.account.warnings.append(f"{listed(units.values())} was not converted to the unit of {name}.")

    def _blocks(self, sheets: list[Sheet]) -> list[Block]:
        """By names if any sheet has them, and only otherwise by position."""
        has_names = self.layout.columns or self.layout.index
        blocks = [block for sheet in sheets for block in find_blocks(sheet, self.words)] if has_names else []
        if blocks and (self.layout.columns or self.layout.width == 1):
            return blocks
        blocks, doubts = [], []
        for sheet in sheets:
            try:
                with _named(sheet):
                    blocks += filter(None, [block_by_shape(sheet, self.words)])
            except DataError as error:
                doubts.append(error)
        if doubts:
            raise doubts[0]
        if len(blocks) > 1:
            raise DataError("several sheets hold a table of numbers without names; choose one with --sheet")
        return blocks

    def _tables(self, sheets: list[Sheet]) -> list[tuple[Block, Columns]]:
        """The blocks to read. A preamble or a side table may mention a name too, but fewer than the data do."""
        if not (blocks := self._blocks(sheets)):
            raise self._no_table(sheets)
        best = max(block.score for block in blocks)
        tables: list[tuple[Block, Columns]] = []
        doubts = []
        for block in blocks:
            follows = bool(tables) and tables[-1][0].sheet is block.sheet
            if block.score == best or follows:
                try:
                    with _named(block.sheet):
                        tables.append((block, columns_of(block, self.words)))
                except DataError as error:
                    if block.score == best and not isinstance(error, ForeignTable):
                        raise
                    doubts.append(error)
                    if follows and len(block.rows) > 1:
                        self.account.warnings.append(f"A table was not read: {error}.")
        if not tables:
            raise doubts[0]
        return tables

    def _sheet(self, tables: list[tuple[Block, Columns]]) -> list[Entries]:
        sheet, parts = tables[0][0].sheet, []
        labelled = [(block, table, rows_of(block, table, self.words)) for block, table in tables]
        mark = self.decimal or self._decimal_mark([table for _, table in tables], sheet)
        self.account.used("read the sheet {}", [repr(sheet.name)] if sheet.name else [])
        for block, table, rows in labelled:
            self._note_columns(block, table, rows)
            entries = entries_of(table, rows, self.times, mark, self.account)
            parts.append(replace(entries, section=entries.section + len(self._sections)))
            for position, title in block.titles.items():
                meaning, first = self.words(title or sheet.name), block is tables[0][0] and not position
                pooled = meaning.joint == "replicate" or bool(position and not title and table.places(Role.REPLICATE))
                title = sheet.name if first and sheet.name and len(tables) + len(block.titles) == 2 else title
                names_quantity = meaning.column is not None or meaning.role is Role.SIGMA or meaning.mean
                place = f"{sheet.name} line {table.lines[position]}".strip()
                self._sections.append(Section("" if names_quantity else title, title or place, pooled))
        used = {line for block, table in tables for line in (block.line, *table.lines)}
        skipped = (
            line
            for line, cells in sheet.rows
            if line not in used
            and line > tables[0][0].line
            and any(map(is_number, cells))
            and not is_comment(cells, self.words)
        )
        self.account.unused("skipped line {}" + (f" of {sheet.name!r}" if sheet.name else ""), skipped)
        return parts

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

    def _note_columns(self, block: Block, table: Columns, rows: Rows) -> None:
        account = self.account
        unused = table.places(Role.UNKNOWN, Role.IGNORED)
        unused = [place for place in unused if any(cell != "" for cell in table.cells[place])]
        used = [each.text for each in table.headings if each.text and each.role not in (Role.UNKNOWN, Role.IGNORED)]
        account.used("read the columns {}" if block.named else "found no names, and took the columns as {}", used)
        account.unused("ignored the columns {}", map(table.name, unused))
        named = [each for each in rows.variables if each.text and each.role is Role.UNKNOWN]
        account.unused("ignored the rows of {}", (each.text for each in named))
        named = [each for each in named if self.words(each.text).role is not Role.IGNORED]
        if table.places(Role.VARIABLE):
            self._strangers += [each.text for each in named]
        else:
            self._strangers += [
                table.name(at) for at in table.places(Role.UNKNOWN) if table.headings[at].text and table.is_numeric(at)
            ]
        measured = [table.headings[place] for place in table.places(Role.VALUE, Role.SIGMA)]
        for each in (*measured, *rows.variables):
            if each.unit and each.column is not None and self.layout.columns:
                self._units[each.column].setdefault(_unit_key(each.unit), each.text)

    def _no_table(self, sheets: list[Sheet]) -> DataError:
        first = next(((line, cells) for sheet in sheets for line, cells in sheet.rows if cells), None)
        if first is None:
            return DataError("the file is empty")
        wanted = ", ".join(filter(None, [self.layout.index, *self.layout.columns]))
        return DataError(
            f"line {first[0]} starts with {' '.join(map(as_text, first[1]))[:60]!r}, and no table of "
            f"{wanted or f'{self.layout.shape[1]} column(s) of values'} follows; "
            "name the columns in a header line, with the numbers below it, or use --rename"
        )


def _unit_key(unit: str) -> str:
    return name_key(unit).replace("\u03bc", "u")


@contextmanager
def _named(sheet: Sheet) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise type(error)(f"sheet {sheet.name!r}, {error}") if sheet.name else error from None

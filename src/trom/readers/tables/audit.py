"""Accounting for every column, row and unit of the tables that were read."""

import re
from collections import defaultdict

from trom._support.text import name_key, split_unit
from trom.errors import DataError
from trom.readers.account import Account, listed
from trom.readers.tables.blocks import RUN_TITLE, Block
from trom.readers.tables.columns import Columns
from trom.readers.tables.names import MEASURED, Role, Vocabulary, renaming_advice
from trom.readers.tables.numbers import is_number
from trom.readers.tables.rows import Rows

_FLAG = re.compile(r"exclu.*|omit|outlier|flag.*|cens(ored)?|b[lq]{2}|mdv|evid|(in)?valid|include|use|keep|qc")
_TRANSFORMED = re.compile(r"%|percent|\b(log|ln|norm|rel)|10\^|[x\u00d7] ?10", re.IGNORECASE)


class Audit:
    def __init__(self, words: Vocabulary, account: Account) -> None:
        self.words, self.account = words, account
        self._units: dict[int, dict[str, str]] = defaultdict(dict)  # for each column, a heading with each unit
        self._strangers: list[str] = []  # names with numbers, which a column that is absent might go by

    def table(self, block: Block, table: Columns, rows: Rows) -> None:
        unused = [at for at in table.places(Role.UNKNOWN, Role.IGNORED) if any(cell != "" for cell in table.cells[at])]
        used = [each.text for each in table.headings if each.text and each.role not in (Role.UNKNOWN, Role.IGNORED)]
        others = [each.text for each in rows.variables if each.text and each.role is Role.UNKNOWN]
        self.account.used(
            "read the column(s) {}" if block.named else "found no names, and took the columns as {}", used
        )
        self.account.unused("ignored the column(s) {}", map(table.name, unused))
        self.account.unused("ignored the rows of {}", others)
        self.account.unused(
            "ignored the remark(s) {}",
            (repr(text) for at, text in block.titles.items() if at and self._is_remark(text)),
        )
        unknown = [at for at in unused if table.headings[at].role is Role.UNKNOWN and table.headings[at].text]
        if table.places(Role.VARIABLE):
            self._strangers += [name for name in others if self.words(name).role is not Role.IGNORED]
        else:
            self._strangers += [table.name(place) for place in unknown if table.is_numeric(place)]
        for place in unknown:
            if _FLAG.fullmatch(name_key(name := table.name(place))) and len(set(table.cells[place])) > 1:
                self.account.warnings.append(f"The column {name!r} may mark rows to leave out, but all were fitted.")
        measured = [each for each in (*table.headings, *rows.variables) if each.role in MEASURED and each.unit]
        for each in measured:
            if each.column is not None:
                self._units[each.column].setdefault(_unit_key(each.unit), each.text)
        if {each.role for each in measured if each.unit == "%"} == {Role.SIGMA}:
            name = next(each.text for each in measured if each.unit == "%")
            raise DataError(f"{name!r} is relative; give it in the values' unit, or ignore it with --rename '{name}='")

    def lines(self, blocks: list[Block]) -> None:
        """Those with numbers that went into none of a sheet's blocks. In a preamble, only those that look like data."""
        sheet, first = blocks[0].sheet, blocks[0]
        used = {line for block in blocks for line in (*block.header_lines, *(line for line, _ in block.rows))}
        skipped = (
            line
            for line, cells in sheet.rows
            if line not in used
            and any(map(is_number, cells[1:] or cells))
            and (line > first.line or (len(cells) > 1 and self.words.is_index_value(cells[0])))
        )
        self.account.unused("skipped line(s) {}" + (f" of {sheet.name!r}" if sheet.name else ""), skipped)

    def columns(self, present: set[int]) -> None:
        """Once all tables are read, and `present` has the problem's columns for which they have values."""
        names = self.words.layout.columns
        absent = [name for column, name in enumerate(names) if column not in present]
        if absent and self._strangers:
            raise DataError(
                f"nothing is called {absent[0]!r}, but there is {listed(self._strangers)}; "
                f"{renaming_advice(self._strangers, absent[:1])}, or ignore each, as --rename '{self._strangers[0]}='"
            )
        if absent:
            self.account.warnings.append(f"The data have no {listed(absent)}, so the fit does without.")
        for column, units in self._units.items():
            (unit, heading), *others = units.items()
            if others:
                raise DataError(
                    f"{names[column]} is given as {listed(map(repr, units.values()))}; units are not converted, "
                    f"so use one, or ignore the others, as --rename '{heading}='"
                )
            own = split_unit(names[column])[1]
            transformed = (found := _TRANSFORMED.search(unit)) and found[0] not in names[column].lower()
            if _unit_key(own) != unit if own else transformed:
                self.account.warnings.append(f"{heading!r} was taken for {names[column]!r} as it stands, unconverted.")

    def _is_remark(self, title: str) -> bool:
        return bool(title) and self.words(title).role is Role.UNKNOWN and not RUN_TITLE.fullmatch(title)


def _unit_key(unit: str) -> str:
    return name_key(unit).replace("\u03bc", "u")

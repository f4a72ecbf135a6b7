"""Notes and checks on every column, row and unit of the tables that were read."""

import re
from collections import defaultdict

from trom._support.text import name_key, split_unit
from trom.readers.advice import Question, renaming
from trom.readers.notes import Notes, listed
from trom.readers.sources.sheet import Row
from trom.readers.tables.blocks import Block
from trom.readers.tables.keywords import RUN_TITLE
from trom.readers.tables.meaning import MEASURED, UNUSED, Meaning, Role
from trom.readers.tables.numbers import is_number
from trom.readers.tables.row_labels import RowLabels
from trom.readers.tables.table import Table
from trom.readers.tables.vocabulary import Vocabulary, other_names

_TRANSFORMED = re.compile(r"%|percent|\b(log|ln|norm|rel)|10\^|[x\u00d7] ?10", re.IGNORECASE)


class Audit:
    """Give it each table and each sheet, and call `check_columns` at the end."""

    def __init__(self, vocabulary: Vocabulary, notes: Notes) -> None:
        self._vocabulary = vocabulary
        self._notes = notes
        # For each of the problem's columns, one heading with each unit.
        self._units: dict[int, dict[str, str]] = defaultdict(dict)
        self._unknown_names: list[str] = []  # which a column that is absent might go by

    def add_table(self, table: Table, labels: RowLabels) -> None:
        ignored = [k for k in table.places(*UNUSED) if any(cell != "" for cell in table.cells[k])]
        unknown = [k for k in table.places(Role.UNKNOWN) if k in ignored and table.headings[k].text]
        other_variables = [
            each.text for each in labels.variables if each.text and each.role is Role.UNKNOWN
        ]
        used = [each.text for each in table.headings if each.text and each.role not in UNUSED]
        titles = [title for start, title in table.block.titles.items() if start]
        if table.block.has_names:
            self._notes.used("read the column(s) {}", used)
        else:
            self._notes.used("found no names, and took the columns as {}", used)
        self._notes.unused("ignored the column(s) {}", map(table.name, ignored))
        self._notes.unused("ignored the rows of {}", other_variables)
        self._notes.unused("ignored the remark(s) {}", map(repr, filter(self._is_remark, titles)))

        if table.places(Role.VARIABLE):
            role = self._vocabulary.role
            self._unknown_names += [n for n in other_variables if role(n) is not Role.IGNORED]
        else:
            self._unknown_names += [table.name(k) for k in unknown if table.is_numeric(k)]
        self._add_units([*table.headings, *labels.variables])

    def add_sheet(self, blocks: list[Block]) -> None:
        """Note the lines with numbers that went into none of its blocks."""
        first = blocks[0]
        used = {row.line for block in blocks for row in block.rows}
        used.update(line for block in blocks for line in block.header_lines)

        def is_worth_noting(row: Row) -> bool:
            if not any(map(is_number, row.cells[1:] or row.cells)):
                return False
            if row.line > first.line:
                return True
            # A preamble is full of numbers, so there it must look like data.
            return len(row.cells) > 1 and self._vocabulary.is_index_value(row.cells[0])

        skipped = [row for row in first.sheet.rows if row.line not in used and is_worth_noting(row)]
        of_sheet = f" of {first.sheet.name!r}" if first.sheet.name else ""
        self._notes.unused("skipped line(s) {}" + of_sheet, (row.line for row in skipped))

    def check_columns(self, present: set[int]) -> None:
        """`present` has the problem's columns for which the tables have values."""
        names = self._vocabulary.layout.columns
        absent = [name for column, name in enumerate(names) if column not in present]
        unknown = self._unknown_names
        if absent and unknown:
            raise Question(
                f"nothing is called {absent[0]!r}, but there is {listed(unknown)}",
                other_names(unknown, absent),
                renaming("to do without it, give {}", dict.fromkeys(unknown[:20], "")),
            )
        if absent:
            self._notes.warn(f"The data have no {listed(absent)}, so the fit does without.")
        for column, headings in self._units.items():
            self._check_unit(names[column], headings)

    def _add_units(self, meanings: list[Meaning]) -> None:
        with_unit = [each for each in meanings if each.role in MEASURED and each.unit]
        for meaning in with_unit:
            if meaning.column is not None:
                self._units[meaning.column].setdefault(_unit_key(meaning.unit), meaning.text)
        in_percent = [each for each in with_unit if each.unit == "%"]
        if in_percent and all(each.role is Role.SIGMA for each in in_percent):
            name = in_percent[0].text
            raise Question(
                f"{name!r} is relative; write it in the values' unit",
                renaming("to ignore it, give {}", {each.text: "" for each in in_percent}),
            )

    def _check_unit(self, name: str, heading_by_unit: dict[str, str]) -> None:
        unit, heading = next(iter(heading_by_unit.items()))
        if len(heading_by_unit) > 1:
            headings = list(heading_by_unit.values())
            raise Question(
                f"{name} is given as {listed(map(repr, headings))}; units are not converted",
                renaming("ignore all but one, as {}", dict.fromkeys(headings[1:], "")),
            )
        _, problem_unit = split_unit(name)
        if problem_unit:
            differs = _unit_key(problem_unit) != unit
        else:
            transform = _TRANSFORMED.search(unit)
            differs = transform is not None and transform[0] not in name.lower()
        if differs:
            self._notes.warn(f"{heading!r} was taken for {name!r} as it stands, unconverted.")

    def _is_remark(self, title: str) -> bool:
        is_unknown = bool(title) and self._vocabulary.role(title) is Role.UNKNOWN
        return is_unknown and not RUN_TITLE.fullmatch(title)


def _unit_key(unit: str) -> str:
    return name_key(unit).replace("\u03bc", "u")

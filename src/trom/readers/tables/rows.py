"""What each row of a block says about its values: their data set and, in a long table, their column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trom.errors import DataError
from trom.readers.account import Account, listed
from trom.readers.records import Integers, kinds
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.blocks import Block
from trom.readers.tables.columns import Columns
from trom.readers.tables.names import Meaning, Role, Vocabulary, is_summary
from trom.readers.tables.numbers import is_gap, rough_numbers
from trom.readers.tables.quantities import settled
from trom.readers.tables.stacked import stacked
from trom.runners.layout import Layout

_DITTO = {'"', "''", "\u3003", "\u201d", "ditto"}


class Coded(NamedTuple):
    """A column as its distinct texts, and for each row the position of its own."""

    codes: Integers
    texts: list[str]


class Rows(NamedTuple):
    section: Integers  # counts the titles and empty lines above a row
    variable: Integers  # a position in `variables`
    variables: list[Meaning]
    run: Coded


def coded(cells: Sequence[Cell]) -> Coded:
    """A label holds until the next, as in merged cells."""
    numbers: dict[Cell, int] = {}
    cells = cells if _DITTO.isdisjoint(cells) else ["" if cell in _DITTO else cell for cell in cells]
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.intp)
    if "" in numbers:
        codes = codes[np.maximum.accumulate(np.where(codes != numbers[""], np.arange(len(codes)), 0))]
    return Coded(codes, [as_text(cell) for cell in numbers])


def joined(parts: list[Coded], count: int) -> tuple[Integers, list[list[str]]]:
    """A code for each distinct combination, and the texts of each."""
    codes = kinds(np.zeros(count), *(part.codes for part in parts))
    firsts = np.unique(codes, return_index=True)[1]
    return codes, [[part.texts[part.codes[row]] for part in parts] for row in firsts]


def rows_of(block: Block, table: Columns, words: Vocabulary, account: Account) -> Rows:
    count = len(table.lines)
    section = np.searchsorted(list(block.titles), np.arange(count), side="right") - 1
    variable, variables = _variables(block, table, section, words)
    indexes = [coded(table.cells[place]).codes for place in sorted(set(table.index_of.values()))]
    _check_labels(table)
    runs = _runs(table, indexes[0] if indexes else None, account)
    if not indexes and not runs and not table.places(Role.VARIABLE) and any(each.number for each in table.headings):
        runs = [_row_names(table)]
    _check_other_columns(table, kinds(section, variable, *(run.codes for run in runs)), indexes, words.layout)
    codes, labels = joined(runs, count)
    return Rows(section, variable, variables, Coded(codes, [", ".join(filter(None, label)) for label in labels]))


def _check_labels(table: Columns) -> None:
    """Totals and means must not pass for replicates."""
    keys = table.places(Role.RUN, Role.VARIABLE, Role.STATISTIC, Role.REPLICATE)
    if keys and not table.index_of and any(each.number for each in table.headings):
        for line, *labels in zip(table.lines, *(table.cells[place] for place in keys), strict=True):
            if set(labels) == {""}:
                raise DataError(f"line {line}: the row has no name; fill it in or remove the row")
        for place in table.places(Role.UNKNOWN):
            if place > max(keys) and is_gap(table.headings[place].text) and table.is_numeric(place):
                raise DataError(f"column {place + 1} has values but no heading; fill it in or remove the column")
    for place in table.places(Role.REPLICATE):
        for label in dict.fromkeys(table.cells[place]):
            if len(as_text(label)) > 1 and is_summary(as_text(label)):
                line = table.lines[table.cells[place].index(label)]
                raise DataError(f"line {line}: {label!r} is no replicate; remove such rows")


def _runs(table: Columns, index: Integers | None, account: Account) -> list[Coded]:
    runs = []
    for place in table.places(Role.RUN):
        run, name = coded(table.cells[place]), table.headings[place].text
        # A label that changes with every time, such as a tube's number, names a row and not a run.
        if index is not None and index.max() > index.min() and kinds(run.codes, index).max() == len(set(run.codes)) - 1:
            account.used("with {} as a label of single rows", [table.name(place)])
        elif any(run.texts):
            runs.append(Coded(run.codes, [f"{name} {text}".strip() if text.isdigit() else text for text in run.texts]))
    return runs


def _variables(block: Block, table: Columns, section: Integers, words: Vocabulary) -> tuple[Integers, list[Meaning]]:
    """From the column of variables, or else from the section's title or the sheet's name."""
    count, named = len(section), any(each.column is not None for each in table.headings)
    titles = [title if _names_quantity(words(title), named) else "" for title in block.titles.values()]
    sheet = block.sheet.name if _names_quantity(words(block.sheet.name), named) else ""
    title = coded([title or ("" if position else sheet) for position, title in enumerate(titles)])
    parts = [coded(table.cells[place]) for place in table.places(Role.VARIABLE)]
    parts += [title._replace(codes=title.codes[section])]
    for place in table.places(Role.STATISTIC, Role.UNIT):
        if table.places(Role.VARIABLE) or table.headings[place].role is Role.STATISTIC:
            parts.append(coded(table.cells[place]))
        elif len(units := set(table.cells[place]) - {""}) > 1:
            raise DataError(f"line {block.line}: the column {table.name(place)!r} has {listed(units)}; use one unit")
    codes, combinations = joined(parts, count)
    meanings = [stacked(words, texts[0], texts[1:], (), repeats=False) for texts in combinations]
    if table.places(Role.VARIABLE):
        meanings = [each if each.column is not None else Meaning(each.text) for each in meanings]
        indexed = bool(table.index_of) or any(each.number for each in table.headings)
        return codes, settled(meanings, indexed)
    return codes, [each if each.text else Meaning(role=Role.VALUE) for each in meanings]


def _names_quantity(title: Meaning, named: bool) -> bool:
    if title.role not in (Role.VALUE, Role.SIGMA) or title.number or title.group:
        return False
    return (title.role is Role.SIGMA or title.mean) if title.column is None else not named


def _row_names(table: Columns) -> Coded:
    """Where each row is a data set, its first label names it, or else its line."""
    for place in table.places(Role.UNKNOWN):
        if len(set(table.cells[place]) - {""}) == len(table.lines) and (place == 0 or not table.is_numeric(place)):
            table.headings[place] = table.headings[place]._replace(role=Role.RUN)
            return coded(table.cells[place])
    return coded([f"line {line}" for line in table.lines])


def _check_other_columns(table: Columns, series: Integers, indexes: list[Integers], layout: Layout) -> None:
    """Rows must not be pooled if a column of unknown meaning, such as a dose, tells them apart."""
    count = len(table.lines)
    if layout.has_replicates and count <= len(layout.at):
        return
    labels = {place: coded(table.cells[place]).codes for place in table.places(Role.UNKNOWN, Role.DATE)}
    labels = {place: codes for place, codes in labels.items() if 1 < len(set(codes)) <= count / 2}
    if not labels:
        return
    times = rough_numbers(table.cells[min(table.index_of.values())]) if table.index_of else np.zeros(count)
    for place, codes in labels.items():
        changes = np.diff(codes) != 0
        restarts = changes.any() and not np.diff(series)[changes].any() and np.array_equal(changes, np.diff(times) < 0)
        if table.cells[place][0] != "" and (
            restarts or kinds(series, *indexes, codes).max() > kinds(series, *indexes).max()
        ):
            name, examples = table.name(place), listed(map(as_text, filter(None, table.cells[place])), 3)
            raise DataError(
                f"line {table.lines[0]}: {name!r} ({examples}) tells the rows apart; give --rename '{name}=run' to "
                f"fit each on its own, or --rename '{name}=replicate' to fit them together"
            )

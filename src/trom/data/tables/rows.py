"""What each row of a block says about its values: their data set and, in a long table, their column."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trom.data.account import listed
from trom.data.layout import Layout
from trom.data.records import Integers, kinds
from trom.data.sources.sheet import Cell, as_text
from trom.data.tables.blocks import Block
from trom.data.tables.columns import Columns
from trom.data.tables.index import rough_numbers
from trom.data.tables.names import Meaning, Role, Vocabulary
from trom.data.tables.quantities import settled
from trom.errors import DataError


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
    codes = np.array([numbers.setdefault(cell, len(numbers)) for cell in cells], np.intp)
    if "" in numbers:
        codes = codes[np.maximum.accumulate(np.where(codes != numbers[""], np.arange(len(codes)), 0))]
    return Coded(codes, [as_text(cell) for cell in numbers])


def joined(parts: list[Coded], count: int) -> tuple[Integers, list[list[str]]]:
    """A code for each distinct combination, and the texts of each."""
    codes = kinds(np.zeros(count), *(part.codes for part in parts))
    firsts = np.unique(codes, return_index=True)[1]
    return codes, [[part.texts[part.codes[row]] for part in parts] for row in firsts]


def rows_of(block: Block, table: Columns, words: Vocabulary) -> Rows:
    count = len(table.lines)
    section = np.searchsorted(list(block.titles), np.arange(count), side="right") - 1
    variable, variables = _variables(block, table, section, words)
    indexes = [coded(table.cells[place]).codes for place in sorted(set(table.index_of.values()))]
    runs = []
    for place in table.places(Role.RUN):
        run = coded(table.cells[place])
        # A label that changes with every time, such as a tube's number, names a row and not a run.
        if indexes and len(set(indexes[0])) > 1 and kinds(run.codes, indexes[0]).max() == len(set(run.codes)) - 1:
            table.headings[place] = Meaning(table.name(place), Role.REPLICATE)
        elif any(run.texts):
            name = table.headings[place].text
            runs.append(
                run._replace(texts=[f"{name} {text}".strip() if text.isdigit() else text for text in run.texts])
            )
    if not indexes and not runs and not table.places(Role.VARIABLE) and any(each.number for each in table.headings):
        runs = [_row_names(table)]
    keys = [section, variable, *indexes, *(run.codes for run in runs)]
    if indexes or table.places(Role.VARIABLE):
        _check_other_columns(table, keys, words.layout)
    codes, labels = joined(runs, count)
    return Rows(section, variable, variables, Coded(codes, [", ".join(filter(None, label)) for label in labels]))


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
    meanings = [words.stacked(texts[0], texts[1:], repeats=False) for texts in combinations]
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


def _check_other_columns(table: Columns, keys: list[Integers], layout: Layout) -> None:
    """Rows must not be pooled if a column of unknown meaning, such as a dose, tells them apart."""
    count = len(table.lines)
    if layout.has_replicates and count <= len(layout.at):
        return
    labels = {place: coded(table.cells[place]).codes for place in table.places(Role.UNKNOWN, Role.DATE)}
    labels = {place: codes for place, codes in labels.items() if 1 < len(set(codes)) <= count / 2}
    if not labels:
        return
    keys = keys + [coded(table.cells[place]).codes for place in table.places(Role.REPLICATE)]
    times = rough_numbers(table.cells[min(table.index_of.values())]) if table.index_of else np.zeros(count)
    for place, codes in labels.items():
        changes = (np.diff(codes) != 0) & (np.diff(kinds(keys[0], keys[1], *keys[3:])) == 0)
        restarts = changes.any() and np.array_equal(changes, np.diff(times) < 0)
        if table.cells[place][0] != "" and (restarts or kinds(*keys, codes).max() > kinds(*keys).max()):
            name, examples = table.name(place), listed(map(as_text, filter(None, table.cells[place])), 3)
            raise DataError(
                f"line {table.lines[0]}: {name!r} ({examples}) tells the rows apart; give --rename '{name}=run' to "
                f"fit each on its own, or --rename '{name}=replicate' to fit them together"
            )

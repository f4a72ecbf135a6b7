"""What each row says about its values: their data set and, in a long table, their column."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trom._support.text import name_key
from trom.errors import DataError
from trom.readers.advice import Answer, Question, RowError, renaming
from trom.readers.notes import Notes, listed
from trom.readers.records import Integers, group_count, group_ids
from trom.readers.sources.sheet import Cell, as_text
from trom.readers.tables.keywords import is_summary
from trom.readers.tables.meaning import MEASURED, Meaning, Role
from trom.readers.tables.numbers import is_gap, rough_numbers
from trom.readers.tables.quantities import resolve_variants
from trom.readers.tables.stacked import stacked
from trom.readers.tables.table import Table
from trom.readers.tables.time_cells import is_time_of_day
from trom.readers.tables.vocabulary import Vocabulary
from trom.runners.layout import Layout

_DITTO = {'"', "''", "\u3003", "\u201d", "ditto"}


class Categorical(NamedTuple):
    """A column as its distinct texts, and for each row the position of its own among them."""

    codes: Integers
    texts: list[str]


class RowLabels(NamedTuple):
    section: Integers  # counts the titles and empty lines above a row
    variable: Integers  # a position in `variables`
    variables: list[Meaning]
    run: Categorical


def row_labels_of(table: Table, vocabulary: Vocabulary, notes: Notes) -> RowLabels:
    count = len(table.lines)
    section = np.searchsorted(list(table.block.titles), np.arange(count), side="right") - 1
    variable, variables = _variables(table, section, vocabulary)
    index_places = sorted(set(table.index_of.values()))
    indexes = [_categorical(table.cells[place]).codes for place in index_places]
    if not indexes and table.has_numbered_headings:
        _check_all_labelled(table)
    _check_replicates(table)
    runs = _runs(table, indexes[0] if indexes else None, notes)
    if table.has_numbered_headings and not (indexes or runs or table.places(Role.VARIABLE)):
        runs = [_row_names(table)]
    curve = group_ids(section, variable, *(run.codes for run in runs))
    _check_unknown_labels(table, curve, indexes, vocabulary.layout)
    codes, combinations = _combined(runs, count)
    names = [", ".join(filter(None, texts)) for texts in combinations]
    return RowLabels(section, variable, variables, Categorical(codes, names))


def filled_down(cells: Sequence[Cell]) -> tuple[Cell, ...]:
    """A label holds until the next, as in merged cells."""
    labels = []
    latest: Cell = ""
    for cell in cells:
        if cell != "" and cell not in _DITTO:
            latest = cell
        labels.append(latest)
    return tuple(labels)


def _categorical(cells: Sequence[Cell], keep_gaps: bool = False) -> Categorical:
    code_of: dict[Cell, int] = {}
    labels = cells if keep_gaps else filled_down(cells)
    codes = np.array([code_of.setdefault(label, len(code_of)) for label in labels], np.intp)
    # An accent may be a character of its own in just some of the rows.
    spelling_of: dict[str, str] = {}
    texts = [
        spelling_of.setdefault(unicodedata.normalize("NFC", text), text)
        for text in map(as_text, code_of)
    ]
    position_of = {text: position for position, text in enumerate(spelling_of.values())}
    positions = np.array([position_of[text] for text in texts], np.intp)
    return Categorical(positions[codes], list(position_of))


def _combined(parts: list[Categorical], count: int) -> tuple[Integers, list[list[str]]]:
    """A code for each of `count` rows, and the texts of each distinct combination."""
    codes = group_ids(np.zeros(count), *(part.codes for part in parts))
    _, first_rows = np.unique(codes, return_index=True)
    return codes, [[part.texts[part.codes[row]] for part in parts] for row in first_rows]


def _check_all_labelled(table: Table) -> None:
    """Where the headings are times, a row or column without a label may well be a total."""
    places = table.places(Role.RUN, Role.VARIABLE, Role.STATISTIC, Role.REPLICATE)
    if not places:
        return
    for line, *labels in zip(table.lines, *(table.cells[place] for place in places), strict=True):
        if set(labels) == {""}:
            raise RowError(line, "the row has no name; fill it in or remove the row")
    for place in table.places(Role.UNKNOWN):
        if place > max(places) and is_gap(table.headings[place].text) and table.is_numeric(place):
            raise DataError(
                f"column {place + 1} has values but no heading; fill it in or remove the column"
            )


def _check_replicates(table: Table) -> None:
    """Totals and means must not pass for replicates."""
    for place in table.places(Role.REPLICATE):
        for label in dict.fromkeys(table.cells[place]):
            if len(as_text(label)) > 1 and is_summary(as_text(label)):
                line = table.lines[table.cells[place].index(label)]
                raise RowError(line, f"{label!r} is no replicate; remove such rows")


def _runs(table: Table, index: Integers | None, notes: Notes) -> list[Categorical]:
    runs = []
    for place in table.places(Role.RUN):
        heading = table.headings[place]
        codes, texts = _categorical(table.cells[place], heading.keeps_gaps)
        # A label that changes with every time, such as a tube's number, names a row and not a run.
        is_stated = heading.keeps_gaps or heading.is_renamed
        if index is not None and not is_stated and _has_one_time_each(codes, index):
            notes.used("with {} as a label of single rows", [table.name(place)])
        elif any(texts):
            names = [f"{heading.text} {text}".strip() if text.isdigit() else text for text in texts]
            runs.append(Categorical(codes, names))
            counts = Counter(map(name_key, texts))
            alike = [repr(text) for text in texts if counts[name_key(text)] > 1]
            notes.used("with {} as different labels", alike)
    return runs


def _has_one_time_each(labels: Integers, index: Integers) -> bool:
    return group_count(index) > 1 and group_count(labels, index) == group_count(labels)


def _variables(
    table: Table, section: Integers, vocabulary: Vocabulary
) -> tuple[Integers, list[Meaning]]:
    """From the column of variables, or else from the section's title or the sheet's name."""
    is_long = bool(table.places(Role.VARIABLE))
    parts = [_categorical(table.cells[place]) for place in table.places(Role.VARIABLE)]
    titles = _quantities_in_titles(table, vocabulary)
    parts.append(titles._replace(codes=titles.codes[section]))
    for place in table.places(Role.STATISTIC, Role.UNIT):
        if is_long or table.headings[place].role is Role.STATISTIC:
            parts.append(_categorical(table.cells[place]))
            continue
        units = [unit for unit in dict.fromkeys(table.cells[place]) if unit != ""]
        if len(units) > 1:
            raise DataError(
                f"line {table.block.line}: the column {table.name(place)!r} has {listed(units)}; "
                "use one unit"
            )
    codes, combinations = _combined(parts, len(section))
    meanings = [stacked(vocabulary, name, below) for name, *below in combinations]
    if not is_long:
        return codes, [each if each.text else Meaning(role=Role.VALUE) for each in meanings]
    meanings = [each if each.is_named else each.unknown() for each in meanings]
    has_index = bool(table.index_of) or table.has_numbered_headings
    return codes, resolve_variants(meanings, has_index)


def _quantities_in_titles(table: Table, vocabulary: Vocabulary) -> Categorical:
    """For each section, the title if that is a statistic, or a column that the headings lack."""
    has_named_headings = any(heading.is_named for heading in table.headings)

    def quantity(title: str) -> str:
        meaning = vocabulary.meaning(title)
        if meaning.role not in MEASURED or meaning.number or meaning.group:
            return ""
        if meaning.is_named:
            return "" if has_named_headings else title
        return title if meaning.role is Role.SIGMA or meaning.is_mean else ""

    titles = list(map(quantity, table.block.titles.values()))
    of_sheet = quantity(table.block.sheet.name)
    titles[0] = titles[0] or of_sheet
    return _categorical(titles)


def _row_names(table: Table) -> Categorical:
    """Where each row is a data set, its first label names it, or else its line."""
    for place in table.places(Role.UNKNOWN):
        all_differ = len(set(table.cells[place]) - {""}) == len(table.lines)
        if all_differ and (place == 0 or not table.is_numeric(place)):
            table.headings[place] = table.headings[place]._replace(role=Role.RUN)
            return _categorical(table.cells[place])
    return _categorical([f"line {line}" for line in table.lines])


def _check_unknown_labels(
    table: Table, curve: Integers, indexes: list[Integers], layout: Layout
) -> None:
    """Rows must not be pooled if a column of unknown meaning, such as a dose, tells them apart."""
    count = len(table.lines)
    if layout.has_replicates and count <= len(layout.at):
        return
    if any(is_time_of_day(table.cells[place][0]) for place in table.index_of.values()):
        dates = [_categorical(table.cells[place]).codes for place in table.places(Role.DATE)]
        indexes = [*indexes, *dates]  # beside a clock, the date is a part of the time
    for place in table.places(Role.UNKNOWN, Role.DATE):
        cells = table.cells[place]
        codes = _categorical(cells).codes
        is_label = cells[0] != "" and 1 < group_count(codes) <= count / 2
        if not is_label:
            continue
        splits_replicates = group_count(curve, *indexes, codes) > group_count(curve, *indexes)
        if splits_replicates or _changes_where_time_restarts(codes, curve, table):
            name = table.name(place)
            examples = listed(map(as_text, filter(None, cells)), 3)
            raise Question(
                f"line {table.lines[0]}: {name!r} ({examples}) tells the rows apart",
                renaming("to fit each on its own, give {}", {name: "run"}),
                renaming("to fit them together, give {}", {name: "replicate"}),
                Answer("to fit just one, give {}", [{"where": {name: as_text(cells[0])}}]),
            )


def _changes_where_time_restarts(codes: Integers, curve: Integers, table: Table) -> bool:
    changes = np.diff(codes) != 0
    if not table.index_of or np.diff(curve)[changes].any():
        return False
    times = rough_numbers(table.cells[min(table.index_of.values())])
    return np.array_equal(changes, np.diff(times) < 0)

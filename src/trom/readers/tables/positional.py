"""Tables without names, whose columns can only be told by their order."""

import re
from itertools import dropwhile
from statistics import mode
from typing import NamedTuple

import numpy as np

from trom._support.text import name_key
from trom.errors import DataError
from trom.readers.advice import Answer, Question, renaming
from trom.readers.sources.sheet import Cell, Row, Sheet
from trom.readers.tables.blocks import Block
from trom.readers.tables.header import heading_score, is_comment, texts_of
from trom.readers.tables.meaning import Meaning, Role
from trom.readers.tables.numbers import counts_rows, is_gap, is_number, rough_numbers
from trom.readers.tables.time_cells import is_time
from trom.readers.tables.vocabulary import Vocabulary, likely_renames
from trom.runners.layout import Layout

_SAMPLED_ROWS = 50  # at the end of a sheet, where the preamble is over
_SAMPLED_CELLS = 200  # enough to tell a row of numbers, and quick for a row of millions
_PROSE = re.compile(r"\b(the|by|for|from|with|and|data)\b")


class _Names(NamedTuple):
    """A header that has none of the problem's names."""

    line: int
    texts: list[str]


def block_by_shape(sheet: Sheet, vocabulary: Vocabulary) -> Block | None:
    """The problem's columns in order, perhaps after the index; or a data set in each row."""
    layout = vocabulary.layout
    row_count, column_count = layout.shape
    span = _span_of_numbers(sheet, vocabulary)
    if span is None:
        return None
    filled = [row for row in sheet.rows[span] if row.cells]
    body = [row for row in filled if not is_comment(row.cells, vocabulary)]
    has_comments = len(body) < len(filled)
    width = max(len(row.cells) for row in body)
    names = _foreign_header(sheet, span, width, vocabulary) if width > 1 else None
    if names and layout.columns:
        raise _other_names(names, vocabulary)

    value_names = layout.columns or ["value"] * column_count
    values = [Meaning(name, Role.VALUE, column) for column, name in enumerate(value_names)]
    if width == row_count * column_count > column_count + 1:
        body = _as_runs(body, width, column_count)
        headings = [Meaning(role=Role.RUN), *values]
    elif names and column_count == 1 and _name_data_sets(names.texts, width, vocabulary):
        headings = list(map(vocabulary.meaning, names.texts))
        return Block(sheet, names.line, headings, score=0, rows=body, titles={0: ""})
    elif width == column_count + 1:
        body = [row for row in body if any(map(vocabulary.is_index_value, row.cells))]
        _check_index(body, layout)
        headings = [Meaning(layout.index or "row number", Role.INDEX), *values]
    elif width == column_count:
        if has_comments and len(body) != row_count:  # empty lines could not be told from them
            return None
        headings = values
    else:
        return None
    return Block(sheet, body[0].line, headings, score=0, rows=body, titles={0: ""}, has_names=False)


def block_by_places(sheet: Sheet, vocabulary: Vocabulary) -> Block | None:
    """If `rename` says which columns hold the values, as `column 3`, the table needs no header."""
    by_place = {}
    for old in vocabulary.rename:
        found = re.fullmatch(r"column([1-9]\d{0,5})", name_key(old))
        if found:
            by_place[int(found[1]) - 1] = vocabulary.meaning(old)
    values = [place for place, meaning in by_place.items() if meaning.role is Role.VALUE]

    def has_values(row: Row) -> bool:
        cells = [row.cells[place] for place in values if place < len(row.cells)]
        return any(map(is_number, cells))

    rows = [row for row in sheet.rows if has_values(row) and not is_comment(row.cells, vocabulary)]
    if not rows:
        return None
    if sheet.delimiter == " ":  # a sentence above the table may have numbers in those places too
        most = mode(map(_word_count, rows)) + 1  # one faulty cell makes no sentence
        rows = list(dropwhile(lambda row: _word_count(row) > most, rows))
    width = max(len(row.cells) for row in rows)
    headings = [by_place.get(k, Meaning(f"column {k + 1}")) for k in range(width)]
    return Block(sheet, rows[0].line, headings, score=0, rows=rows, titles={0: ""})


def _word_count(row: Row) -> int:
    return sum(not (is_time(cell) or is_gap(cell)) for cell in row.cells)


def naming_by_places(sheet: Sheet, layout: Layout) -> Answer:
    """For a table without a usable header: a column that rises is the index, and values follow."""
    rows = [row.cells[:_SAMPLED_CELLS] for row in sheet.rows[-_SAMPLED_ROWS:]]
    rows = [cells for cells in rows if sum(map(is_number, cells)) > len(cells) / 2]
    width = mode(map(len, rows)) if len(rows) > 1 else 0
    columns = list(zip(*(cells for cells in rows if len(cells) == width), strict=True))
    names = [layout.index or "", *layout.columns]
    candidates = [
        {f"column {first + offset + 1}": name for offset, name in enumerate(names)}
        for first in range(width - len(layout.columns) if layout.index and layout.columns else 0)
        if (np.diff(rough_numbers(columns[first])) > 0).all()
    ]
    phrase = "or name the columns by their numbers, in the form {}"
    return renaming(phrase, *candidates[:3], sets_times=True)


def _span_of_numbers(sheet: Sheet, vocabulary: Vocabulary) -> slice | None:
    """From the first row of numbers to the last."""

    def holds_values(position: int) -> bool:
        cells = sheet.rows[position].cells
        if not cells or not (vocabulary.is_index_value(cells[0]) or is_gap(cells[0])):
            return False
        return all(is_number(cell) or is_gap(cell) for cell in cells[1:_SAMPLED_CELLS])

    positions = range(len(sheet.rows))
    first = next(filter(holds_values, positions), None)
    if first is None:
        return None
    return slice(first, next(filter(holds_values, reversed(positions))) + 1)


def _foreign_header(sheet: Sheet, span: slice, width: int, vocabulary: Vocabulary) -> _Names | None:
    """A row outside the numbers that has a word for each column."""
    above = [row for row in reversed(sheet.rows[: span.start]) if row.cells]
    if sheet.delimiter == " ":  # any sentence of the right length would pass for a header
        above = above[:3]
    below = [
        row
        for row in sheet.rows[span.stop :]
        if heading_score(texts_of(row.cells, sheet, vocabulary), vocabulary) > 1
    ]
    for line, cells in above + below:
        texts = texts_of(cells, sheet, vocabulary)
        commented = is_comment(cells, vocabulary)
        if commented and len(texts) == 1:
            texts = _words_of_comment(texts[0], vocabulary)
        is_adjacent = line + 1 == sheet.rows[span.start].line
        may_lack_row_names = is_adjacent and sheet.delimiter != " " and not commented
        fits = len(texts) == width or (may_lack_row_names and len(texts) == width - 1 > 1)
        is_prose = _PROSE.search(" ".join(texts)) or any(map(is_time, texts[1:]))
        if fits and not is_prose:
            return _Names(line, texts)
    return None


def _words_of_comment(comment: str, vocabulary: Vocabulary) -> list[str]:
    """Its words may be separated otherwise than the numbers. One of them must look familiar."""
    words = [word for word in re.split(r"[\s,;]+", comment) if word[:1] not in "(["]
    columns = tuple(vocabulary.layout.columns)
    if any(vocabulary.role(word) is Role.INDEX or word.endswith(columns) for word in words):
        return words
    return [comment]


def _other_names(names: _Names, vocabulary: Vocabulary) -> DataError:
    layout = vocabulary.layout
    wanted = ", ".join(filter(None, [layout.index, *layout.columns]))
    has_index = layout.index and len(names.texts) > len(layout.columns)
    renames = likely_renames(names.texts[1:] if has_index else names.texts, layout.columns)
    # A header that is written otherwise than its table is not found even with the right names.
    by_place = {f"column {names.texts.index(old) + 1}": new for old, new in renames.items()}
    return Question(
        f"line {names.line}: the header has {', '.join(names.texts[:12])}, "
        f"and the problem has {wanted}",
        renaming("say which is which, as {}", renames, by_place),
    )


def _as_runs(body: list[Row], width: int, column_count: int) -> list[Row]:
    """Each row of all outputs becomes a table, labelled with its line."""
    rows = []
    for line, cells in body:
        for start in range(0, width, column_count):
            values: list[Cell] = cells[start : start + column_count] or [""]
            rows.append(Row(line, [f"line {line}", *values]))
    return rows


def _name_data_sets(texts: list[str], width: int, vocabulary: Vocabulary) -> bool:
    """Whether each column has a heading such as s1, s2, s3."""
    meanings = list(map(vocabulary.meaning, texts))
    are_labels = all(each.role is Role.VALUE and (each.group or each.number) for each in meanings)
    return are_labels and len(texts) == width


def _check_index(body: list[Row], layout: Layout) -> None:
    """An extra first column is the index only if it looks like one."""
    times = rough_numbers([row.cells[0] for row in body])
    if not layout.numeric or not layout.index or np.isnan(times).any() or layout.has(times):
        return
    is_plausible = (np.diff(times) >= 0).all() or np.isin(times, layout.keys).mean() > 0.5
    if counts_rows(times) or not is_plausible:
        raise DataError(
            f"line {body[0].line}: the table has no header, and its first column does not look "
            f"like {layout.index}; name the columns in a header line"
        )

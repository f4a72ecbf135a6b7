"""Tables without names, whose columns can only be told by their order."""

import re

import numpy as np

from trom.errors import DataError
from trom.readers.sources.sheet import Cell, Row, Sheet
from trom.readers.tables.blocks import Block
from trom.readers.tables.header import heading_score, is_comment, texts_of
from trom.readers.tables.names import Meaning, Role, Vocabulary, renaming_advice
from trom.readers.tables.numbers import counts_rows, is_gap, is_number, rough_numbers
from trom.readers.tables.times import is_time
from trom.runners.layout import Layout

_PROSE = re.compile(r"\b(the|by|for|from|with|and|data)\b")
_RUN = Meaning("", Role.RUN)


def block_by_shape(sheet: Sheet, words: Vocabulary) -> Block | None:
    """The layout's columns in order, with or without the index before them; or a data set in each row."""
    layout = words.layout
    rows, columns = layout.shape
    filled = (at for at, (_, cells) in enumerate(sheet.rows) if _is_values(cells, words))
    if (start := next(filled, None)) is None:
        return None
    stop = next(at for at in reversed(range(len(sheet.rows))) if _is_values(sheet.rows[at][1], words)) + 1
    body = [row for row in sheet.rows[start:stop] if row[1] and not is_comment(row[1], words)]
    width = max(len(cells) for _, cells in body)
    below = [row for row in sheet.rows[stop:] if heading_score(texts_of(row[1], sheet, words), words) > 1]
    above = [row for row in sheet.rows[:start] if row[1]][::-1]
    # Among blanks, any sentence of the right length would pass for a header.
    names = _names_beside((above[:3] if sheet.delimiter == " " else above) + below, body[0][0], width, sheet, words)
    if names and layout.columns and width > 1:
        raise DataError(
            f"line {names[0]}: the header has {', '.join(map(str, names[1][:12]))}, and the problem has "
            f"{', '.join(filter(None, [layout.index, *layout.columns]))}; "
            + renaming_advice(list(map(str, names[1][-columns:])), layout.columns)
        )
    values = [Meaning(name, Role.VALUE, column) for column, name in enumerate(layout.columns or ["value"] * columns)]
    if width == rows * columns > columns + 1:
        body = [
            (line, [f"line {line}", *(cells[at : at + columns] or [""])])
            for line, cells in body
            for at in range(0, width, columns)
        ]
        headings = [_RUN, *values]
    elif names and columns == 1 and width > 1 and len(sets := _data_sets(names[1], words)) == width:
        return Block(sheet, names[0], sets, 0, body, {0: ""})
    elif width == columns + 1:
        body = [row for row in body if any(map(words.is_index_value, row[1]))]
        _check_index(body, layout)
        headings = [Meaning(layout.index or "row number", Role.INDEX), *values]
    elif width == columns:
        headings = values
    else:
        return None
    remarks = [cells for _, cells in sheet.rows[start:stop] if is_comment(cells, words)]
    if remarks and width == columns and len(body) != rows:  # its empty lines could not be told from these
        return None
    return Block(sheet, body[0][0], headings, 0, body, {0: ""}, named=False)


def _is_values(cells: list[Cell], words: Vocabulary) -> bool:
    if not cells or not (words.is_index_value(cells[0]) or is_gap(cells[0])):
        return False
    return all(is_number(cell) or is_gap(cell) for cell in cells[1:])


def _names_beside(rows: list[Row], first: int, width: int, sheet: Sheet, words: Vocabulary) -> Row | None:
    """A row outside the numbers, which start on line `first`, with a word for each column heads them."""
    for line, cells in rows:
        texts, commented = texts_of(cells, sheet, words), is_comment(cells, words)
        if len(texts) == 1 and width > 1 and commented:  # its words may be separated otherwise than the numbers
            spaced = [word for word in re.split(r"[\s,;]+", texts[0]) if word[:1] not in "(["]
            hints = (words(word).role is Role.INDEX or word.endswith(tuple(words.layout.columns)) for word in spaced)
            texts = spaced if any(hints) else texts
        lacks_row_names = len(texts) == width - 1 > 1 and sheet.delimiter != " " and not commented and line + 1 == first
        is_prose = _PROSE.search(" ".join(texts)) or any(map(is_time, texts[1:]))
        if (len(texts) == width or lacks_row_names) and not is_prose:
            return line, list(texts)
    return None


def _data_sets(names: list[Cell], words: Vocabulary) -> list[Meaning]:
    """For a surrogate without names, the columns s1, s2, s3."""
    meanings = [words(str(name)) for name in names]
    return [meaning for meaning in meanings if meaning.role is Role.VALUE and (meaning.group or meaning.number)]


def _check_index(body: list[Row], layout: Layout) -> None:
    """An extra first column is the index only if it looks like one."""
    times = rough_numbers([cells[0] for _, cells in body])
    if not layout.numeric or not layout.index or np.isnan(times).any() or layout.has(times):
        return
    if counts_rows(times) or not ((np.diff(times) >= 0).all() or np.isin(times, layout.keys).mean() > 0.5):
        raise DataError(
            f"line {body[0][0]}: the table has no header, and its first column does not look like {layout.index}; "
            "name the columns in a header line"
        )

"""Whether a row is data, part of a header, or neither: a title, a comment, a total."""

import re
from typing import NamedTuple

import numpy as np

from trom.readers.sources.sheet import Cell, Sheet, as_text
from trom.readers.tables.header import heading_score, is_comment, texts_of
from trom.readers.tables.names import Meaning, Role, Vocabulary, is_summary
from trom.readers.tables.numbers import is_gap, is_number, rough_numbers
from trom.readers.tables.times import is_time

_KEYS = (Role.INDEX, Role.RUN, Role.VARIABLE, Role.REPLICATE, Role.UNIT, Role.STATISTIC)
_TOTAL = re.compile(r"(totals?|sum|mean|average|median|sd|sem|st\.?d(ev)?):?", re.IGNORECASE)


class Context(NamedTuple):
    sheet: Sheet
    words: Vocabulary
    header: list[Meaning]  # the latest
    in_header: bool  # no data have followed it yet
    apart: bool  # the row before is no data

    @property
    def index_place(self) -> int | None:
        """The column of times. In `time,0.5,1,2` there is none."""
        if self.header and self.header[-1].number and self.header[-1].column is None:
            return None
        return next((place for place, each in enumerate(self.header) if each.role is Role.INDEX), None)


def number_place(headings: list[Meaning]) -> int | None:
    """Of the index, or else of a named column's values."""
    places = [place for place, each in enumerate(headings) if each.role is Role.INDEX and not headings[-1].number]
    return next(iter(places or (place for place, each in enumerate(headings) if each.column is not None)), None)


def is_usual(cells: list[Cell], place: int | None) -> bool:
    """A quick test that most rows of data pass, and no other rows. `place` is the block's `number_place`."""
    first = cells[0]
    if is_number(first) and is_number(cells[-1]):
        return True
    if place is None or place >= len(cells) or not is_time(cells[place]):
        return False
    return place == 0 or (isinstance(first, str) and first[:1].isalpha() and first[-1].isdigit())


def holds_data(cells: list[Cell], context: Context) -> bool:
    words, place, roles = context.words, context.index_place, [each.role for each in context.header]
    if not cells:
        return False
    if is_comment(cells, words):
        return roles[:1] == [Role.RUN] and bool(re.fullmatch(r"#\d+", str(cells[0])))  # a sample's number
    label = cells[place] if place is not None and place < len(cells) else ""
    if words.is_index_value(label):  # a total may add up the times too
        is_total = _TOTAL.fullmatch(str(cells[0])) and not words.is_index_value(cells[0])
        return not is_total or roles[0] in (Role.STATISTIC, Role.REPLICATE)
    if not any(map(is_time, cells)):  # without an index, a row of NaN keeps the others in their places
        return place is None and all(map(is_gap, cells[1:] or cells)) and (not context.apart or is_gap(cells[0]))
    texts = [words(cell) for cell in cells[:20] if isinstance(cell, str) and cell and not is_time(cell)]
    if len(texts) > 1 and any(each.role is Role.INDEX for each in texts):
        return False  # a header, some of whose headings are numbers
    filled = [cell for cell in cells if cell != ""]
    first = as_text(filled[0])
    if words.is_index_value(first) or words(first).column is not None:
        return not is_summary(as_text(label))
    if is_summary(as_text(label) or first) or _TOTAL.fullmatch(first):
        return Role.STATISTIC in roles
    # A pair such as "Operator ID, 1234" may stand between the tables or below them.
    is_pair = len(filled) == 2 and words.layout.numeric and (place is not None or len(roles) > 2)
    return not (is_pair and (context.apart or words(first.rstrip(":")).role is Role.RUN))


def is_header(cells: list[Cell], before: list[Meaning] | None, context: Context) -> bool:
    """For a row that is no data. Below a block with the headings `before`, it takes more evidence."""
    if not cells or (len(cells) == 2 and is_time(cells[1])):  # as in "Time, 12:30"
        return False
    texts = texts_of(cells, context.sheet, context.words)
    score, filled = heading_score(texts, context.words), sum(map(bool, texts))
    if sum(map(is_time, texts)) > len(texts) / 2 and is_comment(cells, context.words):  # data, commented out
        return score > 0 and not before
    if before is None:
        return score > 0
    width = sum(bool(heading.text) for heading in before)
    if context.sheet.delimiter == " ":  # any sentence has several cells here
        if is_comment(cells, context.words):
            has_index = any(context.words(text).role is Role.INDEX for text in texts)
            return filled == width and (has_index or score >= min(width, 2))
        return score > 1 or (score > 0 and filled == width)
    if filled >= max(width, 2) and not any(map(is_time, texts)):
        return True
    if any(heading.column is not None for heading in before):
        return score > 0 and (filled > 1 or width == 1)
    return any(context.words(text).role is Role.INDEX for text in texts)  # other names are at home in its rows


def heads_times(cells: list[Cell], below: list[Cell], context: Context) -> bool:
    """Whether a row of numbers is part of a header all the same: `time,0.5,1,2`, `,0.5,1,2` or `,1,2,1,2`."""
    words, layout = context.words, context.words.layout
    if len(cells) < 3 or is_time(cells[0]):
        return False
    if cells[0] != "" and (corner := words(str(cells[0]))).role not in _KEYS:  # the user will be asked what it means
        first = not context.header and corner.column is None and all(map(is_time, cells[1:]))
        return first and len(below) > 2 and words(str(below[0])).column is not None
    timed = [words.is_index_value(cell) for cell in cells]
    if sum(timed) < 2 or is_comment(cells, words):
        return False
    start = timed.index(True)
    leading = [words(str(cell)).role for cell in cells[:start] if cell != ""]
    if leading and not context.header:
        return leading[0] in _KEYS
    if leading:  # in a table with a column of times, "sample" or "t" is someone's label
        is_label = context.index_place is not None and (Role.INDEX not in leading or start <= context.index_place)
        return set(leading) <= set(_KEYS) and not is_label
    if context.header and not context.apart:
        return False
    numbers = rough_numbers([cell for cell in cells[start:] if cell != ""])
    if context.in_header:  # below names that span several columns each
        names = [heading.text for heading in context.header if heading.text]
        spans = len(set(names)) < len(names) or len(cells) > len(context.header)
        counts = numbers[0] == 1 and ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all()
        return spans and bool(counts or not layout.numeric or layout.has(numbers))
    if context.index_place is not None and start <= context.index_place:
        if start > 1 or len(cells) == len(context.header):  # a table that starts further right, or a lost time
            return False
    elif context.index_place is not None and start != 1:
        return False
    names_below = any(words(str(cell)).column is not None for cell in below[:start])
    return names_below or not layout.numeric or (layout.has(numbers) and bool((np.diff(numbers) > 0).all()))

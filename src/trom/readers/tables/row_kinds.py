"""Whether a row is data, part of a header, or neither: a title, a comment, a total."""

import re
from typing import NamedTuple

import numpy as np

from trom.readers.sources.sheet import Cell, Sheet, as_text
from trom.readers.tables.header import heading_score, is_comment, texts_of
from trom.readers.tables.keywords import is_summary
from trom.readers.tables.meaning import Meaning, Role, places_of
from trom.readers.tables.numbers import is_gap, is_number, rough_numbers
from trom.readers.tables.time_cells import is_time, match_duration
from trom.readers.tables.vocabulary import Vocabulary

_LABEL_ROLES = {Role.INDEX, Role.RUN, Role.VARIABLE, Role.REPLICATE, Role.UNIT, Role.STATISTIC}
# Fewer words than in `is_summary`, since a subject may well be called Max or N.
_TOTAL = re.compile(r"(totals?|sum|mean|average|median|sd|sem|st\.?d(ev)?):?", re.IGNORECASE)


class Context(NamedTuple):
    """What is known of a sheet when one of its rows is reached."""

    sheet: Sheet
    vocabulary: Vocabulary
    header: list[Meaning]  # the latest
    in_header: bool  # no data have followed it yet
    after_break: bool  # the row before is no data

    @property
    def index_place(self) -> int | None:
        """The column of times. In `time,0.5,1,2` there is none."""
        if not self.header or is_transposed(self.header):
            return None
        return min(places_of(self.header, Role.INDEX), default=None)


def is_transposed(headings: list[Meaning]) -> bool:
    """Whether the headings are times, as in `time,0.5,1,2`."""
    return bool(headings[-1].number) and not headings[-1].is_named


def numeric_place(headings: list[Meaning]) -> int | None:
    """A column in which each row of data has a number: the index, or else a named one."""
    indexes = places_of(headings, Role.INDEX)
    if indexes and not headings[-1].number:
        return indexes[0]
    return next((place for place, heading in enumerate(headings) if heading.is_named), None)


def is_plainly_data(cells: list[Cell], place: int | None) -> bool:
    """A quick test that most rows of data pass, and no others. `place` is the `numeric_place`."""
    first = cells[0]
    if is_number(first) and is_number(cells[-1]):
        return True
    if place is None or place >= len(cells) or not is_time(cells[place]):
        return False
    starts_with_sample = isinstance(first, str) and first[:1].isalpha() and first[-1].isdigit()
    return place == 0 or starts_with_sample


def is_data(cells: list[Cell], below: list[Cell], context: Context) -> bool:
    """The full test, for a row that is not empty."""
    vocabulary = context.vocabulary
    roles = [heading.role for heading in context.header]
    if is_comment(cells, vocabulary):
        is_sample_number = bool(re.fullmatch(r"#\d+", str(cells[0])))
        return is_sample_number and roles[:1] == [Role.RUN]

    place = context.index_place
    index_cell = cells[place] if place is not None and place < len(cells) else ""
    if context.in_header and _describes_columns(cells, below, place):
        return False
    if vocabulary.is_index_value(index_cell):  # but a total may add up the times too
        is_total = _TOTAL.fullmatch(str(cells[0])) and not vocabulary.is_index_value(cells[0])
        return not is_total or roles[0] in (Role.STATISTIC, Role.REPLICATE)
    if not any(map(is_time, cells)):
        # Without an index, a row of NaN keeps the others in their places.
        has_no_values = all(map(is_gap, cells[1:] or cells))
        return place is None and has_no_values and (not context.after_break or is_gap(cells[0]))

    words = [cell for cell in cells[:20] if cell and not is_time(cell)]
    word_roles = [vocabulary.role(word) for word in words]
    if len(words) > 1 and Role.INDEX in word_roles:
        return False  # a header, some of whose headings are numbers
    filled = [as_text(cell) for cell in cells if cell != ""]
    first = filled[0]
    if vocabulary.is_index_value(first) or vocabulary.names_column(first):
        return not is_summary(as_text(index_cell))
    if is_summary(as_text(index_cell) or first) or _TOTAL.fullmatch(first):
        return Role.STATISTIC in roles
    # A pair such as "Operator ID, 1234" may stand between the tables or below them.
    expects_more = place is not None or len(roles) > 2
    if len(filled) == 2 and vocabulary.layout.numeric and expects_more:
        return not context.after_break and vocabulary.role(first.rstrip(":")) is not Role.RUN
    return True


def _describes_columns(cells: list[Cell], below: list[Cell], place: int | None) -> bool:
    """Whether it is a row of formats or units, though one of them, such as 20d, could be a time."""
    if place is None or place >= min(len(cells), len(below)):
        return False
    if any(is_number(cell) or is_gap(cell) for cell in cells):
        return False
    return bool(match_duration(str(cells[place])) and not match_duration(str(below[place])))


def is_header(cells: list[Cell], previous: list[Meaning] | None, context: Context) -> bool:
    """For a row that is no data. Below a block with `previous` headings, it takes more evidence."""
    if len(cells) == 2 and is_time(cells[1]):  # as in "Time, 12:30"
        return False
    vocabulary = context.vocabulary
    texts = texts_of(cells, context.sheet, vocabulary)
    score = heading_score(texts, vocabulary)
    commented = is_comment(cells, vocabulary)
    if commented and sum(map(is_time, texts)) > len(texts) / 2:  # data, commented out
        return score > 0 and not previous
    if previous is None:
        return score > 0

    filled = sum(map(bool, texts))
    width = sum(bool(heading.text) for heading in previous)
    has_index = any(vocabulary.role(text) is Role.INDEX for text in texts)
    if context.sheet.delimiter == " ":  # any sentence has several cells here
        if commented:
            return filled == width and (has_index or score >= min(width, 2))
        return score > 1 or (score > 0 and filled == width)
    if filled >= max(width, 2) and not any(map(is_time, texts)):
        return True
    if any(heading.is_named for heading in previous):
        return score > 0 and (filled > 1 or width == 1)
    return has_index  # the other names stand in the rows of such a table


def is_numeric_header(cells: list[Cell], below: list[Cell], context: Context) -> bool:
    """Whether a row of numbers is part of a header: `time,0.5,1,2`, `,0.5,1,2` or `,1,2,1,2`."""
    vocabulary = context.vocabulary
    if len(cells) < 3 or is_time(cells[0]):
        return False
    if cells[0] != "" and vocabulary.role(cells[0]) not in _LABEL_ROLES:
        return _has_unknown_corner(cells, below, context)
    are_times = [vocabulary.is_index_value(cell) for cell in cells]
    if sum(are_times) < 2 or is_comment(cells, vocabulary):
        return False
    start = are_times.index(True)
    corner = [vocabulary.role(cell) for cell in cells[:start] if cell != ""]
    if not corner:
        return _is_header_with_empty_corner(cells, start, below, context)
    if not context.header:
        return corner[0] in _LABEL_ROLES
    # In a table with a column of times, "sample" or "t" may be someone's label.
    place = context.index_place
    is_label = place is not None and (Role.INDEX not in corner or start <= place)
    return set(corner) <= _LABEL_ROLES and not is_label


def _has_unknown_corner(cells: list[Cell], below: list[Cell], context: Context) -> bool:
    """As in `Zeit,0.5,1,2` above `A,...`. The user will be asked what the word means."""
    vocabulary = context.vocabulary
    if context.header or vocabulary.names_column(cells[0]) or not all(map(is_time, cells[1:])):
        return False
    return len(below) > 2 and vocabulary.names_column(below[0])


def _is_header_with_empty_corner(
    cells: list[Cell], start: int, below: list[Cell], context: Context
) -> bool:
    """For a row that is empty up to `cells[start]`."""
    layout = context.vocabulary.layout
    header = context.header
    if header and not context.after_break:
        return False
    numbers = rough_numbers([cell for cell in cells[start:] if cell != ""])
    if context.in_header:  # times or counts of replicates, below names that span several columns
        names = [heading.text for heading in header if heading.text]
        names_span = len(set(names)) < len(names) or len(cells) > len(header)
        are_counts = numbers[0] == 1 and ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all()
        return names_span and bool(are_counts or not layout.numeric or layout.has(numbers))
    place = context.index_place
    if place is not None and (start > 1 or (start <= place and len(cells) == len(header))):
        return False  # data, in a table that starts further right
    if not layout.numeric or any(map(context.vocabulary.names_column, below[:start])):
        return True
    return layout.has(numbers) and bool((np.diff(numbers) > 0).all())

"""Cutting a sheet into blocks, each a header and the rows of data below it."""

import re
from dataclasses import dataclass, field

import numpy as np

from trom.data.sources.sheet import Cell, Row, Sheet, as_text
from trom.data.tables.header import heading_score, headings_of, is_comment, texts_of
from trom.data.tables.names import RUN_WORD, Meaning, Role, Vocabulary
from trom.data.tables.numbers import is_gap, is_number
from trom.data.tables.times import is_time
from trom.data.text import name_key, parse_number

SEARCHED_LINES = 1000
RUN_TITLE = re.compile(rf"({RUN_WORD})\b[ _:#=-]*(\S*\d\S*|[a-z])|({RUN_WORD})_?\d+", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(grand|sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|n|count|s\.?d\.?|sem?|std?\.?(dev)?|%?cv%?"
)
_KEYS = (Role.INDEX, Role.RUN, Role.VARIABLE, Role.REPLICATE, Role.UNIT, Role.STATISTIC)


@dataclass
class Block:
    sheet: Sheet
    line: int  # of the header
    headings: list[Meaning]
    score: int  # how many of the problem's names the header has
    rows: list[Row] = field(default_factory=list)
    titles: dict[int, str] = field(default_factory=dict)  # by the position in `rows` at which a section starts
    named: bool = True  # or else the headings were made up from the table's shape


def find_blocks(sheet: Sheet, words: Vocabulary) -> list[Block]:
    """None if no header stands in the first lines."""
    blocks: list[Block] = []
    above: list[Row] = []  # what has come since the last row of data
    header: list[Meaning] = []  # the latest row that looked like one
    for position, row in enumerate(sheet.rows):
        cells, block = row[1], blocks[-1] if blocks else None
        if not (cells and is_number(cells[0]) and header):  # the usual row needs no second look
            following = sheet.rows[position + 1][1] if position + 1 < len(sheet.rows) else []
            if _heads_times(cells, following, header, bool(above), words):
                header = [words(text) for text in texts_of(cells, sheet, words)]
                above.append(row)
                continue
            if not _holds_data(cells, header, bool(above), words):
                if _starts_block(cells, block, sheet, words):
                    header = [words(text) for text in texts_of(cells, sheet, words)]
                above.append(row)
                continue
        if above:
            block = _section(above, cells, block, sheet, words)
            if block and not block.rows:
                blocks.append(block)
            header = block.headings if block else []
        if block:
            block.rows.append(row)
            above = []
        elif position > SEARCHED_LINES:
            break
        else:
            above = [*above[-20:], row]
    return blocks


def _section(above: list[Row], cells: list[Cell], block: Block | None, sheet: Sheet, words: Vocabulary) -> Block | None:
    """The block to which the row of `cells` belongs: a new one if a header stands `above` it."""
    scores = [
        (heading_score(texts_of(row, sheet, words), words), at)
        for at, (_, row) in enumerate(above)
        if _starts_block(row, block, sheet, words)
        or _heads_times(row, above[at + 1][1] if at + 1 < len(above) else cells, [], True, words)
    ]
    if scores:
        score, at = max(scores)
        headings, used = headings_of(above, at, sheet, words)
        is_prose = sheet.delimiter == " " and (len(cells) - len(headings) not in (0, 1) or "=" in above[at][1])
        block = Block(sheet, above[at][0], headings, 0 if is_prose else score)
        above = [row for position, row in enumerate(above) if position not in used]
    if block:
        remarks = [" ".join(dict.fromkeys(filter(None, texts_of(row, sheet, words)))) for _, row in above if row]
        titles = [text for text in remarks if RUN_TITLE.fullmatch(text)] or remarks or [""]
        block.titles[len(block.rows)] = titles[-1]
    return block


def _starts_block(cells: list[Cell], block: Block | None, sheet: Sheet, words: Vocabulary) -> bool:
    """Whether a row of text is a header. Below data it takes more evidence, as it may be a remark."""
    if not cells or (sum(map(is_number, cells)) > len(cells) / 2):
        return False
    texts = texts_of(cells, sheet, words)
    score, filled = heading_score(texts, words), sum(map(bool, texts))
    if block is None:
        return score > 0
    width = sum(bool(heading.text) for heading in block.headings)
    as_wide = filled >= max(width, 2)
    if sheet.delimiter == " ":  # any sentence has several cells here
        return score > 0 and (filled == width or (not is_comment(cells, words) and score > 1))
    if not any(heading.column is not None for heading in block.headings):  # its rows hold the names
        return as_wide or any(words(text).role is Role.INDEX for text in texts)
    return as_wide or (score > 0 and (filled > 1 or width == 1))


def _heads_times(cells: list[Cell], below: list[Cell], header: list[Meaning], apart: bool, words: Vocabulary) -> bool:
    """Whether a row with numbers is part of a header all the same: `time,0.5,1,2` or `,1,2,1,2`."""
    if len(cells) < 3 or is_time(cells[0]) or is_comment(cells, words):
        return False
    corner = words(str(cells[0])).role
    if cells[0] != "" and corner not in _KEYS:
        return False
    layout = words.layout
    timed = [is_time(cell) or layout.row_of(str(cell)) is not None for cell in cells]
    if sum(timed) < 2:
        return False
    leading = [words(str(cell)).role for cell in cells[: timed.index(True)] if cell != ""]
    if not set(leading) <= set(_KEYS):
        return False
    if leading:  # in a table with a column of times, "sample" is someone's label
        return Role.INDEX in leading or not _has_index(header)
    if header and not apart:
        return False
    numbers = np.array([parse_number(as_text(cell).replace(",", ".")) or 0 for cell in cells[timed.index(True) :]])
    if len(names := [heading.text for heading in header if heading.text]) > 1:
        spans = len(set(names)) < len(names) or len(cells) > len(header)
        return spans and not header[timed.index(True) - 1].number and (_counts(numbers) or layout.has(numbers))
    names_below = any(words(str(cell)).column is not None for cell in below[: timed.index(True)])
    return names_below or not layout.numeric or (layout.has(numbers) and bool((np.diff(numbers) > 0).all()))


def _counts(numbers: np.ndarray) -> bool:
    return bool(numbers[0] == 1 and ((np.diff(numbers) == 1) | (numbers[1:] == 1)).all())


def _has_index(header: list[Meaning]) -> bool:
    roles = [heading.role for heading in header]
    return Role.INDEX in roles and not any(heading.column is None and heading.number for heading in header[-1:])


def _holds_data(cells: list[Cell], header: list[Meaning], apart: bool, words: Vocabulary) -> bool:
    if not cells or is_comment(cells, words):
        return False
    roles = [heading.role for heading in header]
    place = roles.index(Role.INDEX) if _has_index(header) else None
    label = cells[place] if place is not None and place < len(cells) else ""
    if label != "" and (is_time(label) or words.layout.row_of(str(label)) is not None):
        return True
    if not any(map(is_time, cells)):
        return place is None and all(map(is_gap, cells[1:] or cells)) and (not apart or is_gap(cells[0]))
    first = as_text(next(cell for cell in cells if cell != ""))
    if is_time(first) or words.layout.row_of(first) is not None:
        return True
    meanings = [words(cell) for cell in cells[:20] if isinstance(cell, str) and not is_time(cell)]
    if any(meaning.role is Role.INDEX for meaning in meanings) and len(meanings) > 1:
        return False  # a header, some of whose headings are numbers
    if _SUMMARY.fullmatch(name_key(str(label or first)).rstrip(":")):
        return Role.STATISTIC in roles or (place is None and words(first).column is not None)
    # A pair such as "Operator ID, 1234" may stand between the tables or below them.
    is_pair = sum(cell != "" for cell in cells) == 2 and place is not None and words.layout.numeric
    return not (is_pair and (apart or words(first.rstrip(":")).role is Role.RUN))

"""Cutting a sheet into blocks, each a header and the rows of data below it."""

import re
from dataclasses import dataclass, field

from trom.readers.sources.sheet import Cell, Row, Sheet
from trom.readers.tables.header import heading_score, headings_of, texts_of
from trom.readers.tables.names import RUN_WORD, Meaning, Vocabulary
from trom.readers.tables.row_kinds import (
    Context,
    heads_times,
    holds_data,
    is_header,
    is_usual,
    number_place,
)

SEARCHED_LINES = 1000
RUN_TITLE = re.compile(rf"({RUN_WORD})(\b[ _:#=-]*(\S*\d\S*|[a-z])|_?\d+)|\w+ ?= ?-?\d\S*( \S+)?", re.IGNORECASE)


@dataclass
class Block:
    sheet: Sheet
    line: int  # of the header
    headings: list[Meaning]
    score: int  # how many of the problem's names the header has
    rows: list[Row] = field(default_factory=list)
    titles: dict[int, str] = field(default_factory=dict)  # by the position in `rows` at which a section starts
    headed: set[int] = field(default_factory=set)  # the sections that have a header of their own
    header_lines: list[int] = field(default_factory=list)
    named: bool = True  # or else the headings were made up from the table's shape


def find_blocks(sheet: Sheet, words: Vocabulary) -> list[Block]:
    """None if no header stands in the first lines."""
    scanner = _Scanner(sheet, words)
    for position, row in enumerate(sheet.rows, 1):
        scanner.add(row, sheet.rows[position][1] if position < len(sheet.rows) else [])
        if position > SEARCHED_LINES and not scanner.blocks:
            break
    return scanner.blocks


class _Scanner:
    """Rows that are no data wait until data come. If one of them is a header a new block starts, or else a section."""

    def __init__(self, sheet: Sheet, words: Vocabulary) -> None:
        self.sheet, self.words = sheet, words
        self.blocks: list[Block] = []
        self._waiting: list[Row] = []
        self._headers: list[tuple[int, int]] = []  # the score and position of each among them that may be one
        self._header: list[Meaning] = []
        self._usual: int | None = None  # a place in which every row of the present block has a number

    def add(self, row: Row, below: list[Cell]) -> None:
        cells = row[1]
        if not cells:
            return self._waiting.append(row)
        if is_usual(cells, self._usual if self.blocks and not self._waiting else None):
            return self._add_data(row)
        context = Context(self.sheet, self.words, self._header, bool(self._headers), bool(self._waiting))
        if heads_times(cells, below, context):
            return self._add_header(row)
        if holds_data(cells, context):
            return self._add_data(row)
        if is_header(cells, self.blocks[-1].headings if self.blocks else None, context):
            return self._add_header(row)
        return self._waiting.append(row)

    def _add_header(self, row: Row) -> None:
        texts = texts_of(row[1], self.sheet, self.words)
        score = heading_score(texts, self.words)
        self._headers.append((score, len(self._waiting)))
        if max(self._headers) == self._headers[-1]:
            self._header = list(map(self.words, texts))
        self._waiting.append(row)

    def _add_data(self, row: Row) -> None:
        if self._headers:
            self._start_block(width=len(row[1]))
        if not self.blocks:  # a preamble, which may yet be a title or the upper row of a header
            self._waiting = [*self._waiting[-20:], row]
            return
        block = self.blocks[-1]
        if self._waiting or len(block.rows) in block.headed:
            block.titles[len(block.rows)] = self._title()
            self._waiting = []
        block.rows.append(row)

    def _start_block(self, width: int) -> None:
        """With the header that has most names. One that only repeats the last goes on with its block."""
        score, at = max((0 if self._is_prose(at, width) else score, at) for score, at in self._headers)
        headings, lines = headings_of(self._waiting, at, self.sheet, self.words)
        if not self.blocks or self.blocks[-1].headings != headings:
            self.blocks.append(Block(self.sheet, self._waiting[at][0], headings, score))
        self.blocks[-1].header_lines += lines
        self.blocks[-1].headed.add(len(self.blocks[-1].rows))
        self._waiting = [row for row in self._waiting if row[0] not in lines]
        self._headers, self._header, self._usual = [], headings, number_place(headings)

    def _is_prose(self, at: int, width: int) -> bool:
        texts = texts_of(self._waiting[at][1], self.sheet, self.words)
        return self.sheet.delimiter == " " and (width - len(texts) not in (0, 1) or "=" in texts)

    def _title(self) -> str:
        rows = (texts_of(cells, self.sheet, self.words) for _, cells in self._waiting if cells)
        remarks = [" ".join(dict.fromkeys(filter(None, texts))) for texts in rows]
        return ([text for text in remarks if RUN_TITLE.fullmatch(text)] or remarks or [""])[-1]

"""Cutting a sheet into blocks, each a header and the rows of data below it."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from trom.readers.sources.sheet import Cell, Row, Sheet
from trom.readers.tables import row_kinds
from trom.readers.tables.header import header_of, heading_score, texts_of
from trom.readers.tables.keywords import RUN_TITLE
from trom.readers.tables.meaning import Meaning, Role, places_of
from trom.readers.tables.time_cells import resembles_moment
from trom.readers.tables.vocabulary import Vocabulary

SEARCHED_LINES = 1000  # for a header; so a large file without one is refused quickly
_KEPT_PREAMBLE = 20  # rows, which is more than any title and header need


@dataclass
class Block:
    """Its rows fall into sections, between which stand titles, empty lines or the header again."""

    sheet: Sheet
    line: int  # of the header
    headings: list[Meaning]
    score: int  # how many of the problem's names the header has
    rows: list[Row] = field(default_factory=list)
    titles: dict[int, str] = field(default_factory=dict)  # by the section's start in `rows`
    headed: set[int] = field(default_factory=set)  # the starts that have a header of their own
    header_lines: list[int] = field(default_factory=list)
    has_names: bool = True  # or else the headings were made up from the table's shape

    def with_rows(self, positions: list[int]) -> "Block":
        """A copy with just these rows. A section that loses all its rows is dropped."""
        new_start = {start: bisect_left(positions, start) for start in self.titles}
        # Of sections that now start at the same row, the last is the one that has it.
        old_start = {new: old for old, new in new_start.items() if new < len(positions)}
        return replace(
            self,
            rows=[self.rows[position] for position in positions],
            titles={new: self.titles[old] for new, old in old_start.items()},
            headed={new for new, old in old_start.items() if old in self.headed},
        )


class _Candidate(NamedTuple):
    """A row that may hold the names of a header. The greatest is the likeliest."""

    score: int
    position: int  # among the pending rows


def find_blocks(sheet: Sheet, vocabulary: Vocabulary) -> list[Block]:
    """There are none if no header stands in the first lines."""
    scanner = _Scanner(sheet, vocabulary)
    for count, row in enumerate(sheet.rows, 1):
        below = sheet.rows[count].cells if count < len(sheet.rows) else []
        scanner.add(row, below)
        if count > SEARCHED_LINES and not scanner.blocks:
            break
    return [_without_other_tables(block, vocabulary) for block in scanner.blocks]


def _without_other_tables(block: Block, vocabulary: Vocabulary) -> Block:
    """A titled section with words in place of times is another table, such as one of results."""
    indexes = places_of(block.headings, Role.INDEX)
    if len(block.titles) == 1 or not indexes or row_kinds.is_transposed(block.headings):
        return block

    def has_words_for_times(rows: list[Row]) -> bool:
        cells = [row.cells[k] for row in rows for k in indexes if k < len(row.cells)]
        has_times = any(vocabulary.is_index_value(cell) or resembles_moment(cell) for cell in cells)
        return any(cells) and not has_times

    if not vocabulary.layout.numeric or has_words_for_times(block.rows[:1]):
        return block
    kept: list[int] = []
    for start, stop in pairwise([*block.titles, len(block.rows)]):
        is_titled_table = start > 0 and block.titles[start] and stop - start > 1
        if not (is_titled_table and has_words_for_times(block.rows[start:stop])):
            kept += range(start, stop)
    return block.with_rows(kept)


class _Scanner:
    """Rows that are no data are pending until data come.

    If one of them is a header, a new block then starts, and otherwise a new section.
    """

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self.blocks: list[Block] = []
        self._sheet = sheet
        self._vocabulary = vocabulary
        self._pending: list[Row] = []
        self._candidates: list[_Candidate] = []
        self._header: list[Meaning] = []
        self._numeric_place: int | None = None

    def add(self, row: Row, below: list[Cell]) -> None:
        cells = row.cells
        if not cells:
            self._pending.append(row)
            return
        if row_kinds.is_plainly_data(cells, None if self._pending else self._numeric_place):
            self._add_data(row)
            return
        context = row_kinds.Context(
            self._sheet,
            self._vocabulary,
            self._header,
            in_header=bool(self._candidates),
            after_break=bool(self._pending),
        )
        previous = self.blocks[-1].headings if self.blocks else None
        if row_kinds.is_numeric_header(cells, below, context):
            self._add_candidate(row)
        elif row_kinds.is_data(cells, below, context):
            self._add_data(row)
        elif row_kinds.is_header(cells, previous, context):
            self._add_candidate(row)
        else:
            self._pending.append(row)

    def _texts(self, row: Row) -> list[str]:
        return texts_of(row.cells, self._sheet, self._vocabulary)

    def _add_candidate(self, row: Row) -> None:
        texts = self._texts(row)
        candidate = _Candidate(heading_score(texts, self._vocabulary), len(self._pending))
        self._candidates.append(candidate)
        self._pending.append(row)
        if candidate == max(self._candidates):
            self._header = list(map(self._vocabulary.meaning, texts))

    def _add_data(self, row: Row) -> None:
        if self._candidates:
            self._start_block(width=len(row.cells))
        if not self.blocks:  # a preamble, which may yet be a title or the upper row of a header
            self._pending = [*self._pending[-_KEPT_PREAMBLE:], row]
            return
        block = self.blocks[-1]
        if self._pending or len(block.rows) in block.headed:
            block.titles[len(block.rows)] = self._title()
            self._pending = []
        block.rows.append(row)

    def _start_block(self, width: int) -> None:
        """With the header that has most names. One that repeats the last goes on with its block."""
        best = max(
            each._replace(score=0) if self._is_prose(self._pending[each.position], width) else each
            for each in self._candidates
        )
        header = header_of(self._pending, best.position, self._sheet, self._vocabulary)
        if not self.blocks or self.blocks[-1].headings != header.headings:
            line = self._pending[best.position].line
            self.blocks.append(Block(self._sheet, line, header.headings, best.score))
        block = self.blocks[-1]
        block.header_lines += header.lines
        block.headed.add(len(block.rows))
        self._pending = [row for row in self._pending if row.line not in header.lines]
        self._candidates = []
        self._header = header.headings
        self._numeric_place = row_kinds.numeric_place(header.headings)

    def _is_prose(self, row: Row, width: int) -> bool:
        """Among blanks, a header has a word for each of the `width` columns, row names aside."""
        texts = self._texts(row)
        return self._sheet.delimiter == " " and (width - len(texts) not in (0, 1) or "=" in texts)

    def _title(self) -> str:
        """The last pending row that names a run, or else the last of all."""
        remarks = []
        for row in self._pending:
            if row.cells:
                distinct = dict.fromkeys(filter(None, self._texts(row)))  # merged cells repeat
                remarks.append(" ".join(distinct))
        runs = [remark for remark in remarks if RUN_TITLE.fullmatch(remark)]
        return (runs or remarks or [""])[-1]

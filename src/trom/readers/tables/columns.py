"""The role of each column of a block, from its heading and its cells.

A value needs a data set, one of the problem's columns and an index. Each comes from the value's heading or from
another cell of its row, and that choice is all that tells the layouts apart:

                             problem's column   index
    wide                     heading            row
    long                     row                row
    transposed               row                heading
    a data set in each row   heading            heading
"""

from dataclasses import dataclass
from itertools import zip_longest

from trom.errors import DataError
from trom.readers.sources.sheet import Cell
from trom.readers.tables.blocks import Block
from trom.readers.tables.index import index_places, with_index
from trom.readers.tables.names import Meaning, Role, Vocabulary
from trom.readers.tables.numbers import is_numeric
from trom.readers.tables.row_names import with_row_names
from trom.readers.tables.values import with_values


@dataclass
class Columns:
    headings: list[Meaning]
    cells: list[tuple[Cell, ...]]
    lines: list[int]
    index_of: dict[int, int]  # for each column of values or sigmas, the column with its index, if there is one
    has_remarks: bool  # between its rows

    def places(self, *roles: Role) -> list[int]:
        return [place for place, heading in enumerate(self.headings) if heading.role in roles]

    def name(self, place: int) -> str:
        return self.headings[place].text or f"column {place + 1}"

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self.cells[place])


def columns_of(block: Block, words: Vocabulary) -> Columns:
    cells = list(zip_longest(*(row for _, row in block.rows), fillvalue=""))
    headings = with_row_names(block, cells, words.layout)
    cells += [("",) * len(block.rows)] * (len(headings) - len(cells))
    try:
        if block.named:
            headings = with_index(with_values(headings, cells, block, words), cells, words)
        headings, index_of = index_places(headings)
    except DataError as error:
        raise type(error)(f"line {block.line}: {error}") from None
    lines = [line for line, _ in block.rows]
    has_remarks = any(title for position, title in block.titles.items() if position)
    return Columns(headings, cells, lines, index_of, has_remarks)

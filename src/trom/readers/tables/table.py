"""A block with a role for each column, found from its heading and its cells.

A value needs a data set, one of the problem's columns and an index. Each comes from the value's
heading or from another cell of its row, and that choice is all that tells the layouts apart:

                             problem's column   index
    wide                     heading            row
    long                     row                row
    transposed               row                heading
    a data set in each row   heading            heading
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from trom.readers.advice import prefixed
from trom.readers.tables.blocks import Block
from trom.readers.tables.index import assign_indexes, with_index
from trom.readers.tables.meaning import Meaning, Role, places_of
from trom.readers.tables.numbers import is_numeric
from trom.readers.tables.row_names import Cells, aligned_headings
from trom.readers.tables.values import with_values
from trom.readers.tables.vocabulary import Vocabulary


@dataclass
class Table:
    """A "place" is the position of one of its columns, as "column" means one of the problem's."""

    block: Block
    headings: list[Meaning]
    cells: Cells
    index_of: dict[int, int]  # for each place of values or sigmas, the place of its index, if any

    @cached_property
    def lines(self) -> list[int]:
        return [row.line for row in self.block.rows]

    @property
    def has_numbered_headings(self) -> bool:
        return any(heading.number for heading in self.headings)

    def places(self, *roles: Role) -> list[int]:
        return places_of(self.headings, *roles)

    def name(self, place: int) -> str:
        return self.headings[place].text or f"column {place + 1}"

    def is_numeric(self, place: int) -> bool:
        return is_numeric(self.cells[place])


def table_of(block: Block, vocabulary: Vocabulary) -> Table:
    cells = list(zip_longest(*(row.cells for row in block.rows), fillvalue=""))
    headings = aligned_headings(block, cells, vocabulary.layout)
    cells += [("",) * len(block.rows)] * (len(headings) - len(cells))
    with prefixed(f"line {block.line}: "):
        if block.has_names:
            headings = with_values(headings, cells, block, vocabulary)
            headings = with_index(headings, cells, vocabulary)
        headings, index_of = assign_indexes(headings)
    if vocabulary.rename.get("*") == "":
        vocabulary.unused_renames.discard("*")
        for place in places_of(headings, Role.UNKNOWN):
            headings[place] = headings[place]._replace(role=Role.IGNORED)
    return Table(block, headings, cells, index_of)

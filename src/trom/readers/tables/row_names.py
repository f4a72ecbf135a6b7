"""Rows that are wider or narrower than their header. R writes no heading for its row names; the rest are faults."""

import numpy as np

from trom.errors import DataError
from trom.readers.sources.sheet import Cell
from trom.readers.tables.blocks import Block
from trom.readers.tables.names import MEASURED, Meaning, Role
from trom.readers.tables.numbers import counts_rows, is_numeric, rough_numbers
from trom.readers.tables.times import is_time
from trom.runners.layout import Layout


def with_row_names(block: Block, cells: list[tuple[Cell, ...]], layout: Layout) -> list[Meaning]:
    """A heading for each column of `cells`."""
    headings, sheet = block.headings, block.sheet
    if len(cells) == len(headings) + 1 and block.named and _are_row_names(block, cells, layout):
        headings = [Meaning(), *headings]
    for line, row in block.rows if sheet.ragged and sheet.delimiter in (",", " ") else ():
        if len(row) > len(headings) or (sheet.delimiter == " " and len(row) < len(headings) and block.named):
            advice = "with decimal commas, separate by semicolons"
            advice = "write NaN for a missing value" if sheet.delimiter == " " else advice
            raise DataError(f"line {line}: the row has {len(row)} cells and the header {len(headings)}; {advice}")
    return headings + [Meaning()] * (len(cells) - len(headings))


def _are_row_names(block: Block, cells: list[tuple[Cell, ...]], layout: Layout) -> bool:
    """With one cell too many in the rows: whether it is the first, rather than a last one without a heading."""
    names, roles = cells[0], [heading.role for heading in block.headings]
    if len(set(names)) < len(names) or sum(cell != "" for cell in cells[-1]) <= len(names) / 2:
        return False
    if not any(map(is_time, names)):  # text, where the header would have numbers
        place = next((place for place, role in enumerate(roles) if role in (*MEASURED, Role.INDEX)), None)
        transposed = block.headings[-1].number and block.headings[-1].column is None
        return place is not None and layout.numeric and not transposed and not any(map(is_time, cells[place]))
    numbers, header_is_short = rough_numbers(names), block.sheet.ragged
    as_written = shifted = False
    if Role.INDEX in roles:  # whichever way the index has the problem's times
        place = roles.index(Role.INDEX)
        times = rough_numbers(cells[place + 1])
        as_written, shifted = layout.has(rough_numbers(cells[place])), layout.has(times)
        if shifted and not as_written:
            return True
        # The row names 1, 2, 3 may be among the problem's times by chance.
        in_range = np.mean((layout.keys.min() <= times) & (times <= layout.keys.max())) >= 0.5
        if as_written and not (counts_rows(numbers) and in_range and is_numeric(cells[-1])):
            return False
    elif layout.has(numbers) and roles[0] in MEASURED:
        return True
    if header_is_short and counts_rows(numbers) and (shifted or not as_written):
        return True
    if (numbers % 1 != 0).any() or not (header_is_short or counts_rows(numbers)):
        return False
    raise DataError(
        f"line {block.line}: the header has one cell fewer than the rows; give the first or the last column a heading"
    )

"""Rows that are wider or narrower than their header.

R writes no heading for its row names. Any other difference is a fault.
"""

import numpy as np

from trom.errors import DataError
from trom.readers.advice import RowError
from trom.readers.sources.sheet import Cell
from trom.readers.tables.blocks import Block
from trom.readers.tables.meaning import MEASURED, Meaning, Role, places_of
from trom.readers.tables.numbers import counts_rows, is_number, is_numeric, rough_numbers
from trom.readers.tables.positional import naming_by_places
from trom.readers.tables.row_kinds import is_transposed
from trom.readers.tables.time_cells import is_time
from trom.runners.layout import Layout

Cells = list[tuple[Cell, ...]]  # column by column


def aligned_headings(block: Block, cells: Cells, layout: Layout) -> list[Meaning]:
    """A heading for each column of `cells`."""
    headings = block.headings
    has_extra_column = block.has_names and len(cells) == len(headings) + 1
    if has_extra_column and _starts_with_row_names(block, cells, layout):
        headings = [Meaning(), *headings]
    if block.sheet.ragged and block.sheet.delimiter in (",", " "):
        _check_widths(block, len(headings), layout)
    if block.sheet.ragged and block.sheet.delimiter == "\t":
        _check_tabs(block)
    return headings + [Meaning()] * (len(cells) - len(headings))


def _check_widths(block: Block, width: int, layout: Layout) -> None:
    """With commas or blanks as the delimiter, a row of another width has its cells shifted."""
    among_blanks = block.sheet.delimiter == " "
    for line, cells in block.rows:
        if len(cells) > width or (among_blanks and block.has_names and len(cells) < width):
            advice = "with decimal commas, separate by semicolons"
            if among_blanks:
                advice = "write NaN for a missing value"
            cause = f"the row has {len(cells)} cells and the header {width}; {advice}"
            raise RowError(line, cause, naming_by_places(block.sheet, layout))


def _check_tabs(block: Block) -> None:
    """An editor may have turned some tabs into blanks, which shifts the rest of the row."""

    def is_several_numbers(cell: Cell) -> bool:
        words = str(cell).split()
        return len(words) > 1 and all(map(is_number, words)) and not is_time(cell)

    widest = max((row.cells for row in block.rows), key=len)
    if any(map(is_several_numbers, widest)):
        return
    for line, cells in block.rows:
        if len(cells) < len(widest) and any(map(is_several_numbers, cells)):
            raise RowError(line, "blanks stand between some numbers; separate them by tabs")


def _starts_with_row_names(block: Block, cells: Cells, layout: Layout) -> bool:
    """Whether the column without a heading is the first, rather than the last."""
    first = cells[0]
    last_is_sparse = sum(cell != "" for cell in cells[-1]) <= len(first) / 2
    if last_is_sparse or len(set(first)) < len(first):
        return False
    if any(map(is_time, first)):
        return _numbers_are_row_names(block, cells, layout)
    # Names would put text below a heading that calls for numbers.
    numeric = places_of(block.headings, Role.INDEX, *MEASURED)
    if not numeric or not layout.numeric or is_transposed(block.headings):
        return False
    return not any(map(is_time, cells[numeric[0]]))


def _numbers_are_row_names(block: Block, cells: Cells, layout: Layout) -> bool:
    numbers = rough_numbers(cells[0])
    are_counts = counts_rows(numbers)
    header_is_short = block.sheet.ragged
    indexes = places_of(block.headings, Role.INDEX)
    only_fits_unshifted = False
    if indexes:  # whichever way the index has the problem's times
        shifted_times = rough_numbers(cells[indexes[0] + 1])
        fits_unshifted = layout.has(rough_numbers(cells[indexes[0]]))
        fits_shifted = layout.has(shifted_times)
        if fits_shifted and not fits_unshifted:
            return True
        # The row names 1, 2, 3 may be among the problem's times by chance.
        inside = (layout.keys.min() <= shifted_times) & (shifted_times <= layout.keys.max())
        may_be_chance = are_counts and inside.mean() >= 0.5 and is_numeric(cells[-1])
        if fits_unshifted and not may_be_chance:
            return False
        only_fits_unshifted = fits_unshifted and not fits_shifted
    elif layout.has(numbers) and block.headings[0].role in MEASURED:
        return True
    if header_is_short and are_counts and not only_fits_unshifted:
        return True
    if np.any(numbers % 1 != 0) or not (header_is_short or are_counts):
        return False
    raise DataError(
        f"line {block.line}: the header has one cell fewer than the rows; "
        "give the first or the last column a heading"
    )

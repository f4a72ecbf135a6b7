"""Which delimiter a text has, and which of a file's blocks are the data."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

from trom.errors import DataError
from trom.readers.advice import Answer, Question, RowError, prefixed
from trom.readers.notes import Notes
from trom.readers.sources.sheet import Row, Sheet, as_text
from trom.readers.tables.blocks import SEARCHED_LINES, Block, find_blocks
from trom.readers.tables.meaning import Role, places_of
from trom.readers.tables.numbers import is_number, rough_numbers
from trom.readers.tables.positional import block_by_places, block_by_shape, naming_by_places
from trom.readers.tables.table import Table, table_of
from trom.readers.tables.values import ForeignTable
from trom.readers.tables.vocabulary import Vocabulary, other_names


class _Merit(NamedTuple):
    """Of one way to split a text. The fields are compared in this order."""

    has_table: bool = False
    is_readable: bool = False
    names: int = 0
    nameless_rows: int = 0
    is_plausible: bool = False


def likeliest(sheets: list[Sheet], vocabulary: Vocabulary) -> Sheet:
    """Of one text split at each delimiter, that with most names in a header that fits its rows."""
    return max(sheets, key=lambda sheet: _merit(sheet, vocabulary))


def _merit(sheet: Sheet, vocabulary: Vocabulary) -> _Merit:
    try:
        blocks = _blocks([sheet], vocabulary)
    except DataError:
        return _Merit(has_table=True)
    if not blocks:
        return _Merit()
    block = max(blocks, key=lambda block: block.score)
    merit = _Merit(has_table=True, is_readable=True)
    if block.has_names:
        header_fits = len(block.rows[0].cells) <= len(block.headings)
        return merit._replace(names=block.score, is_plausible=header_fits)
    # One column with decimal commas also looks like an index and a column.
    is_plausible = True
    if block.headings[0].role is Role.INDEX and sheet.delimiter == ",":
        is_plausible = vocabulary.layout.has(rough_numbers([row.cells[0] for row in block.rows]))
    return merit._replace(nameless_rows=len(block.rows), is_plausible=is_plausible)


def tables_in(sheets: list[Sheet], vocabulary: Vocabulary, notes: Notes) -> list[Table]:
    """The blocks with most of the problem's names, and those that follow them on their sheet.

    A preamble or a side table may mention a name too.
    """
    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    blocks = _blocks(visible, vocabulary)
    if not blocks and len(visible) < len(sheets):
        blocks = _blocks(sheets, vocabulary)
    if not blocks:
        raise _no_table(sheets, vocabulary)
    best = max(block.score for block in blocks)
    # What only mentions the time, above a table that names a column, is part of the preamble.
    named = next(
        (b for b in blocks if b.score == best and any(h.is_named for h in b.headings)), None
    )
    if named and best == 1:
        blocks = [b for b in blocks if b.sheet is not named.sheet or b.line >= named.line]
    tables: list[Table] = []
    errors = []
    for block in blocks:
        follows = bool(tables) and tables[-1].block.sheet is block.sheet
        if block.score < best and not follows:
            continue
        try:
            with errors_in(block.sheet):
                if best and not block.score:
                    message = f"line {block.line}: the header has none of the problem's names"
                    raise ForeignTable(message)
                tables.append(table_of(block, vocabulary))
        except DataError as error:
            if block.score == best and not isinstance(error, ForeignTable):
                raise
            errors.append(error)
            if follows and len(block.rows) > 1:
                notes.warn(f"A table was not read: {error}.")
    if not tables:
        raise errors[0]
    return tables


@contextmanager
def errors_in(sheet: Sheet) -> Iterator[None]:
    """Put the sheet's name in front of each message."""
    try:
        with prefixed(f"sheet {sheet.name!r}, " if sheet.name else ""):
            yield
    except RowError as error:
        error.sheet = sheet.name
        raise


def _blocks(sheets: list[Sheet], vocabulary: Vocabulary) -> list[Block]:
    """By names if the problem and any sheet have them, and only otherwise by position."""
    layout = vocabulary.layout
    if layout.columns or (layout.index and layout.width == 1):
        blocks = [block for sheet in sheets for block in _named_blocks(sheet, vocabulary)]
        if blocks:
            return blocks
    blocks = []
    for sheet in sheets:
        with errors_in(sheet):
            block = block_by_places(sheet, vocabulary) or block_by_shape(sheet, vocabulary)
        if block:
            blocks.append(block)
    if len(blocks) > 1:
        raise Question(
            "several sheets hold a table of numbers without names",
            Answer("choose one, as {}", [{"sheet": block.sheet.name} for block in blocks]),
        )
    return blocks


def _named_blocks(sheet: Sheet, vocabulary: Vocabulary) -> list[Block]:
    """Among blanks, a sentence with one of the problem's names can pass for a header.

    If the columns are given by their places, a header must top their table and fit it.
    """
    blocks = find_blocks(sheet, vocabulary)
    by_places = block_by_places(sheet, vocabulary) if sheet.delimiter == " " else None
    if by_places is None or not places_of(by_places.headings, Role.INDEX):
        return blocks
    first = by_places.rows[0]
    above = max((row.line for row in sheet.rows if row.cells and row.line < first.line), default=0)
    for position, block in enumerate(blocks):
        if above in block.header_lines and len(first.cells) - len(block.headings) in (0, 1):
            return blocks[position:]
    return []


def _no_table(sheets: list[Sheet], vocabulary: Vocabulary) -> DataError:
    rows = [row for sheet in sheets for row in sheet.rows[:SEARCHED_LINES] if row.cells]
    if not rows:
        return DataError("the file is empty")
    first = next((row for row in rows if not str(row.cells[0]).startswith("#")), rows[0])
    start = " ".join(map(as_text, first.cells))[:60]
    layout = vocabulary.layout
    wanted = ", ".join(filter(None, [layout.index, *layout.columns]))
    wanted = wanted or f"{layout.shape[1]} column(s) of values"
    return Question(
        f"line {first.line} starts with {start!r}, and no table of {wanted} follows; "
        "name the columns in a header line, with the numbers below it",
        other_names(_names_above_numbers(rows), layout.columns),
        naming_by_places(sheets[0], layout),
    )


def _names_above_numbers(rows: list[Row]) -> list[str]:
    """Those of the row of words that heads most numbers, which may well be the header."""
    best: list[str] = []
    for upper, lower in pairwise(rows):
        if len(upper.cells) >= len(lower.cells) - 1 and not any(map(is_number, upper.cells)):
            pairs = zip(upper.cells, lower.cells, strict=False)
            best = max(
                best, [str(name) for name, cell in pairs if name and is_number(cell)], key=len
            )
    return best

"""Which delimiter a text has, and which of a file's blocks are the data."""

from collections.abc import Iterator
from contextlib import contextmanager

from trom.errors import DataError
from trom.readers.account import Account
from trom.readers.sources.sheet import Sheet, as_text
from trom.readers.tables.blocks import Block, find_blocks
from trom.readers.tables.columns import Columns, columns_of
from trom.readers.tables.names import Role, Vocabulary
from trom.readers.tables.numbers import rough_numbers
from trom.readers.tables.positional import block_by_shape
from trom.readers.tables.values import ForeignTable


def likeliest(sheets: list[Sheet], words: Vocabulary) -> Sheet:
    """Of one text split at each delimiter, that with the most names in a header that fits its rows."""

    def merit(sheet: Sheet) -> tuple[int, ...]:
        try:
            blocks = _blocks([sheet], words)
        except DataError:  # it has a table, at least
            return (1,)
        if not blocks:
            return (0,)
        block = max(blocks, key=lambda block: block.score)
        if block.named:
            return 2, block.score, 0, len(block.rows[0][1]) <= len(block.headings)
        # One column of decimal commas also looks like an index and a column; the index must then be ours.
        doubtful = block.headings[0].role is Role.INDEX and sheet.delimiter == ","
        return 2, 0, len(block.rows), not doubtful or words.layout.has(rough_numbers([row[0] for _, row in block.rows]))

    return max(sheets, key=merit)


def tables_in(sheets: list[Sheet], words: Vocabulary, account: Account) -> list[tuple[Block, Columns]]:
    """A preamble or a side table may mention a name too, but the data mention most. What follows them counts too."""
    if not (blocks := _blocks(sheets, words)):
        raise _no_table(sheets, words)
    best = max(block.score for block in blocks)
    tables: list[tuple[Block, Columns]] = []
    doubts = []
    for block in blocks:
        follows = bool(tables) and tables[-1][0].sheet is block.sheet
        if block.score < best and not follows:
            continue
        try:
            with errors_in(block.sheet):
                if best and not block.score:
                    raise ForeignTable(f"line {block.line}: the header has none of the problem's names")
                tables.append((block, columns_of(block, words)))
        except DataError as error:
            if block.score == best and not isinstance(error, ForeignTable):
                raise
            doubts.append(error)
            if follows and len(block.rows) > 1:
                account.warnings.append(f"A table was not read: {error}.")
    if not tables:
        raise doubts[0]
    return tables


@contextmanager
def errors_in(sheet: Sheet) -> Iterator[None]:
    """Puts the sheet's name in front of each message."""
    try:
        yield
    except DataError as error:
        raise type(error)(f"sheet {sheet.name!r}, {error}") if sheet.name else error from None


def _blocks(sheets: list[Sheet], words: Vocabulary) -> list[Block]:
    """By names if the problem and any sheet have them, and only otherwise by position."""
    layout = words.layout
    has_names = layout.columns or (layout.index and layout.width == 1)
    if has_names and (blocks := [block for sheet in sheets for block in find_blocks(sheet, words)]):
        return blocks
    blocks = []
    for sheet in sheets:
        with errors_in(sheet):
            blocks += filter(None, [block_by_shape(sheet, words)])
    if len(blocks) > 1:
        raise DataError("several sheets hold a table of numbers without names; choose one with --sheet")
    return blocks


def _no_table(sheets: list[Sheet], words: Vocabulary) -> DataError:
    layout, rows = words.layout, [row for sheet in sheets for row in sheet.rows[:1000] if row[1]]
    if not rows:
        return DataError("the file is empty")
    line, cells = next((row for row in rows if not str(row[1][0]).startswith("#")), rows[0])
    wanted = ", ".join(filter(None, [layout.index, *layout.columns])) or f"{layout.shape[1]} column(s) of values"
    return DataError(
        f"line {line} starts with {' '.join(map(as_text, cells))[:60]!r}, and no table of {wanted} follows; "
        "name the columns in a header line, with the numbers below it, or use --rename"
    )

"""Which column of a block holds the index, if any does, and for which values."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from trom.data.account import listed
from trom.data.layout import Layout
from trom.data.sources.sheet import Cell, as_text
from trom.data.tables.blocks import Block
from trom.data.tables.names import Meaning, Role, Vocabulary
from trom.data.tables.times import is_time
from trom.data.text import parse_number
from trom.errors import DataError

_MEASURED = (Role.VALUE, Role.SIGMA)


def rough_numbers(cells: Sequence[Cell]) -> np.ndarray:
    """A first look, before the decimal mark is known. NaN for what is no number."""
    return np.array([parse_number(as_text(cell).replace(",", ".")) for cell in cells], float)


def counts_rows(numbers: np.ndarray) -> bool:
    return len(numbers) > 1 and numbers[0] in (0, 1) and bool((np.diff(numbers) == 1).all())


def with_row_names(block: Block, cells: list[tuple[Cell, ...]], layout: Layout) -> list[Meaning]:
    """A heading for each column of `cells`. R writes none for its row names, so its header is one cell short."""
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
    names = cells[0]
    if len(set(names)) < len(names) or sum(cell != "" for cell in cells[-1]) <= len(names) / 2:
        return False
    if not any(map(is_time, names)):  # text, which may be the first heading's own
        place = next((at for at, each in enumerate(block.headings) if each.role in (*_MEASURED, Role.INDEX)), None)
        return (
            place is not None
            and layout.numeric
            and not any(map(is_time, cells[place]))
            and not block.headings[-1].number
        )
    numbers, header_is_short = rough_numbers(names), block.sheet.ragged
    if not (numbers % 1 == 0).all():
        return block.headings[0].role in _MEASURED and layout.has(numbers)
    place = next((at for at, heading in enumerate(block.headings) if heading.role is Role.INDEX), None)
    if place is not None:
        as_written, shifted = (layout.has(rough_numbers(cells[at])) for at in (place, place + 1))
        if as_written != shifted or (as_written and not header_is_short):
            return shifted and not as_written
    if header_is_short and (counts_rows(numbers) or (place is None and layout.has(numbers))):
        return True
    if not header_is_short and not counts_rows(numbers):
        return False
    raise DataError(
        f"line {block.line}: the header has one cell fewer than the rows; give the first or the last column a heading"
    )


def with_index(headings: list[Meaning], cells: list[tuple[Cell, ...]], words: Vocabulary) -> list[Meaning]:
    """Rows without an index are taken in order, but only if no column could be that index."""
    layout = words.layout
    values = [heading for heading in headings if heading.role is Role.VALUE]
    if not layout.index or any(heading.role is Role.INDEX for heading in headings):
        return headings
    unknown = [
        place
        for place, heading in enumerate(headings)
        if heading.role in (Role.UNKNOWN, Role.DATE, Role.RUN)
        and any(is_time(cell) or layout.row_of(str(cell)) is not None for cell in cells[place][:50])
    ]
    if values[0].number or (
        values[0].column is None and any(each.role is Role.VARIABLE for each in headings) and not unknown
    ):
        # In hours,A_1,A_2 the numbers may count replicates, and "hours" be the index.
        numbers = np.unique(rough_numbers([heading.number for heading in values]))
        unknown = [place for place in unknown if headings[place].role is not Role.RUN]
        if not (counts_rows(numbers) and unknown and values[0].joint and len(numbers) < len(layout.at)):
            return headings
    named = [place for place in unknown if headings[place].text]
    named = [
        place for place in named if headings[place].role is not Role.RUN or len(set(cells[place])) == len(cells[0])
    ]
    if named or (unknown and not headings[unknown[0]].text and not _is_row_count(cells[unknown[0]], layout)):
        place = (named or unknown)[0]
        if not named and _is_unnamed_index(cells[place], layout):
            return [*headings[:place], Meaning(layout.index, Role.INDEX), *headings[place + 1 :]]
        names = listed(filter(None, (each.text for each in headings)))
        guess = headings[place].text or f"column {place + 1}"
        raise DataError(
            f"no column is called {layout.index!r}; the header has {names}. "
            f"Say which it is, as --rename '{guess}={layout.index}'"
        )
    return headings


def _is_row_count(cells: tuple[Cell, ...], layout: Layout) -> bool:
    return counts_rows(rough_numbers(cells)) and (len(cells) == len(layout.at) or not layout.has(rough_numbers(cells)))


def _is_unnamed_index(cells: tuple[Cell, ...], layout: Layout) -> bool:
    """As in a frame's index. Whole numbers may be left over from sorting or filtering its rows instead."""
    numbers = rough_numbers(cells)
    if not layout.numeric or np.isnan(numbers).any() or (numbers % 1 != 0).any():
        return True
    return layout.has(numbers) and not (counts_rows(np.sort(numbers)) and (np.diff(numbers) < 0).any())


def index_places(headings: list[Meaning]) -> tuple[list[Meaning], dict[int, int]]:
    """Each value takes the index with its own name, as `time_B`, or else the nearest on its left, or else the first.

    Tables side by side that hold the same columns become data sets.
    """
    measured = [place for place, each in enumerate(headings) if each.role in _MEASURED]
    indexes = [place for place, each in enumerate(headings) if each.role is Role.INDEX]
    best = max((headings[place].rank for place in indexes), default=0)
    rivals = defaultdict(list)  # those with no values between them
    for place in indexes:
        each = headings[place]
        if each.rank == best or len(each.text) > 1 or each.text.islower():  # T beside t is a temperature
            before = sum(other < place for other in measured)
            rivals[each.column, before if before < len(measured) or each.column is not None else 0].append(place)
    chosen = []
    for places in rivals.values():
        rank = max(headings[place].rank for place in places)
        if len(places := [place for place in places if headings[place].rank == rank]) > 1:
            texts = [headings[place].text for place in places]
            advice = "rename all but one" if len(set(texts)) == 1 else f"ignore all but one, as --rename '{texts[0]}='"
            raise DataError(f"{len(places)} columns could be the index ({listed(texts)}); {advice}")
        chosen += places
    index_of = {}
    for place in measured:
        own = [at for at in chosen if headings[at].column == headings[place].column]
        if fitting := sorted(own or [at for at in chosen if headings[at].column is None]):
            index_of[place] = max((at for at in fitting if at < place), default=fitting[0])
        elif chosen:
            raise DataError(
                f"{headings[place].text!r} has no index, as {headings[chosen[0]].text!r} is another column's"
            )
    result = [Meaning(each.text) if each.role is Role.INDEX else each for each in headings]
    for place in index_of.values():
        result[place] = headings[place]
    return _side_by_side(result, index_of), index_of


def _side_by_side(headings: list[Meaning], index_of: dict[int, int]) -> list[Meaning]:
    tables: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for place, index in index_of.items():
        if index not in tables[key := (headings[place].column, headings[place].group)]:
            tables[key].append(index)
    groups = {
        index: Counter(headings[at].group for at in index_of if index_of[at] == index) for index in index_of.values()
    }
    for place, index in index_of.items():
        each = headings[place]
        title = [group for group in groups[index] if group]
        if len(groups) > 1 and not each.group and len(title) == 1:  # it stands above the middle of its table
            headings[place] = each._replace(group=title[0])
        elif len(others := tables[each.column, each.group]) > 1 and "rep" not in each.text.lower():
            headings[place] = each._replace(group=f"{each.group} table {others.index(index) + 1}".strip())
    return headings

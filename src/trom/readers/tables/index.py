"""Which column of a block holds the index, if any does, and for which values."""

from bisect import bisect
from collections import defaultdict

import numpy as np

from trom.errors import DataError
from trom.readers.account import listed
from trom.readers.sources.sheet import Cell
from trom.readers.tables.names import MEASURED, Meaning, Role, Vocabulary
from trom.readers.tables.numbers import counts_rows, is_numeric, rough_numbers
from trom.runners.layout import Layout


def with_index(headings: list[Meaning], cells: list[tuple[Cell, ...]], words: Vocabulary) -> list[Meaning]:
    """Rows without an index are taken in order, but only if no column could be that index."""
    layout = words.layout
    if not layout.index or any(heading.role is Role.INDEX for heading in headings):
        return _without_clocks(headings, cells)
    suspects = [place for place, each in enumerate(headings) if _might_be_index(each, cells[place], words)]
    if timed := [each for each in headings if each.role is Role.VALUE and each.number]:
        # In `hours,A_1,A_2` the numbers may count replicates rather than be times.
        numbers = np.unique(rough_numbers([each.number for each in timed]))
        counted = counts_rows(numbers) and timed[0].joint and len(numbers) < len(layout.at)
        suspects = [place for place in suspects if counted and headings[place].role is not Role.RUN]
    if not suspects:
        return headings
    place = next((place for place in suspects if headings[place].text), suspects[0])
    if not headings[place].text and _is_unnamed_index(cells[place], layout):
        return [*headings[:place], Meaning(layout.index, Role.INDEX), *headings[place + 1 :]]
    names, guess = listed(filter(None, (each.text for each in headings))), headings[place].text or f"column {place + 1}"
    raise DataError(
        f"no column is called {layout.index!r}; the header has {names}. "
        f"Say which it is, as --rename '{guess}={layout.index}'"
    )


def _without_clocks(headings: list[Meaning], cells: list[tuple[Cell, ...]]) -> list[Meaning]:
    """A logger's time of day yields to a column of plain times that is spelled at least as well."""
    plain = {place: is_numeric(cells[place]) for place, each in enumerate(headings) if each.role is Role.INDEX}
    rank = max((headings[place].rank for place in plain if plain[place] and headings[place].column is None), default=-2)
    clocks = {place for place in plain if not plain[place]}
    unused = {place for place in clocks if headings[place].column is None and headings[place].rank <= rank}
    if clocks == unused:  # and dates serve only to complete such times
        unused |= {place for place, each in enumerate(headings) if each.role is Role.DATE}
    return [Meaning(each.text) if place in unused else each for place, each in enumerate(headings)]


def _might_be_index(heading: Meaning, cells: tuple[Cell, ...], words: Vocabulary) -> bool:
    if heading.role not in (Role.UNKNOWN, Role.DATE, Role.RUN) or not any(map(words.is_index_value, cells[:50])):
        return False
    if heading.role is Role.RUN:
        return len(set(cells)) == len(cells)
    return bool(heading.text) or not _is_row_count(cells, words.layout)


def _is_row_count(cells: tuple[Cell, ...], layout: Layout) -> bool:
    return counts_rows(rough_numbers(cells)) and (len(cells) == len(layout.at) or not layout.has(rough_numbers(cells)))


def _is_unnamed_index(cells: tuple[Cell, ...], layout: Layout) -> bool:
    """As in a frame's index. Whole numbers may be left over from sorting or filtering its rows instead."""
    numbers = rough_numbers(cells)
    if not layout.numeric or np.isnan(numbers).any() or (numbers % 1 != 0).any():
        return True
    return layout.has(numbers) and not (counts_rows(np.sort(numbers)) and (np.diff(numbers) < 0).any())


def index_places(headings: list[Meaning]) -> tuple[list[Meaning], dict[int, int]]:
    """Each value takes the index with its own name, as `time_B`, or else the nearest on its left, or else the first."""
    measured = [place for place, each in enumerate(headings) if each.role in MEASURED]
    chosen = _indexes(headings, measured)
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


def _indexes(headings: list[Meaning], measured: list[int]) -> list[int]:
    """Of columns that would serve the same values, the one that is spelled as in the problem."""
    indexes = [place for place, each in enumerate(headings) if each.role is Role.INDEX]
    best = max((headings[place].rank for place in indexes), default=0)
    rivals = defaultdict(list)
    for place in indexes:
        each = headings[place]
        if each.rank == best or len(each.text) > 1 or each.text.islower():  # T beside t is a temperature
            rivals[each.column, bisect(measured, place) % len(measured)].append(place)
    chosen = []
    for places in rivals.values():
        rank = max(headings[place].rank for place in places)
        if len(places := [place for place in places if headings[place].rank == rank]) > 1:
            texts = listed(headings[place].text for place in places)
            raise DataError(
                f"{len(places)} columns could be the index ({texts}); "
                f"ignore all but one, as --rename 'column {places[-1] + 1}='"
            )
        chosen += places
    return chosen


def _side_by_side(headings: list[Meaning], index_of: dict[int, int]) -> list[Meaning]:
    """Tables that have an index each and hold the same columns are data sets, named by any titles."""
    titles: dict[int, set[str]] = defaultdict(set)
    tables: dict[tuple[int | None, str], dict[int, int]] = defaultdict(dict)
    for place, index in index_of.items():
        each = headings[place]
        titles[index] |= {each.group} - {""}
        numbers = tables[each.column, each.group]
        numbers.setdefault(index, len(numbers) + 1)
    all_repeat = all(len(numbers) > 1 for numbers in tables.values())
    for place, index in index_of.items():
        each = headings[place]
        numbers = tables[each.column, each.group]
        if len(titles) > 1 and not each.group and len(titles[index]) == 1:  # it stands above the table's middle
            headings[place] = each._replace(group=min(titles[index]))
        elif all_repeat and "rep" not in each.text.lower():
            headings[place] = each._replace(group=f"{each.group} table {numbers[index]}".strip())
    return headings

"""Which column of a block holds the index, if any does, and for which values."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from trom._support.time_units import seconds_in
from trom.errors import DataError
from trom.readers.advice import Question, renaming
from trom.readers.notes import listed
from trom.readers.sources.sheet import Cell
from trom.readers.tables.meaning import MEASURED, Match, Meaning, Role, places_of, without_role
from trom.readers.tables.numbers import counts_rows, is_numeric, rough_numbers
from trom.readers.tables.row_names import Cells
from trom.readers.tables.time_cells import CLOCK, match_duration, resembles_moment
from trom.readers.tables.vocabulary import Vocabulary, time_unit_in
from trom.runners.layout import Layout


def with_index(headings: list[Meaning], cells: Cells, vocabulary: Vocabulary) -> list[Meaning]:
    """Rows without an index are taken in order, but only if no column could be that index."""
    layout = vocabulary.layout
    if not layout.index or places_of(headings, Role.INDEX):
        return _without_spare_clocks(headings, cells)
    candidates = [
        place
        for place, heading in enumerate(headings)
        if _might_be_index(heading, cells[place], vocabulary)
    ]
    numbered = [heading for heading in headings if heading.role is Role.VALUE and heading.number]
    if numbered:
        if not _may_count_replicates(numbered, layout):
            return headings
        candidates = [place for place in candidates if headings[place].role is not Role.RUN]
    if not candidates:
        return headings

    place = next((place for place in candidates if headings[place].text), candidates[0])
    if not headings[place].text and _is_unnamed_index(cells[place], layout):
        return _with_index_at(place, Meaning(layout.index), headings)
    if vocabulary.index_is_time() and not numbered:
        dates = [k for k in places_of(headings, Role.DATE) if resembles_moment(cells[k][0])]
        has_clock = any(CLOCK.fullmatch(str(cells[k][0])) for k in candidates)
        if len(dates) == 1 and not has_clock:
            return _with_index_at(dates[0], headings[dates[0]], headings)
        text = headings[place].text
        if candidates == [place] and len(text) > 1 and seconds_in(text):  # `min` or `day` alone
            return _with_index_at(place, Meaning(text, unit=text), headings)
    raise _no_index(candidates, headings, cells, layout)


def _with_index_at(place: int, heading: Meaning, headings: list[Meaning]) -> list[Meaning]:
    return [*headings[:place], heading._replace(role=Role.INDEX), *headings[place + 1 :]]


def _no_index(places: list[int], headings: list[Meaning], cells: Cells, layout: Layout) -> Question:
    """`places` are those of the columns that might be the index."""
    index = layout.index or ""
    name_of = {place: headings[place].key or f"column {place + 1}" for place in places}
    evident = [k for k in places if _is_evidently_time(headings[k], cells[k])]
    # A date needs the clock beside it, and is then found by itself.
    evident.sort(key=lambda place: headings[place].role is Role.DATE)
    likely = evident or [k for k in places if _runs_like_index(cells[k], layout)]
    likely.sort(key=lambda place: counts_rows(rough_numbers(cells[place])))
    renames = [{name_of[place]: index} for place in likely]
    ignored = {} if evident else dict.fromkeys(name_of.values(), "")
    names = listed(heading.text for heading in headings if heading.text)
    return Question(
        f"no column is called {index!r}; the header has {names}",
        renaming("say which it is, as {}", *renames, sets_times=True),
        renaming("if the rows are just the problem's, in order, give {}", ignored),
    )


def _is_evidently_time(heading: Meaning, cells: Sequence[Cell]) -> bool:
    if len(cells) > 1 and len(set(cells)) == 1:
        return False
    has_unit = time_unit_in(heading.text) or seconds_in(heading.unit)
    has_moments = any(resembles_moment(cell) or match_duration(str(cell)) for cell in cells[:50])
    return bool(has_moments or has_unit or "time" in heading.text.lower())


def _runs_like_index(cells: Sequence[Cell], layout: Layout) -> bool:
    """Whether it has the problem's own times, or mostly rises and does not just count the rows."""
    numbers = rough_numbers(cells)
    steps = np.diff(numbers[~np.isnan(numbers)])
    if not layout.numeric or not len(steps):
        return True
    if layout.has(numbers):
        return bool(steps.any())
    mostly_rises = np.sum(steps > 0) > 2 * np.sum(steps < 0)
    return bool(mostly_rises and (steps != 1).any())


def _without_spare_clocks(headings: list[Meaning], cells: Cells) -> list[Meaning]:
    """A logger's time of day yields to a column of plain times that is spelled at least as well."""
    indexes = places_of(headings, Role.INDEX)
    clocks = {place for place in indexes if not is_numeric(cells[place])}
    shared = {place for place in indexes if not headings[place].is_named}
    spare = set()
    if shared - clocks:
        best = max(headings[place].match for place in shared - clocks)
        spare = {place for place in shared & clocks if headings[place].match <= best}
    if spare == clocks:  # dates serve only to complete times of day
        spare.update(places_of(headings, Role.DATE))
    return [each.unknown() if place in spare else each for place, each in enumerate(headings)]


def _might_be_index(heading: Meaning, cells: Sequence[Cell], vocabulary: Vocabulary) -> bool:
    if heading.role not in (Role.UNKNOWN, Role.DATE, Role.RUN):
        return False
    if not any(vocabulary.is_index_value(cell) or resembles_moment(cell) for cell in cells[:50]):
        return False
    if heading.role is Role.RUN:
        return len(set(cells)) == len(cells)
    return bool(heading.text) or not _is_row_count(cells, vocabulary.layout)


def _may_count_replicates(numbered: list[Meaning], layout: Layout) -> bool:
    """In `Zeit,A_1,A_2` the numbers need not be times."""
    numbers = np.unique(rough_numbers([heading.number for heading in numbered]))
    return counts_rows(numbers) and bool(numbered[0].separator) and len(numbers) < len(layout.at)


def _is_row_count(cells: Sequence[Cell], layout: Layout) -> bool:
    numbers = rough_numbers(cells)
    return counts_rows(numbers) and (len(cells) == len(layout.at) or not layout.has(numbers))


def _is_unnamed_index(cells: Sequence[Cell], layout: Layout) -> bool:
    """As in a frame's index. Whole numbers may be left over from sorting or filtering its rows."""
    numbers = rough_numbers(cells)
    if not layout.numeric or np.isnan(numbers).any() or (numbers % 1 != 0).any():
        return True
    is_shuffled_count = counts_rows(np.sort(numbers)) and (np.diff(numbers) < 0).any()
    return layout.has(numbers) and not is_shuffled_count


def assign_indexes(headings: list[Meaning]) -> tuple[list[Meaning], dict[int, int]]:
    """The headings without unused indexes, and the place of the index for each place of values.

    A value takes the index with its own name, as `time_B`, or else the nearest on its left, or
    else the first.
    """
    measured = places_of(headings, *MEASURED)
    indexes = _best_indexes(headings, measured)
    shared = [index for index in indexes if not headings[index].is_named]
    index_of = {}
    for place in measured if indexes else ():
        own = [index for index in indexes if headings[index].column == headings[place].column]
        usable = own or shared
        if not usable:
            raise DataError(
                f"{headings[place].text!r} has no index, "
                f"as {headings[indexes[0]].text!r} is another column's"
            )
        index_of[place] = max((index for index in usable if index < place), default=min(usable))
    result = without_role(headings, Role.INDEX)
    for index in index_of.values():
        result[index] = headings[index]
    return _with_tables_side_by_side(result, index_of), index_of


def _best_indexes(headings: list[Meaning], measured: list[int]) -> list[int]:
    """Of columns that would serve the same values, the one that is spelled as in the problem."""
    indexes = places_of(headings, Role.INDEX)
    best_match = max((headings[place].match for place in indexes), default=Match.LOOSE)
    rivals = defaultdict(list)
    for place in indexes:
        heading = headings[place]
        is_capital = len(heading.text) <= 1 and not heading.text.islower()
        if heading.match == best_match or not is_capital:  # T beside t is a temperature
            next_values = bisect(measured, place) % len(measured)
            rivals[heading.column, next_values].append(place)
    chosen = []
    for places in rivals.values():
        match = max(headings[place].match for place in places)
        winners = [place for place in places if headings[place].match == match]
        if len(winners) > 1:
            texts = listed(headings[place].text for place in winners)
            all_but_one = [
                {f"column {place + 1}": "" for place in winners if place != kept}
                for kept in winners
            ]
            raise Question(
                f"{len(winners)} columns could be the index ({texts})",
                renaming("ignore all but one, as {}", *all_but_one, sets_times=True),
            )
        chosen += winners
    return chosen


def _with_tables_side_by_side(headings: list[Meaning], index_of: dict[int, int]) -> list[Meaning]:
    """Tables that have an index each and the same columns are data sets, named by any titles."""
    titles: dict[int, set[str]] = {index: set() for index in index_of.values()}
    indexes_by_name: dict[tuple[int | None, str], list[int]] = defaultdict(list)
    for place, index in index_of.items():
        heading = headings[place]
        if heading.group:
            titles[index].add(heading.group)
        if index not in indexes_by_name[heading.column, heading.group]:
            indexes_by_name[heading.column, heading.group].append(index)
    all_repeat = all(len(indexes) > 1 for indexes in indexes_by_name.values())

    result = list(headings)
    for place, index in index_of.items():
        heading = headings[place]
        if len(titles) > 1 and not heading.group and len(titles[index]) == 1:
            (title,) = titles[index]  # it stands above the middle of the table
            result[place] = heading._replace(group=title)
        elif all_repeat and "rep" not in heading.text.lower():
            number = indexes_by_name[heading.column, heading.group].index(index) + 1
            result[place] = heading._replace(group=f"{heading.group} table {number}".strip())
    return result

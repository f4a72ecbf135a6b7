"""The rows of a header as one heading for each column."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from trom.errors import DataError
from trom.readers.sources.sheet import Cell, Row, Sheet, as_text
from trom.readers.tables.meaning import UNUSED, Match, Meaning, Role, places_of
from trom.readers.tables.stacked import stacked
from trom.readers.tables.vocabulary import Vocabulary

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#{3,})")
# What pandas, R and Markdown write in place of an empty heading.
_PLACEHOLDER = re.compile(r"Unnamed: \d+(_level_\d+)?|\.\.\.1|:?---+:?")
_MAX_ROWS_ABOVE = 3  # a run, a replicate and a statistic
_SCORED_CELLS = 200  # enough to recognise a header, and quick for a wide row


class Header(NamedTuple):
    headings: list[Meaning]
    lines: list[int]  # that went into them


def is_comment(cells: list[Cell], vocabulary: Vocabulary) -> bool:
    first = cells[0] if cells else ""
    if not isinstance(first, str) or not first.startswith(("#", "%", "//")):
        return False
    if _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return vocabulary.role(first) in UNUSED  # a column may be called "% conv"


def texts_of(cells: list[Cell], sheet: Sheet, vocabulary: Vocabulary) -> list[str]:
    """A row's cells as the texts of headings."""
    texts = [as_text(cell) for cell in cells]
    if is_comment(cells, vocabulary):
        texts[0] = texts[0].lstrip("#%/ ")
    if sheet.delimiter == " ":  # "# t y" and "Data: y x" start with a word that heads no column
        return [text for text in texts if text and not text.endswith(":")]
    return ["" if _PLACEHOLDER.fullmatch(text) else text for text in texts]


def heading_score(texts: list[str], vocabulary: Vocabulary) -> int:
    """How many of the problem's names a row has.

    A row of times can stand in for the index, and `variable` and `value` for the columns.
    """
    columns = set()
    roles: set[Role] = set()
    times = []
    for meaning in map(vocabulary.meaning, texts[:_SCORED_CELLS]):
        if meaning.is_named:
            columns.add(meaning.column)
        elif meaning.role in (Role.INDEX, Role.VARIABLE):
            roles.add(meaning.role)
        elif meaning.role is Role.VALUE and meaning.is_plain:
            roles.add(Role.VALUE)
        elif meaning.number and not meaning.is_replicate:
            times.append(meaning)
    if len(times) > 1:
        are_bare = vocabulary.layout.numeric and all(time.text == time.number for time in times)
        if not are_bare or vocabulary.role(texts[0]) in (Role.RUN, Role.VARIABLE):
            roles.add(Role.INDEX)
    return len(columns) + (Role.INDEX in roles) if columns else len(roles)


def header_of(rows: list[Row], main: int, sheet: Sheet, vocabulary: Vocabulary) -> Header:
    """The header that has its names in `rows[main]`, and may take in the rows next to it."""
    texts = [texts_of(row.cells, sheet, vocabulary) for row in rows]
    if any(vocabulary.role(text) is Role.INDEX for row in texts for text in row[:3]):
        texts = [_with_numbered_runs(row, vocabulary) for row in texts]

    def belongs(k: int) -> bool:
        return _adds_to_names(texts[k], rows[k].cells, texts[main], sheet, vocabulary)

    top = main
    while top > max(main - _MAX_ROWS_ABOVE, 0) and belongs(top - 1):
        top -= 1
    upper = list(range(top, main))
    lower = [k for k in range(main + 1, len(rows)) if belongs(k)]
    grid = _filled_grid([texts[k] for k in (*upper, main, *lower)], vocabulary)
    names = grid[len(upper)]

    # A title is no part of the header, so the rows above count only where the names need them.
    name_counts = Counter(filter(None, names))
    has_runs_above = any(vocabulary.role(texts[k][0]) is Role.RUN for k in upper)
    names_are_times = bool(vocabulary.meaning(names[-1]).number)
    needs_upper = len(name_counts) < name_counts.total() or (names_are_times and has_runs_above)
    headings = []
    for place, column in enumerate(zip(*grid, strict=True)):
        name, *below = column[len(upper) :]
        above = column[: len(upper)]
        if not needs_upper:
            above = () if name else above[-1:]
        heading = stacked(vocabulary, name, below, above, names_repeat=needs_upper)
        if heading.text != name and name_counts[name] == 1:
            heading = heading._replace(short_text=name)
        by_place = vocabulary.meaning(f"column {place + 1}") if vocabulary.rename else heading
        headings.append(by_place if by_place.is_renamed else heading)
    while headings and not headings[-1].text:
        headings.pop()
    headings = _without_spare_timestamps(headings)
    used = [*upper, main, *lower] if needs_upper else [main, *lower]
    return Header(_checked_titles(headings, rows[main].line), [rows[k].line for k in used])


def _without_spare_timestamps(headings: list[Meaning]) -> list[Meaning]:
    """Beside another index, or names that may hold times, a time stamp is a remark."""
    indexes = [headings[place] for place in places_of(headings, Role.INDEX)]
    has_other_index = any(index.match is not Match.FALLBACK for index in indexes)
    values = [each for each in headings if each.is_named] or headings
    if not has_other_index and all(each.is_replicate for each in values if each.number):
        return headings
    return [each.unknown() if each.match is Match.FALLBACK else each for each in headings]


def _checked_titles(headings: list[Meaning], line: int) -> list[Meaning]:
    """Titles name data sets only if they tell equal names apart, and then each name needs one."""
    if not any(heading.has_title for heading in headings):
        return headings
    titles_by_column = defaultdict(set)
    for heading in headings:
        if heading.role is Role.VALUE and (heading.has_title or heading.is_named):
            titles_by_column[heading.column].add(heading.group)
    if all(len(titles) == 1 for titles in titles_by_column.values()):
        return [
            heading._replace(group="", has_title=False) if heading.has_title else heading
            for heading in headings
        ]
    is_one_table = len(places_of(headings, Role.INDEX)) < 2
    if is_one_table and any("" in titles for titles in titles_by_column.values()):
        raise DataError(
            f"line {line}: only some of the names have a title; "
            "put one above the first of each group"
        )
    return headings


def _adds_to_names(
    texts: list[str], cells: list[Cell], names: list[str], sheet: Sheet, vocabulary: Vocabulary
) -> bool:
    """Whether a row next to the names is part of the header, rather than a title or a comment."""
    commented = is_comment(cells, vocabulary)
    if sheet.delimiter == " ":
        return len(texts) == len(names) > 1 and not (commented and heading_score(texts, vocabulary))
    if not any(texts):
        return False
    first_role = vocabulary.role(texts[0])
    if len(texts) == 1:  # pandas gives the index's name a row of its own
        return first_role in (Role.INDEX, Role.RUN) and vocabulary.role(names[0]) is not Role.INDEX
    is_merged_title = set(texts) - {""} == {texts[0]} and first_role is Role.UNKNOWN
    return not is_merged_title and not commented


def _with_numbered_runs(texts: list[str], vocabulary: Vocabulary) -> list[str]:
    """In the row `run,1,1,2,2`, each number is a run."""
    role = vocabulary.role(texts[0]) if texts else Role.UNKNOWN
    labels = [text for text in texts[1:] if text]
    if role not in (Role.RUN, Role.REPLICATE) or len(set(labels)) == len(labels):
        return texts
    if heading_score(labels, vocabulary):
        return texts
    return [texts[0], *(f"{role.name.lower()} {text}" if text else "" for text in texts[1:])]


def _filled_grid(rows: list[list[str]], vocabulary: Vocabulary) -> list[list[str]]:
    """The rows at one width, and with the text of a merged cell in each of its places.

    It is saved in the first alone. It reaches as far as the cells below it do, within one table.
    """
    width = max(map(len, rows))
    grid = [row + [""] * (width - len(row)) for row in rows]
    for below, row in pairwise(reversed(grid)):
        for place in range(1, width):
            if row[place] or not below[place]:
                continue
            if Role.INDEX not in (vocabulary.role(below[place]), vocabulary.role(row[place - 1])):
                row[place] = row[place - 1]
    return grid

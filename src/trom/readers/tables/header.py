"""The rows of a header as one heading for each column."""

import re
from collections import defaultdict

from trom.errors import DataError
from trom.readers.sources.sheet import Cell, Row, Sheet, as_text
from trom.readers.tables.names import Meaning, Role, Vocabulary
from trom.readers.tables.stacked import stacked

_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z/0]+[!?]|#{3,})")
_MOST_ABOVE = 3


def is_comment(cells: list[Cell], words: Vocabulary) -> bool:
    first = cells[0] if cells else ""
    if not isinstance(first, str) or not first.startswith(("#", "%", "//")) or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return words(first).role in (Role.UNKNOWN, Role.IGNORED)  # a column may be called "% conv"


def texts_of(cells: list[Cell], sheet: Sheet, words: Vocabulary) -> list[str]:
    texts = [as_text(cell) for cell in cells]
    if is_comment(cells, words):
        texts[0] = texts[0].lstrip("#%/ ")
    if sheet.delimiter == " " and texts:  # "# t y" and "Data: y x" start with a word that heads no column
        return [text for text in texts if text and not text.endswith(":")]
    return ["" if re.fullmatch(r"Unnamed: \d+(_level_\d+)?|\.\.\.1|:?---+:?", text) else text for text in texts]


def heading_score(texts: list[str], words: Vocabulary) -> int:
    """How many of the problem's names a row has. A row of times, `variable` and `value` can stand in for them."""
    found: set[object] = set()
    times = []
    for meaning in map(words, texts[:200]):
        if meaning.column is not None:
            found.add(meaning.column)
        elif meaning.role in (Role.INDEX, Role.VARIABLE):
            found.add(meaning.role)
        elif meaning.role is Role.VALUE and not (meaning.group or meaning.mean or meaning.number):
            found.add(Role.VALUE)
        elif meaning.number and meaning.joint != "replicate":
            times.append(meaning)
    labelled = any(each.text != each.number or not words.layout.numeric for each in times)
    if len(times) > 1 and (labelled or words(texts[0]).role in (Role.RUN, Role.VARIABLE)):
        found.add(Role.INDEX)
    named = any(isinstance(each, int) for each in found)
    return len(found - {Role.VARIABLE, Role.VALUE} if named else found)


def headings_of(rows: list[Row], at: int, sheet: Sheet, words: Vocabulary) -> tuple[list[Meaning], list[int]]:
    """The headings, given that row `at` has the names, and the lines that went into them."""
    texts = [texts_of(cells, sheet, words) for _, cells in rows]
    if any(words(text).role is Role.INDEX for row in texts for text in row[:3]):
        texts = [_keyed(row, words) for row in texts]
    lower = [k for k in range(at + 1, len(rows)) if _belongs(texts[k], rows[k][1], texts[at], sheet, words)]
    upper: list[int] = []
    for k in range(at - 1, max(at - 1 - _MOST_ABOVE, -1), -1):
        if not _belongs(texts[k], rows[k][1], texts[at], sheet, words):
            break
        upper.insert(0, k)
    width = max(len(texts[k]) for k in (*upper, at, *lower))
    table = [texts[k] + [""] * (width - len(texts[k])) for k in (*upper, at, *lower)]
    for k in reversed(range(len(table) - 1)):
        _spread(table[k], table[k + 1], words)
    names = table[len(upper)]
    repeats = len(set(names) - {""}) < sum(map(bool, names))
    # A title is no part of the header, so the rows above count only where the names need them.
    above_times = bool(words(names[-1]).number) and any(words(texts[k][0]).role is Role.RUN for k in upper)
    needed = repeats or above_times
    headings: list[Meaning] = []
    for column in zip(*table, strict=True):
        above, (name, *below) = column[: len(upper)], column[len(upper) :]
        above = above if needed else above[-1:] if not name else ()
        heading = stacked(words, name, below, above, needed)
        by_place = words(f"column {len(headings) + 1}") if words.rename else heading
        headings.append(by_place if by_place.rank == 2 else heading)
    while headings and not headings[-1].text:
        headings.pop()
    return _checked_titles(headings, rows[at][0]), [rows[k][0] for k in (*(upper if needed else ()), at, *lower)]


def _checked_titles(headings: list[Meaning], line: int) -> list[Meaning]:
    """Titles name data sets only if they tell equal names apart, and then each name needs one."""
    groups = defaultdict(set)
    for each in headings:
        if each.role is Role.VALUE and (each.titled or each.column is not None):
            groups[each.column].add(each.group)
    if not any(each.titled for each in headings):
        return headings
    if all(len(titles) == 1 for titles in groups.values()):
        return [each._replace(group="", titled=False) if each.titled else each for each in headings]
    if sum(each.role is Role.INDEX for each in headings) < 2 and any("" in titles for titles in groups.values()):
        raise DataError(f"line {line}: only some of the names have a title; put one above the first of each group")
    return headings


def _belongs(texts: list[str], cells: list[Cell], names: list[str], sheet: Sheet, words: Vocabulary) -> bool:
    """Whether a row next to the names adds to them, rather than being a title or a comment."""
    if sheet.delimiter == " ":
        return len(texts) == len(names) > 1 and not (is_comment(cells, words) and heading_score(texts, words))
    if len(texts) == 1:  # pandas gives the index's name a row of its own
        return words(texts[0]).role in (Role.INDEX, Role.RUN) and words(names[0]).role is not Role.INDEX
    merged_title = len(set(texts) - {""}) == 1 and texts[0] != "" and words(texts[0]).role is Role.UNKNOWN
    return any(texts) and not merged_title and not is_comment(cells, words)


def _keyed(texts: list[str], words: Vocabulary) -> list[str]:
    """In the row `run,1,1,2,2`, each number is a run."""
    role = words(texts[0]).role if texts else None
    numbers = [text for text in texts[1:] if text]
    if role in (Role.RUN, Role.REPLICATE) and len(set(numbers)) < len(numbers) and not heading_score(numbers, words):
        return [texts[0], *(text and f"{role.name.lower()} {text}" for text in texts[1:])]
    return texts


def _spread(row: list[str], below: list[str], words: Vocabulary) -> None:
    """A merged cell is saved in its first place alone. It reaches as far as the cells below it do, within one table."""
    for place in range(1, len(row)):
        another_table = words(below[place]).role is Role.INDEX
        if not row[place] and below[place] and not another_table and words(row[place - 1]).role is not Role.INDEX:
            row[place] = row[place - 1]

"""From entries to records: which sections make one data set, and which sigma is whose."""

import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from trom.readers.advice import RowError
from trom.readers.records import Integers, Records, group_ids, occurrences
from trom.readers.tables.entries import Entries
from trom.readers.tables.keywords import RUN_TITLE
from trom.readers.tables.meaning import Role
from trom.readers.tables.table import Table
from trom.readers.tables.vocabulary import Vocabulary
from trom.runners.layout import Layout

_CONTINUATION = re.compile(r"page\b|cont", re.IGNORECASE)


class Section(NamedTuple):
    """Rows that no header, title or empty line interrupts."""

    title: str
    location: str  # its name if it has no title
    is_run: bool  # whether the title says so
    is_replicate: bool
    has_header: bool


class _Point(NamedTuple):
    curve: int  # one column's values or sigmas in one run
    time: float


def sections_of(
    table: Table, vocabulary: Vocabulary, sheet_name: str, starts_sheet: bool
) -> list[Section]:
    """`sheet_name` is empty unless several sheets are read."""
    sections = []
    for start, title in table.block.titles.items():
        is_top = starts_sheet and start == 0
        texts = [sheet_name, title] if title or is_top else []
        meanings = [vocabulary.meaning(text) for text in texts if text]
        # A title that names one of the problem's columns or a statistic names no data set.
        names = [
            each.text
            for each in meanings
            if not (each.is_named or each.is_mean or each.role is Role.SIGMA)
        ]
        if is_top and sheet_name and not RUN_TITLE.fullmatch(title):
            names = names[:1]
        has_header = start in table.block.headed
        follows_empty_line = start > 0 and not title and not has_header
        is_replicate = any(each.is_replicate for each in meanings) or (
            follows_empty_line and bool(table.places(Role.REPLICATE))
        )
        section = Section(
            title=", ".join(names),
            location=f"{sheet_name} line {table.lines[start]}".strip(),
            is_run=any(map(RUN_TITLE.fullmatch, names)),
            is_replicate=is_replicate,
            has_header=has_header,
        )
        sections.append(section)
    return sections


def records_of(entries: Entries, sections: list[Section], layout: Layout) -> Records:
    code_of: dict[str, int] = {}
    run = np.array([code_of.setdefault(name, len(code_of)) for name in entries.run], np.intp)
    if layout.has_replicates and np.count_nonzero(~entries.is_sigma) <= math.prod(layout.shape):
        # The problem has a row for each replicate, so the labels name those.
        return _with_sigmas(entries, np.zeros_like(run), [""], layout)
    part_of_section, titles = _joined_sections(entries, run, sections)
    part = part_of_section[entries.section]
    data_set = group_ids(part, run)
    _, firsts = np.unique(data_set, return_index=True)
    names = [", ".join(filter(None, [titles[part[k]], entries.run[k]])) for k in firsts]
    return _with_sigmas(entries, data_set, _distinct(names), layout)


def _joined_sections(
    entries: Entries, run: Integers, sections: list[Section]
) -> tuple[Integers, list[str]]:
    """For each section the part of the file that it belongs to, and the title of each part."""
    curve = group_ids(run, entries.column, entries.is_sigma)
    untitled = not any(section.title for section in sections[1:])
    if len(sections) == 1 or (untitled and not occurrences(curve, entries.index).any()):
        return np.zeros(len(sections), np.intp), [""]
    points: dict[int, set[_Point]] = defaultdict(set)
    all_points = map(_Point, curve.tolist(), entries.index.tolist())
    for number, point in zip(entries.section.tolist(), all_points, strict=True):
        points[number].add(point)

    parts = [_Part(sections[0])]
    part_of_section = []
    for number, section in enumerate(sections):
        if not parts[-1].goes_on_with(section, points[number]):
            parts.append(_Part(section))
        parts[-1].add(points[number])
        part_of_section.append(len(parts) - 1)
    titles = [part.first.title or part.first.location for part in parts]
    return np.array(part_of_section), titles if len(parts) > 1 else [""]


class _Part:
    """Consecutive sections that hold the same data sets."""

    def __init__(self, first: Section) -> None:
        self.first = first
        self._points: set[_Point] = set()
        self._latest: dict[int, float] = defaultdict(lambda: -math.inf)  # time of each curve

    def add(self, points: set[_Point]) -> None:
        self._points |= points
        for curve, time in points:
            self._latest[curve] = max(time, self._latest[curve])

    def goes_on_with(self, section: Section, points: set[_Point]) -> bool:
        """It does, unless the section has the same times again or a title of its own."""
        if not self._points or section.is_replicate:
            return True
        repeated_times = {point.time for point in points & self._points}
        if len(repeated_times) > 1:
            return False
        if section.title in ("", self.first.title) or _CONTINUATION.match(section.title):
            return True
        goes_back = any(time <= self._latest[curve] for curve, time in points)
        return not (section.is_run or (goes_back and section.has_header and self.first.title))


def _distinct(names: list[str]) -> list[str]:
    """The second "cold" becomes "cold (2)"."""
    counts: Counter[str] = Counter()
    distinct = []
    for name in names:
        counts[name] += 1
        distinct.append(f"{name} ({counts[name]})" if counts[name] > 1 else name)
    return distinct


def _with_sigmas(entries: Entries, data_set: Integers, names: list[str], layout: Layout) -> Records:
    """The k-th sigma of a data set, column and time belongs to its k-th value."""
    is_sigma = entries.is_sigma
    is_value = ~is_sigma
    sigma = np.full(len(is_sigma), np.nan)
    if is_sigma.any():
        output = group_ids(data_set, entries.column, entries.index)
        pair = group_ids(output, occurrences(output, is_sigma))
        is_spare = is_sigma & ~np.isnan(entries.value) & ~np.isin(pair, pair[is_value])
        if is_spare.any():
            first = is_spare.argmax()
            name = layout.columns[entries.column[first]] if layout.columns else "the column"
            raise RowError(entries.line[first], f"{name} has more standard deviations than values")
        sigma_of_pair = np.full(len(is_sigma), np.nan)
        sigma_of_pair[pair[is_sigma]] = entries.value[is_sigma]
        sigma = sigma_of_pair[pair]
    values = entries.select(is_value)
    return Records(
        data_set=data_set[is_value],
        column=values.column,
        index=values.index,
        value=values.value,
        sigma=sigma[is_value],
        side=values.side,
        line=values.line,
        names=names,
    )

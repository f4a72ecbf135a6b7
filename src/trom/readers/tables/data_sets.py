"""From the entries of all blocks to records: which sections make one data set, and which sigma is whose."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from trom.errors import DataError
from trom.readers.records import Integers, Records, kinds, occurrences
from trom.readers.tables.blocks import RUN_TITLE, Block
from trom.readers.tables.columns import Columns
from trom.readers.tables.entries import Entries
from trom.readers.tables.names import Role, Vocabulary
from trom.runners.layout import Layout


class Section(NamedTuple):
    """Rows that no header, title or empty line interrupts."""

    title: str
    place: str  # its name if it has no title
    is_run: bool  # whether the title says so
    is_replicate: bool
    has_header: bool


def sections_of(block: Block, table: Columns, words: Vocabulary, with_sheet: bool, first: bool) -> list[Section]:
    """A title is of no use here if it names one of the problem's columns or a statistic."""
    sections, sheet = [], block.sheet.name * with_sheet
    for position, title in block.titles.items():
        starts_sheet = first and not position
        meanings = [words(text) for text in (sheet * bool(title or starts_sheet), title) if text]
        names = [
            each.text for each in meanings if each.column is None and each.role is not Role.SIGMA and not each.mean
        ]
        is_replicate = any(each.joint == "replicate" for each in meanings)
        is_replicate |= bool(position and not title and position not in block.headed and table.places(Role.REPLICATE))
        names = names[:1] if starts_sheet and sheet and not RUN_TITLE.fullmatch(title) else names
        place = f"{sheet} line {table.lines[position]}".strip()
        is_run = any(map(RUN_TITLE.fullmatch, names))
        sections.append(Section(", ".join(names), place, is_run, is_replicate, position in block.headed))
    return sections


def records_of(entries: Entries, sections: list[Section], layout: Layout) -> Records:
    labels: dict[str, int] = {}
    label = np.array([labels.setdefault(text, len(labels)) for text in entries.label.tolist()], np.intp)
    if layout.has_replicates and np.count_nonzero(~entries.is_sigma) <= np.prod(layout.shape):
        # The problem has a row for each replicate, so the labels name those.
        return _paired(entries, np.zeros_like(label), [""], layout)
    parts, titles = _parts(entries, label, sections)
    data_set = kinds(parts[entries.section], label)
    firsts, texts = np.unique(data_set, return_index=True)[1], list(labels)
    names = [", ".join(filter(None, [titles[parts[entries.section[at]]], texts[label[at]]])) for at in firsts]
    return _paired(entries, data_set, _distinct(names), layout)


def _parts(entries: Entries, label: Integers, sections: list[Section]) -> tuple[Integers, list[str]]:
    """A section goes on with the data set before it, unless it has the same times again or a title of its own."""
    series = kinds(label, entries.column, entries.is_sigma)
    untitled = not any(section.title for section in sections[1:])
    if len(sections) == 1 or (untitled and not occurrences(series, entries.index).any()):
        return np.zeros(len(sections), np.intp), [""]
    content: dict[int, set[tuple[int, float]]] = defaultdict(set)
    for section, *key in zip(entries.section.tolist(), series.tolist(), entries.index.tolist(), strict=True):
        content[section].add((key[0], key[1]))
    parts, heads = [], [sections[0]]
    seen: set[tuple[int, float]] = set()
    latest: dict[int, float] = {}
    for number, section in enumerate(sections):
        keys = content[number]
        repeats = len({time for _, time in keys & seen}) > 1
        goes_back = any(time <= latest.get(series, -np.inf) for series, time in keys)
        titled = section.title not in ("", heads[-1].title) and not re.match(r"(?i)page\b|cont", section.title + " ")
        another = repeats or (titled and (section.is_run or (goes_back and section.has_header and heads[-1].title)))
        if seen and another and not section.is_replicate:
            heads.append(section)
            seen, latest = set(), {}
        parts.append(len(heads) - 1)
        seen |= keys
        for each, time in keys:
            latest[each] = max(time, latest.get(each, time))
    return np.array(parts), [head.title or head.place for head in heads] if len(heads) > 1 else [""]


def _distinct(names: list[str]) -> list[str]:
    counts: dict[str, int] = defaultdict(int)
    for position, name in enumerate(names):
        counts[name] += 1
        names[position] = f"{name} ({counts[name]})" if counts[name] > 1 else name
    return names


def _paired(entries: Entries, data_set: Integers, names: list[str], layout: Layout) -> Records:
    """The k-th sigma of a data set, column and time belongs to its k-th value."""
    values, sigmas = ~entries.is_sigma, entries.is_sigma
    sigma = np.full(len(values), np.nan)
    if sigmas.any():
        place = kinds(data_set, entries.column, entries.index)
        pair = kinds(place, occurrences(place, sigmas))
        if (spare := sigmas & ~np.isnan(entries.value) & ~np.isin(pair, pair[values])).any():
            name = (layout.columns or ["the column"])[entries.column[spare][0] if layout.columns else 0]
            raise DataError(
                f"line {entries.line[spare][0]}: {name} has more standard deviations than values; "
                "ignore a column with --rename 'NAME='"
            )
        sigma[pair[sigmas]] = entries.value[sigmas]
        sigma = sigma[pair]
    kept = entries.at(values)
    return Records(data_set[values], kept.column, kept.index, kept.value, sigma[values], kept.line, names)

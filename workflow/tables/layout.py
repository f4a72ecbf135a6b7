"""Arrange our values as the paper does, each line with the paper's under it."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.tables import Entry, Row, matching, rule_for, score_row
from workflow.tables.catalogue import TABLES
from workflow.tables.symbols import cell_text, heading, setting_text
from workflow.tables.table import Block, Table

# For the index of one of our rows, the scorecard's entry for each column that the paper prints.
Comparisons = dict[Hashable, dict[str, Entry]]

BOLD = "Bold marks a difference."
TIMES = "Our times are on one core, without start-up; the paper used 12 workers."

_UNDER_RESIDUAL = {"initial": "initial", "residual": "final"}


class Cell(NamedTuple):
    text: str
    differs: bool = False


class Line(NamedTuple):
    cells: list[Cell]
    from_paper: bool = False


class ColumnGroup(NamedTuple):
    heading: str
    columns: list[str]


class Section(NamedTuple):
    heading: str
    lines: list[Line]


class Layout(NamedTuple):
    """The `note` is about this table, and the `legend` about how to read any."""

    title: str
    note: str
    legend: str
    groups: list[ColumnGroup]
    sections: list[Section]


class _Labels(NamedTuple):
    """Where each key and setting of a table is stated."""

    in_note: list[str]
    in_section_heading: list[str]
    in_columns: list[str]


def lay_out(name: str, runs: pd.DataFrame, published: list[Row], scale: str) -> Layout:
    table = TABLES[name]
    repeats = table.by_repeat(runs)
    medians = table.medians(runs)
    comparisons = _compare(name, repeats, medians, published)
    blocks = table.blocks or [Block(table.values)]
    parts = _split(medians, [table.section]) if table.section else [medians]
    labels = _place_labels(table, medians, parts)

    sections = []
    for part in parts:
        lines: list[Line] = []
        for rows in _split(part, labels.in_columns):
            lines += _lines(rows, labels.in_columns, blocks, comparisons)
        sections.append(Section(_settings_text(part, labels.in_section_heading), lines))

    label_headings = [heading(label) for label in labels.in_columns]
    if comparisons:
        label_headings.append("")  # above "ours" and "paper"
    groups = [ColumnGroup("", label_headings), *map(_column_group, blocks)]
    shared = _settings_text(medians, labels.in_note)
    note = _note(table, shared, repeats["repeat"].nunique(), scale)
    legend = [BOLD] if comparisons else []
    if "time" in table.values:
        legend.append(TIMES)
    return Layout(table.full_title, note, " ".join(legend), groups, sections)


def _compare(
    name: str, repeats: pd.DataFrame, medians: pd.DataFrame, published: list[Row]
) -> Comparisons:
    table = TABLES[name]
    comparisons = {}
    for row in published:
        if rule_for(table.number, row, "error") is rules.ANOTHER_DRAW:
            continue
        for index in matching(medians, row, table.labels).index:
            comparisons[index] = {entry.quantity: entry for entry in score_row(name, repeats, row)}
    return comparisons


def _place_labels(table: Table, medians: pd.DataFrame, parts: list[pd.DataFrame]) -> _Labels:
    """A setting is stated once for all the rows that share it: those of the table or a section."""
    labels = table.labels
    if any(block.method for block in table.blocks):  # then the blocks' headings name the method
        labels = [label for label in labels if label != "method"]
    shareable = [label for label in labels if label in table.settings or label == "method"]
    in_note = [label for label in shareable if medians[label].nunique() <= 1]
    in_heading = [table.section] if table.section else []
    for label in table.settings:
        if label not in in_note and all(part[label].nunique() <= 1 for part in parts):
            in_heading.append(label)
    in_columns = [label for label in labels if label not in in_note + in_heading]
    return _Labels(in_note, in_heading, in_columns)


def _split(frame: pd.DataFrame, columns: list[str]) -> list[pd.DataFrame]:
    """The groups of rows that agree in these columns."""
    if not columns:
        return [frame] if len(frame) else []
    return [rows for _, rows in frame.groupby(columns, sort=False, dropna=False)]


def _settings_text(frame: pd.DataFrame, columns: list[str]) -> str:
    stated = [column for column in columns if frame[column].count()]
    return ", ".join(setting_text(column, frame[column].dropna().iloc[0]) for column in stated)


def _cell_columns(block: Block) -> list[tuple[str, ...]]:
    """For each printed cell, the columns that it shows."""
    return [(entry,) if isinstance(entry, str) else entry for entry in block.columns]


def _column_group(block: Block) -> ColumnGroup:
    columns = [first for first, *_ in _cell_columns(block)]
    if block.heading == "residual":
        return ColumnGroup(block.heading, [_UNDER_RESIDUAL.get(name, name) for name in columns])
    return ColumnGroup(block.heading, [heading(name) for name in columns])


def _lines(
    rows: pd.DataFrame, labels: list[str], blocks: Sequence[Block], comparisons: Comparisons
) -> Iterator[Line]:
    """Our line for these rows, which differ in the method at most, and then the paper's."""
    our_cells = []
    paper_cells = []
    for block in blocks:
        chosen = rows[rows.method == block.method] if block.method else rows
        compared = comparisons.get(chosen.index[0], {}) if len(chosen) else {}
        for columns in _cell_columns(block):
            ours = [cell_text(column, value) for column in columns for value in chosen[column]]
            entries = [compared[column] for column in columns if column in compared]
            printed = [cell_text(entry.quantity, entry.paper) for entry in entries]
            differs = any(entry.verdict == rules.DIFFERS for entry in entries)
            our_cells.append(Cell(_as_point(ours), differs))
            paper_cells.append(Cell(_as_point(printed)))

    label_cells = [Cell(cell_text(label, rows[label].iloc[0])) for label in labels]
    if comparisons:
        label_cells.append(Cell("ours"))
    yield Line(label_cells + our_cells)
    if any(cell.text for cell in paper_cells):
        blanks = [Cell("") for _ in labels]
        yield Line([*blanks, Cell("paper"), *paper_cells], from_paper=True)


def _as_point(coordinates: list[str]) -> str:
    if len(coordinates) > 1 and all(coordinates):
        return f"({', '.join(coordinates)})"
    return "".join(coordinates)


def _note(table: Table, shared_settings: str, repeats: int, scale: str) -> str:
    sentences = [table.note]
    if shared_settings:
        sentences.append(f"All rows: {shared_settings}.")
    if repeats > 1:
        sentences.append(f"Ours are medians over {repeats} repetitions.")
    if scale != "paper":
        sentences.append(f"Scale: {scale}, at reduced sizes.")
    return " ".join(sentences)

"""Arrange our values as the paper does, each line with the paper's under it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.tables import Row, matching, rule_for, score_row
from workflow.tables.catalogue import TABLES
from workflow.tables.symbols import cell, heading, setting
from workflow.tables.table import Block, Table

_IN_BLOCK = {"initial": "initial", "residual": "final"}  # under the heading "residual"


class Cell(NamedTuple):
    text: str
    differs: bool = False


class Line(NamedTuple):
    cells: list[Cell]
    papers: bool = False


class Layout(NamedTuple):
    title: str
    note: str
    headings: list[tuple[str, list[str]]]  # of each block, and of its columns
    sections: list[tuple[str, list[Line]]]


def lay_out(name: str, runs: pd.DataFrame, published: list[Row], scale: str) -> Layout:
    table = TABLES[name]
    repeats, frame = table.by_repeat(runs), table.shown(runs)
    beside: dict[Any, dict[str, Cell]] = {}
    for row in published:
        for place in matching(frame, row, table.labels).index:
            if rule_for(table.number, row, "error") is not rules.ANOTHER_DRAW:
                entries = score_row(name, repeats, row)
                beside[place] = {
                    e.quantity: Cell(cell(e.quantity, e.paper), e.verdict == rules.DIFFERS) for e in entries
                }

    blocks = table.blocks or (Block("", table.values),)
    labels = [label for label in table.labels if label != "method" or not blocks[0].method]
    shared = _constant(frame, [label for label in labels if label in table.settings.split() or label == "method"])
    bands = [rows for _, rows in frame.groupby(table.section, sort=False)] if table.section else [frame]
    in_heading = [table.section] if table.section else []
    in_heading += [s for s in table.settings.split() if s not in shared and all(_constant(b, [s]) for b in bands)]
    printed = [label for label in labels if label not in shared + in_heading]

    sections = [
        (
            _facts(band, in_heading),
            [line for _, rows in _rows(band, printed) for line in _lines(rows, printed, blocks, beside)],
        )
        for band in bands
    ]
    headings = [("", [*map(heading, printed), *[""] * bool(beside)])]
    headings += [(block.heading, [_heading_in(block, column) for column in block.columns.split()]) for block in blocks]
    return Layout(
        table.full_title, _note(table, _facts(frame, shared), repeats, bool(beside), scale), headings, sections
    )


def _constant(frame: pd.DataFrame, columns: list[str]) -> list[str]:
    return [column for column in columns if frame[column].nunique() <= 1]


def _facts(frame: pd.DataFrame, columns: list[str]) -> str:
    return ", ".join(setting(column, frame[column].dropna().iloc[0]) for column in columns if frame[column].count())


def _rows(frame: pd.DataFrame, columns: list[str]) -> Any:
    return frame.groupby(columns, sort=False, dropna=False) if columns else [((), frame)] * bool(len(frame))


def _heading_in(block: Block, column: str) -> str:
    return _IN_BLOCK.get(column, column) if block.heading == "residual" else heading(column)


def _lines(
    rows: pd.DataFrame, labels: list[str], blocks: tuple[Block, ...], beside: dict[Any, dict[str, Cell]]
) -> Iterator[Line]:
    ours, papers = [], []
    for block in blocks:
        chosen = rows[rows.method == block.method] if block.method else rows
        theirs = beside.get(chosen.index[0], {}) if len(chosen) else {}
        for columns in (column.split(",") for column in block.columns.split()):
            found = [theirs[column] for column in columns if column in theirs]
            text = _joined([cell(column, value) for column in columns for value in chosen[column]])
            ours.append(Cell(text, any(part.differs for part in found)))
            papers.append(Cell(_joined([part.text for part in found])))
    names = [Cell(cell(label, rows[label].iloc[0])) for label in labels]
    yield Line([*names, *[Cell("ours")] * bool(beside), *ours])
    if any(part.text for part in papers):
        yield Line([*[Cell("")] * len(names), Cell("paper"), *papers], papers=True)


def _joined(texts: list[str]) -> str:
    return f"({', '.join(texts)})" if len(texts) > 1 and all(texts) else "".join(texts)


def _note(table: Table, facts: str, repeats: pd.DataFrame, compared: bool, scale: str) -> str:
    count = repeats["repeat"].nunique()
    parts = [
        table.note,
        facts and f"All rows: {facts}.",
        f"Ours are medians over {count} repetitions." * (count > 1),
        "Bold marks a difference." * compared,
        "Our times are on one core, without start-up." * ("time" in table.values),
        "The paper used 12 workers." * (compared and bool(table.number) and "time" in table.values),
        f"Scale: {scale}, at reduced sizes." * (scale != "paper"),
    ]
    return " ".join(filter(None, parts))

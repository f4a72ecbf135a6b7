"""One row of the scorecard for each number in the paper's tables."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workflow.planning.catalogue import PAPER_TABLES
from workflow.scorecard import rules
from workflow.scorecard.rules import Rule, Score
from workflow.tables.catalogue import TABLES
from workflow.tables.render import cell

Row = Mapping[Any, Any]

_TIMES = {"time", "offline_time", "speedup"}
_RANKS = {"ranks", "r2", "r_max"}
_ERRORS = {"rho", "delta_rom", "error", "residual", "error_grid", "residual_grid"}


def rule_for(table: str, row: Row, column: str) -> Rule:
    """The rule follows from what the number depends on, never from its value."""
    number, noise_free = int(table[5:7]), float(row.get("noise", 0)) == 0
    if column in _TIMES:
        return rules.only_shown("another machine")
    if row.get("draw", "mean") != "mean":
        return rules.only_shown("one of the authors' draws")
    if "cross" in (row.get("method"), row.get("model", "").removeprefix("TT-").lower()):
        if column in ("err_trom", "calls"):
            return rules.AT_MOST
        if column in _ERRORS:
            return rules.SPREAD_OR_LOWER
        return rules.SPREAD if column == "initial" else rules.only_shown("depends on the authors' cross")
    if column in _RANKS or column.startswith("grid_"):
        return rules.DIGITS
    if number == 5 and noise_free and column == "error_std":
        return rules.only_shown("rounding of the stopping rule")
    fixed_problem = (number == 5 and noise_free) or (row.get("reference"), row.get("model")) == ("truth", "TT-SVD")
    if (fixed_problem and column in _ERRORS) or (number == 5 and column == "rho"):
        return rules.DIGITS
    return rules.SPREAD


def read_published(path: str | Path) -> list[Row]:
    """As text, which keeps the printed digits."""
    return list(pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records"))


def matching(frame: pd.DataFrame, row: Row, columns: list[str]) -> pd.DataFrame:
    keep = np.ones(len(frame), bool)
    for column in columns:
        numeric = pd.api.types.is_numeric_dtype(frame[column])
        keep &= (
            np.isclose(frame[column], float(row[column]), rtol=1e-9, atol=0)
            if numeric
            else frame[column] == row[column]
        )
    return frame[keep]


def row_label(name: str, row: Row) -> str:
    columns = [*TABLES[name].keys.split(), *(["h"] if name.startswith("table05") else [])]
    return ", ".join(
        f"{column}={cell(column, float(row[column]) if column == 'h' else row[column])}" for column in columns
    )


def score_table(name: str, published: list[Row], data: dict[str, pd.DataFrame]) -> Iterator[dict[str, str]]:
    table = TABLES[name]
    ours = table.by_repeat(data[PAPER_TABLES[name]])
    if "ranks" in ours:
        ours = ours[ours.ranks != rules.NOT_RUN]
    for row in published:
        same, similar = matching(ours, row, table.labels), matching(ours, row, table.keys.split())
        for column in (column for column in table.values.split() if row.get(column)):
            rule = rule_for(name, row, column)
            if len(same):
                score = rule.judge(row[column], same[column].tolist())
            elif len(similar):
                score = Score(rules.text(similar[column].iloc[0]), rules.NOT_COMPARABLE)
            else:
                score = Score("", rules.NOT_RUN)
            yield scorecard_row(name, row_label(name, row), column, row[column], rule, score)


def scorecard_row(source: str, row: str, quantity: str, paper: str, rule: Rule, score: Score) -> dict[str, str]:
    found = {"ours": score.ours, "spread": score.spread, "rule": rule.name, "verdict": score.verdict}
    return {"source": source, "row": row, "quantity": quantity, "paper": paper, **found}

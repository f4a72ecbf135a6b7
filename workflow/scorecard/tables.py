"""One row of the scorecard for each number in the paper's tables."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.discounts import discount_for
from workflow.scorecard.rules import Rule, Score
from workflow.tables.catalogue import TABLES
from workflow.tables.symbols import plain, setting

Row = Mapping[Any, Any]

SURROGATES, CROSS, HEAT_FITS, FHN_FITS, SEARCH, THEORY, SPEED = TOPICS = (
    "TT-SVD surrogates",
    "Our cross against the paper's",
    "Fits of the heat model",
    "Fits of the FitzHugh-Nagumo model",
    "The TT search",
    "Rates, bounds and costs",
    "Claims about speed",
)

_TIMES = {"time", "offline_time", "speedup"}
_RANKS = {"ranks", "r2", "r_max"}
_JUDGED_ON_CROSS = {"delta_rom", "error", "error_grid", "iter", "iter_grid", "evals"}
_FROM_THE_TEXT = {"rate": rules.SLOPE, "exponent": rules.SLOPE_AT_MOST}


class Entry(NamedTuple):
    """A row of scorecard.csv."""

    source: str
    row: str
    quantity: str
    paper: str
    ours: str
    verdict: str
    spread: str
    coverage: str
    rule: str
    topic: str
    note: str = ""


def rule_for(number: int, row: Row, column: str) -> Rule:
    """The rule follows from what the number depends on, never from its value. A table from the text has `number` 0."""
    one_problem = (number == 5 and float(row["noise"]) == 0) or (
        row.get("reference") == "truth" and "TT" in row["model"]
    )
    if row.get("draw", "mean") != "mean":
        return rules.ANOTHER_DRAW
    if column in _TIMES:
        return rules.only_shown("a time on another machine; the claims about speed are judged")
    if not number:
        return _FROM_THE_TEXT.get(column, rules.ORDER if column == "error" else rules.SPREAD)
    if _on_cross(row):
        if column in ("ranks", "calls"):
            return rules.COST
        if column == "err_trom" or (column in _JUDGED_ON_CROSS and not one_problem):
            return rules.SPREAD_ON_CROSS
        return rules.SPREAD if column == "initial" else rules.only_shown("it depends on the authors' own cross")
    if one_problem and column == "error_std":
        return rules.only_shown("it is left by the stopping rule")
    if column in _RANKS or (one_problem and column != "iter") or (number == 5 and column == "rho"):
        return rules.DIGITS
    return rules.SPREAD


def _on_cross(row: Row) -> bool:
    return row.get("method") == "cross" or row.get("model") == "TT-Cross"


def _topic(number: int, row: Row, column: str) -> str:
    if column in _FROM_THE_TEXT:
        return THEORY
    if number in (1, 2, 3, 4, 12, 13) or column == "delta_rom":
        return CROSS if _on_cross(row) else SURROGATES
    return FHN_FITS if number in (6, 10) else HEAT_FITS


def read_published(path: str | Path) -> list[Row]:
    """As text, which keeps the printed digits."""
    return list(pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records"))


def matching(frame: pd.DataFrame, row: Row, columns: list[str]) -> pd.DataFrame:
    keep = np.ones(len(frame), bool)
    for column in columns:
        numeric = pd.api.types.is_numeric_dtype(frame[column])
        keep &= (
            np.isclose(frame[column], float(row[column]), rtol=1e-6, atol=0)
            if numeric
            else frame[column] == row[column]
        )
    return frame[keep]


def score_row(name: str, ours: pd.DataFrame, row: Row) -> Iterator[Entry]:
    """One published row against our table, once for each repetition."""
    table = TABLES[name]
    ours = ours[ours.ranks != rules.NOT_RUN] if "ranks" in ours else ours
    same, similar = matching(ours, row, table.labels), matching(ours, row, table.keys.split())
    label = plain(", ".join(setting(key, row[key]) for key in [*table.keys.split(), *["h"] * (table.number == 5)]))
    for column in (column for column in table.values.split() if row.get(column)):
        rule = rule_for(table.number, row, column)
        if len(same):
            score = rule.judge(row[column], same[column].tolist())
        elif len(similar):
            score = Score(rule.judge(row[column], similar[column].tolist()).ours, rules.NOT_COMPARABLE)
        else:
            score = Score("", rules.NOT_RUN)
        entry = Entry(name, label, column, row[column], *score, rule.name, _topic(table.number, row, column))
        if discount := discount_for(table.number, row, column):
            note = f"{discount.verdict}: {discount.reason}"
            entry = entry._replace(verdict=discount.applied_to(score.verdict), note=note)
        yield entry


def score_table(name: str, published: list[Row], runs: pd.DataFrame) -> Iterator[Entry]:
    ours = TABLES[name].by_repeat(runs)
    return (entry for row in published for entry in score_row(name, ours, row))

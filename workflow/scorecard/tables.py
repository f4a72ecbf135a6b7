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
from workflow.tables.symbols import as_plain_text, setting_text

Row = Mapping[Any, Any]

SURROGATES = "TT-SVD surrogates"
CROSS = "Our cross against the paper's"
HEAT_FITS = "Fits of the heat model"
FHN_FITS = "Fits of the FitzHugh-Nagumo model"
SEARCH = "The TT search"
THEORY = "Rates, bounds and costs"
SPEED = "Claims about speed"

_TABLES_OF_SURROGATES = (1, 2, 3, 4, 12, 13)
_TABLES_OF_FHN_FITS = (6, 10)

_TIMES = {"time", "offline_time", "speedup"}
_RANKS = {"ranks", "r2", "r_max"}
_JUDGED_ON_CROSS = {"delta_rom", "error", "error_grid", "iter", "iter_grid", "evals"}
_SLOPE_RULES = {"rate": rules.SLOPE, "exponent": rules.SLOPE_AT_MOST}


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


def rule_for(number: int | None, row: Row, column: str) -> Rule:
    """The rule follows from what a value depends on, never from the value itself.

    `number` is that of the paper's table, or None for values from its text.
    """
    if row.get("draw", "mean") != "mean":
        return rules.ANOTHER_DRAW
    if column in _TIMES:
        return rules.only_shown("a time on another machine; the claims about speed are judged")
    if number is None:
        return _SLOPE_RULES.get(column, rules.ORDER if column == "error" else rules.SPREAD)
    fixed_minimum = _has_fixed_minimum(number, row)
    if _is_on_cross(row):
        return _rule_on_cross(column, fixed_minimum)
    if fixed_minimum and column == "error_std":
        return rules.only_shown("it is left by the stopping rule")
    if column in _RANKS or column == "err_trom" or (number == 5 and column == "rho"):
        return rules.DIGITS
    if fixed_minimum and column != "iter":
        return rules.DIGITS
    return rules.SPREAD


def _rule_on_cross(column: str, fixed_minimum: bool) -> Rule:
    if column in ("ranks", "calls", "err_trom"):
        return rules.COST
    if column in _JUDGED_ON_CROSS and not fixed_minimum:
        return rules.SPREAD_ON_CROSS
    if column == "initial":
        return rules.SPREAD
    return rules.only_shown("it depends on the authors' own cross")


def _has_fixed_minimum(number: int, row: Row) -> bool:
    """Whether only the starts are random, so that all of a row's fits end at one point."""
    if number == 5:
        return float(row["noise"]) == 0
    return row.get("reference") == "truth" and row["model"].startswith("TT")


def _is_on_cross(row: Row) -> bool:
    return row.get("method") == "cross" or row.get("model") == "TT-Cross"


def _topic(number: int | None, row: Row, column: str) -> str:
    if column in _SLOPE_RULES:
        return THEORY
    if number in _TABLES_OF_SURROGATES or column == "delta_rom":
        return CROSS if _is_on_cross(row) else SURROGATES
    return FHN_FITS if number in _TABLES_OF_FHN_FITS else HEAT_FITS


def read_published(path: str | Path) -> list[Row]:
    """As text, which keeps the printed digits."""
    return list(pd.read_csv(path, dtype=str, keep_default_na=False).to_dict("records"))


def matching(frame: pd.DataFrame, row: Row, columns: list[str]) -> pd.DataFrame:
    """The rows of the frame that equal `row` in these columns."""
    keep = np.ones(len(frame), bool)
    for column in columns:
        if pd.api.types.is_numeric_dtype(frame[column]):
            # The runs' files keep seven digits.
            keep &= np.isclose(frame[column], float(row[column]), rtol=1e-6, atol=0)
        else:
            keep &= frame[column] == row[column]
    return frame[keep]


def score_row(name: str, repeats: pd.DataFrame, row: Row) -> Iterator[Entry]:
    """Compare one published row with our table, which `repeats` has once for each repetition."""
    table = TABLES[name]
    if "ranks" in repeats:
        repeats = repeats[repeats.ranks != rules.NOT_RUN]
    at_papers_sizes = matching(repeats, row, table.labels)
    at_any_size = matching(repeats, row, table.keys)
    # Table 5 has rows that differ in the mesh alone.
    keys = [*table.keys, "h"] if table.number == 5 else table.keys
    label = as_plain_text(", ".join(setting_text(key, row[key]) for key in keys))

    for column in table.values:
        printed = row.get(column)
        if not printed:
            continue
        rule = rule_for(table.number, row, column)
        if len(at_papers_sizes):
            score = rule.judge(printed, at_papers_sizes[column].tolist())
        elif len(at_any_size):
            ours = rule.judge(printed, at_any_size[column].tolist()).ours
            score = Score(ours, rules.NOT_COMPARABLE)
        else:
            score = Score("", rules.NOT_RUN)
        discount = discount_for(table.number, row, column)
        yield Entry(
            source=name,
            row=label,
            quantity=column,
            paper=printed,
            ours=score.ours,
            verdict=discount.applied_to(score.verdict) if discount else score.verdict,
            spread=score.spread,
            coverage=score.coverage,
            rule=rule.name,
            topic=_topic(table.number, row, column),
            note=f"{discount.kind.verdict}: {discount.reason}" if discount else "",
        )


def score_table(name: str, published: list[Row], runs: pd.DataFrame) -> Iterator[Entry]:
    repeats = TABLES[name].by_repeat(runs)
    for row in published:
        yield from score_row(name, repeats, row)

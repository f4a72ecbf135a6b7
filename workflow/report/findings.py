"""The scorecard in words. Every figure in these sentences comes from the run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.tables import TOPICS
from workflow.tables.catalogue import TABLES
from workflow.tables.symbols import as_markdown, heading

_QUANTITIES = {
    "residual_grid": "residual",
    "iter": "iterations",
    "iter_grid": "iterations",
    "evals": "evaluations",
    "error_grid": "error",
    "calls": "calls",
}
MEANINGS = {
    rules.AGREES: "It passes its rule.",
    rules.BETTER: (
        "On our cross, an error or a cost is lower than the paper's by more than its scatter."
    ),
    rules.INCONCLUSIVE: (
        f"Our interval is wider than {rules.WIDEST} times, "
        "or the gap is within our cross's scatter."
    ),
    rules.DIFFERS: "It fails its rule.",
    rules.INFERRED: "It passes, but we chose a setting by it.",
    rules.BY_CONSTRUCTION: "It passes, but the experiment sets it.",
    rules.REPEATED: "It is, or follows from, a number that is counted elsewhere.",
    rules.SHOWN: "A time, one of the authors' random draws, or a property of their own cross.",
    rules.NOT_COMPARABLE: "Ours ran at other sizes, or with too few repetitions.",
    rules.NOT_RUN: "This run has no such row.",
}


def verdict(card: pd.DataFrame) -> str:
    count = card.verdict.value_counts().reindex(list(MEANINGS), fill_value=0)
    judged = count[list(rules.JUDGED)].sum()
    lacking = count[rules.NOT_COMPARABLE] + count[rules.NOT_RUN]
    text = (
        f"The comparison judges {judged} published numbers: {count[rules.AGREES]} agree, "
        f"{count[rules.BETTER]} of ours are better, {count[rules.INCONCLUSIVE]} are inconclusive "
        f"and {count[rules.DIFFERS]} differ. "
        "Inconclusive means that chance moves a number too much to tell. "
        f"Another {len(card) - judged - lacking} confirm nothing: times, repeated numbers, those "
        "that hold by construction, and those from which we inferred settings."
    )
    if lacking:
        text += f" This run lacks the paper's sizes for {lacking} more."
    return text


def what_reproduces(card: pd.DataFrame) -> Iterator[str]:
    for topic, rows in _by_topic(card[card.verdict.isin(rules.JUDGED)]):
        agreeing = rows[rows.verdict == rules.AGREES]
        better = rows[rows.verdict == rules.BETTER]
        if agreeing.empty and better.empty:
            continue
        line = f"{topic}: {len(agreeing)} of {len(rows)} agree"
        if len(better):
            line += f", and {len(better)} of ours are better"
        yield f"{line}.{_closeness(agreeing)}"


def what_differs(card: pd.DataFrame) -> Iterator[str]:
    for topic, rows in _by_topic(card[card.verdict == rules.DIFFERS]):
        parts = []
        for claim in rows[rows.source == "claims"].itertuples():
            parts.append(f"“{claim.row}” ({quantity_name(str(claim.quantity))}: {claim.ours})")
        numbers = rows[rows.source != "claims"]
        for quantity, group in numbers.groupby(numbers.quantity.map(quantity_name), sort=False):
            parts.append(f"{quantity} in {_table_names(group)} ({_size_of_difference(group)})")
        yield f"{topic}: {'; '.join(parts)}."


def quantity_name(column: str) -> str:
    if column.startswith("hit"):
        return "share of hits"
    return _QUANTITIES.get(column) or as_markdown(heading(column))


def _by_topic(card: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for topic in TOPICS:
        rows = card[card.topic == topic]
        if len(rows):
            yield topic, rows


def _ratios(rows: pd.DataFrame) -> list[float]:
    """Ours over the paper's, for the numbers that estimate it and are no bounds."""
    estimates = rows[(rows.source != "claims") & (rows.rule != rules.SLOPE_AT_MOST.name)]
    pairs = zip(estimates.ours, estimates.paper, strict=True)
    return [rules.size(ours) / rules.size(paper) for ours, paper in pairs]


def _closeness(agreeing: pd.DataFrame) -> str:
    ratios = np.array(_ratios(agreeing))
    if len(ratios) < 2:
        return ""
    percent = 100 * np.abs(ratios - 1)
    median = max(np.ceil(np.median(percent)), 1)
    largest = np.ceil(percent.max())
    return (
        f" Half of those that agree are within {median:.0f}% of the paper's value, "
        f"and all within {largest:.0f}%."
    )


def _table_names(rows: pd.DataFrame) -> str:
    tables = [TABLES[source] for source in rows.source.unique()]
    numbers = sorted(table.number for table in tables if table.number)
    names = [f"“{table.title}”" for table in tables if not table.number]
    if numbers:
        word = "Tables" if len(numbers) > 1 else "Table"
        names.insert(0, f"{word} {', '.join(map(str, numbers))}")
    return " and ".join(names)


def _size_of_difference(rows: pd.DataFrame) -> str:
    count = f"{len(rows)} rows" if len(rows) > 1 else "1 row"
    ratios = _ratios(rows)
    if not ratios:
        return count
    if max(abs(ratio - 1) for ratio in ratios) < 0.01:
        return f"{count}, by less than 1%"
    subject = "the largest " if rows.quantity.iloc[0] == "ranks" else ""
    return f"{count}, {subject}at {rules.range_text(ratios, '{:.3g}'.format)} times the paper's"

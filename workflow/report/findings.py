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


def verdict(card: pd.DataFrame) -> str:
    count = card.verdict.value_counts().reindex(list(MEANINGS), fill_value=0)
    judged, unjudged = count[list(rules.JUDGED)].sum(), count[rules.NOT_COMPARABLE] + count[rules.NOT_RUN]
    sentences = [
        f"The comparison judges {judged} published numbers: {count[rules.AGREES]} agree, {count[rules.BETTER]} of ours "
        f"are better, {count[rules.INCONCLUSIVE]} are inconclusive and {count[rules.DIFFERS]} differ.",
        "Inconclusive means that chance moves a number too much to tell.",
        f"Another {len(card) - judged - unjudged} confirm nothing: times, repeated numbers, those that hold by "
        "construction, and those from which we inferred settings.",
        f"This run lacks the paper's sizes for {unjudged} more." if unjudged else "",
    ]
    return " ".join(filter(None, sentences))


def what_reproduces(card: pd.DataFrame) -> Iterator[str]:
    for topic, rows in _by_topic(card[card.verdict.isin(rules.JUDGED)]):
        agreeing, better = rows[rows.verdict == rules.AGREES], (rows.verdict == rules.BETTER).sum()
        if len(agreeing) + better:
            line = f"{topic}: {len(agreeing)} of {len(rows)} agree" + f", and {better} of ours are better" * bool(
                better
            )
            yield f"{line}.{_closeness(agreeing)}"


def what_differs(card: pd.DataFrame) -> Iterator[str]:
    for topic, rows in _by_topic(card[card.verdict == rules.DIFFERS]):
        claims, numbers = rows[rows.source == "claims"], rows[rows.source != "claims"]
        parts = [f"“{claim.row}” ({quantity_name(str(claim.quantity))}: {claim.ours})" for claim in claims.itertuples()]
        for quantity, group in numbers.groupby(numbers.quantity.map(quantity_name), sort=False):
            parts.append(f"{quantity} in {_places(group)} ({_times_the_papers(group)})")
        yield f"{topic}: {'; '.join(parts)}."


MEANINGS = {
    rules.AGREES: "It passes its rule.",
    rules.BETTER: "On our cross, an error or a cost is lower than the paper's by more than its scatter.",
    rules.INCONCLUSIVE: f"Our interval is wider than {rules.WIDEST} times, or the gap is within our cross's scatter.",
    rules.DIFFERS: "It fails its rule.",
    rules.INFERRED: "It passes, but we chose a setting by it.",
    rules.BY_CONSTRUCTION: "It passes, but the experiment sets it.",
    rules.REPEATED: "It is, or follows from, a number that is counted elsewhere.",
    rules.SHOWN: "A time, one of the authors' random draws, or a property of their own cross.",
    rules.NOT_COMPARABLE: "Ours ran at other sizes, or with too few repetitions.",
    rules.NOT_RUN: "This run has no such row.",
}


def _by_topic(card: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((topic, card[card.topic == topic]) for topic in TOPICS if topic in set(card.topic))


def quantity_name(column: str) -> str:
    return "share of hits" if column.startswith("hit") else _QUANTITIES.get(column) or as_markdown(heading(column))


def _ratios(rows: pd.DataFrame) -> list[float]:
    """Ours over the paper's, for numbers that estimate it and are no bounds."""
    rows = rows[(rows.source != "claims") & (rows.rule != rules.SLOPE_AT_MOST.name)]
    return [rules.size(ours) / rules.size(paper) for ours, paper in zip(rows.ours, rows.paper, strict=True)]


def _closeness(agreeing: pd.DataFrame) -> str:
    if len(ratios := _ratios(agreeing)) < 2:
        return ""
    half, most = np.ceil(100 * np.quantile(np.abs(np.subtract(ratios, 1)), [0.5, 1]))
    return f" Our median is within {max(half, 1):.0f}% of the paper's value for half of those, and {most:.0f}% for all."


def _places(rows: pd.DataFrame) -> str:
    numbers = sorted({TABLES[source].number for source in rows.source} - {0})
    names = [f"Table{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"] * bool(numbers)
    names += [f"“{TABLES[source].title}”" for source in rows.source.unique() if not TABLES[source].number]
    return " and ".join(names)


def _times_the_papers(rows: pd.DataFrame) -> str:
    count = f"{len(rows)} row{'s' * (len(rows) > 1)}"
    if not (ratios := _ratios(rows)):
        return count
    if max(abs(ratio - 1) for ratio in ratios) < 0.01:
        return f"{count}, by less than 1%"
    ends = " to ".join(dict.fromkeys(f"{ratio:.3g}" for ratio in (min(ratios), max(ratios))))
    return f"{count}, {'the largest ' * (rows.quantity.iloc[0] == 'ranks')}at {ends} times the paper's"

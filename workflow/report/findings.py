"""The scorecard in words. Every figure in these sentences comes from the run."""

import pandas as pd

from workflow.scorecard import rules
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
    count = card.verdict.value_counts().reindex(rules.JUDGED, fill_value=0)
    return (
        f"Of the {count.sum()} published numbers that this run can test, "
        f"{count[rules.AGREES]} agree, {count[rules.CLOSE]} are close, "
        f"{count[rules.BETTER]} of ours are better, {count[rules.INCONCLUSIVE]} are inconclusive "
        f"and {count[rules.DIFFERS]} differ."
    )


def not_counted(card: pd.DataFrame) -> str:
    counts = card.verdict[~card.verdict.isin(rules.JUDGED)].value_counts()
    listed = ", ".join(f"{count} “{verdict}”" for verdict, count in counts.items())
    return f"Another {counts.sum()} numbers are not counted: {listed}."


def differences_by_chance(card: pd.DataFrame) -> float:
    """How many numbers would miss their intervals if our experiments were the authors'."""
    coverages = card.coverage[card.verdict.isin(rules.JUDGED)]
    return sum(1 - float(text.removesuffix("%")) / 100 for text in coverages if text)


def quantity_name(column: str) -> str:
    return _QUANTITIES.get(column) or as_markdown(heading(column))

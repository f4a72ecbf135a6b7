"""What the paper claims in words."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.rules import AGREES, BETTER, DIFFERS, NOT_COMPARABLE, NOT_RUN, Rule, Score
from workflow.scorecard.tables import matching, scorecard_row
from workflow.tables.catalogue import TABLES

_RATE_SLACK = 0.3
_FINE = {"h": 1 / 64, "tol": 1e-3}


def _between(name: str, bounds: Callable[[str], tuple[float, float]], above: str, below: str = DIFFERS) -> Rule:
    def judge(printed: str, ours: Sequence[float]) -> Score:
        low, high = bounds(printed)
        shown = " to ".join(
            dict.fromkeys(f"{value:,.0f}" if value >= 1000 else f"{value:.3g}" for value in (min(ours), max(ours)))
        )
        return Score(shown, below if not min(ours) >= low else above if max(ours) > high else AGREES)

    return Rule(name, judge)


_RATE = _between(
    f"slope within {_RATE_SLACK}", lambda rate: (float(rate) - _RATE_SLACK, float(rate) + _RATE_SLACK), DIFFERS
)
_FOUR_TO_EIGHT = _between("every ratio rounds to 4 to 8; better if none is less", lambda _: (3.5, 8.5), BETTER)
_AT_LEAST = _between("every value is at least the paper's", lambda least: (float(least), float("inf")), AGREES)
_ORDER = _between("at most ten times the paper's order", lambda order: (0, 10 * float(order)), DIFFERS)


def score_claims(data: dict[str, pd.DataFrame]) -> Iterator[dict[str, str]]:
    def table(name: str, source: str) -> pd.DataFrame:
        return TABLES[name].by_repeat(data[source])

    rates = table("convergence_rates", "convergence_rates")
    for panel, order, rate in (
        ("a", 2, "1"),
        ("a", 3, "1"),
        ("b", 2, "1"),
        ("b", 3, "2"),
        ("c", 2, "1"),
        ("c", 3, "2"),
    ):
        sizes = {"h": 1 / 64, "runs": 100} | ({"N": 64} if panel == "a" else {})
        yield _claim(f"Figure 5({panel}), p={order}", "rate", rate, _RATE, rates, {"panel": panel, "p": order}, sizes)

    consistency, sizes = table("consistency_test", "consistency"), {**_FINE, "D": 3, "N": 8}
    yield _claim("consistency test", "error", "1e-12", _ORDER, consistency, {"method": "cross"}, sizes)
    yield _claim("consistency test", "iter", "4", rules.SPREAD, consistency, {"method": "cross"}, sizes)

    for claim, name, source, start, runs in (
        ("about 40% of random starts fail", "table06_fhn_starts", "fhn_starts", "random", 100),
        ("4 of 10 starts from the reference fail", "table10_fhn_random_truths", "fhn_random_truths", "reference", 10),
    ):
        sizes = {"N": 800, "tol": 1e-3, "noise": 0.01, "runs": runs}
        yield _claim(claim, "failed", "0.4", rules.SPREAD, table(name, source), {"start": start}, sizes)

    both = pd.concat([data["integration_by_dimension"], data["integration_by_tolerance"]])
    yield _claim(
        "integration gains 4 to 8 times", "speedup", "4 to 8", _FOUR_TO_EIGHT, both, {"route": "reduced"}, {"h": 1 / 64}
    )
    comparison = table("table11_fom_vs_trom", "model_comparison")
    for model in ("TT-SVD", "TT-Cross"):
        claim = f"{model} is orders of magnitude faster than the model"
        yield _claim(claim, "speedup", "100", _AT_LEAST, comparison, {"model": model}, {**_FINE, "N": 8})
    yield _claim(
        "sensitivities halve the model's time",
        "speedup",
        "1.9",
        rules.only_shown("another solver"),
        comparison,
        {"model": "FOM-Sens-GN"},
        {"h": 1 / 64},
    )

    lemma = data["lemma_bound"]
    yield _claim(
        "Lemma 4.1 bounds the error",
        "bound / observed",
        "1",
        _AT_LEAST,
        lemma.assign(**{"bound / observed": lemma.bound / lemma.observed}),
        {},
        {},
    )


def _claim(
    claim: str, column: str, paper: str, rule: Rule, frame: pd.DataFrame, row: dict[str, Any], sizes: dict[str, Any]
) -> dict[str, str]:
    similar = matching(frame, row, list(row))
    score = rule.judge(paper, similar[column].tolist()) if len(similar) else Score("", NOT_RUN)
    if len(matching(similar, sizes, list(sizes))) < len(similar):
        score = Score(score.ours, NOT_COMPARABLE)
    return scorecard_row("claims", claim, column, paper, rule, score)

"""What the paper claims in words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.rules import Rule, Score
from workflow.scorecard.tables import FHN_FITS, SEARCH, SPEED, THEORY, Entry, matching
from workflow.tables.catalogue import TABLES

Data = Mapping[str, pd.DataFrame]

_PAPERS_MESH = {"h": 1 / 64}


@dataclass
class Claim:
    """The `column` of our `rows` is compared with `paper`, if all of them ran at the `sizes`."""

    words: str
    rows: pd.DataFrame
    column: str
    paper: str
    sizes: Mapping[str, float] = field(default_factory=dict)
    rule: Rule = rules.AT_LEAST

    def score(self) -> Score:
        if self.rows.empty:
            return Score("", rules.NOT_RUN)
        score = self.rule.judge(self.paper, self.rows[self.column].tolist())
        at_papers_sizes = matching(self.rows, self.sizes, list(self.sizes))
        if len(at_papers_sizes) < len(self.rows):
            return Score(score.ours, rules.NOT_COMPARABLE)
        return score


def score_claims(data: Data) -> Iterator[Entry]:
    claims_by_topic = {
        FHN_FITS: _false_minima(data),
        SEARCH: _search(data),
        THEORY: _bounds(data),
        SPEED: _speed(data),
    }
    for topic, claims in claims_by_topic.items():
        for claim in claims:
            yield Entry(
                source="claims",
                row=claim.words,
                quantity=claim.column,
                paper=claim.paper,
                rule=claim.rule.name,
                topic=topic,
                **claim.score()._asdict(),
            )


def _false_minima(data: Data) -> Iterator[Claim]:
    sizes = {"N": 800, "tol": 1e-3, "noise": 0.01}
    table_6 = TABLES["table06_fhn_starts"].by_repeat(data["fhn_starts"])
    yield Claim(
        "About 40% of random starts fail",
        table_6[table_6.start == "random"],
        column="failed",
        paper="0.4",
        sizes={**sizes, "runs": 100},
        rule=rules.SPREAD,
    )
    table_10 = TABLES["table10_fhn_random_truths"].by_repeat(data["fhn_random_truths"])
    yield Claim(
        "4 of 10 starts from the reference fail",
        table_10[table_10.start == "reference"],
        column="failed",
        paper="0.4",
        sizes={**sizes, "runs": 10},
        rule=rules.SPREAD,
    )


def _search(data: Data) -> Iterator[Claim]:
    table_9 = TABLES["table09_grid_start"].medians(data["random_truths"])
    yield Claim(
        "Its start saves iterations on the heat problem",
        table_9.assign(saving=table_9["iter"] / table_9.iter_grid),
        column="saving",
        paper="1",
        sizes=_PAPERS_MESH,
    )


def _bounds(data: Data) -> Iterator[Claim]:
    def holds(words: str, bound: pd.Series, error: pd.Series) -> Claim:
        return Claim(words, (bound / error).to_frame("margin"), column="margin", paper="1")

    lemma = data["lemma_bound"]
    lemma = lemma[lemma.mu > 0]  # elsewhere its assumption fails, and an infinite bound would pass
    words = f"Lemma 4.1 bounds the shift of the minimiser ({len(lemma)} runs)"
    yield holds(words, lemma.bound, lemma.observed)
    runs = data["propositions"]
    yield holds("Proposition 4.7 bounds the surrogate's error", runs.bound_0, runs.eps_0)
    yield holds("Proposition 4.8 bounds its Jacobian's error", runs.bound_1, runs.eps_1)


def _speed(data: Data) -> Iterator[Claim]:
    """Each ratio of ours must reach the least that the words allow, with no rounding."""
    routes = pd.concat([data["integration_by_dimension"], data["integration_by_tolerance"]])
    yield Claim(
        "Integration gains 4 to 8 times",
        routes[routes.route == "reduced"],
        column="speedup",
        paper="4",
        sizes=_PAPERS_MESH,
    )
    solvers = TABLES["table11_fom_vs_trom"].medians(data["model_comparison"])
    yield Claim(
        "A surrogate is orders of magnitude faster than the model",
        solvers[solvers.model.str.startswith("TT")],
        column="speedup",
        paper="100",
        sizes={"N": 8, **_PAPERS_MESH},
    )
    yield Claim(
        "Sensitivities are about twice as fast as differences",
        solvers[solvers.model == "FOM-Sens-GN"],
        column="speedup",
        paper="1.9",
        sizes=_PAPERS_MESH,
    )
    times = data["offline_table01"].pivot_table(values="time", index=["N", "h"], columns="method")
    times = times.reindex(columns=["svd", "cross"]).dropna()
    median_speedup = (times.cross / times.svd).median()
    yield Claim(
        "At D = 3, TT-SVD is usually faster than the cross",
        pd.DataFrame({"speedup": [median_speedup], "rows": len(times)}).dropna(),
        column="speedup",
        paper="1",
        sizes={"rows": 12},  # all of Table 1
    )

"""What the paper claims in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from workflow.scorecard import rules
from workflow.scorecard.rules import AT_LEAST, NOT_COMPARABLE, NOT_RUN, Rule, Score
from workflow.scorecard.tables import FHN_FITS, SEARCH, SPEED, THEORY, Entry, matching
from workflow.tables.catalogue import TABLES

Data = Mapping[str, pd.DataFrame]

_FINE = {"h": 1 / 64}


def score_claims(data: Data) -> Iterator[Entry]:
    for claim, name, source, start, runs in (
        ("About 40% of random starts fail", "table06_fhn_starts", "fhn_starts", "random", 100),
        ("4 of 10 starts from the reference fail", "table10_fhn_random_truths", "fhn_random_truths", "reference", 10),
    ):
        repeats, sizes = TABLES[name].by_repeat(data[source]), {"N": 800, "tol": 1e-3, "noise": 0.01, "runs": runs}
        yield _claim(FHN_FITS, claim, "failed", "0.4", repeats[repeats.start == start], sizes, rules.SPREAD)

    searches = TABLES["tt_search"].shown(data["search_trials"])
    for dim, nodes in {2: 800, 6: 8, 9: 6}.items():  # where the paper searches; at D = 3 no path would be dropped
        claim, rows = f"The search finds the grid's minimum at D = {dim}", searches[searches["D"] == dim]
        sizes = {"N": nodes} | (_FINE if dim > 2 else {})
        yield _claim(SEARCH, claim, "hit_100", "1", rows[rows["N"] == rows["N"].max()], sizes)
    starts = TABLES["table09_grid_start"].shown(data["random_truths"])
    saved = starts.assign(saving=starts["iter"] / starts.iter_grid)
    yield _claim(SEARCH, "Its start saves iterations on the heat problem", "saving", "1", saved, _FINE)

    lemma, propositions = data["lemma_bound"], data["propositions"]
    lemma = lemma[lemma.mu > 0]  # elsewhere its assumption fails, and an infinite bound would pass
    for claim, margins in {
        f"Lemma 4.1 bounds the shift of the minimiser ({len(lemma)} runs)": lemma.bound / lemma.observed,
        "Proposition 4.7 bounds the surrogate's error": propositions.bound_0 / propositions.eps_0,
        "Proposition 4.8 bounds its Jacobian's error": propositions.bound_1 / propositions.eps_1,
    }.items():
        yield _claim(THEORY, claim, "margin", "1", margins.to_frame("margin"), {})

    yield from _speed_claims(data)


def _speed_claims(data: Data) -> Iterator[Entry]:
    """One rule for all: each ratio of ours must reach the least that the words allow, with no rounding."""
    routes = pd.concat([data["integration_by_dimension"], data["integration_by_tolerance"]])
    yield _claim(SPEED, "Integration gains 4 to 8 times", "speedup", "4", routes[routes.route == "reduced"], _FINE)

    solvers = TABLES["table11_fom_vs_trom"].shown(data["model_comparison"])
    claim = "A surrogate is orders of magnitude faster than the model"
    yield _claim(SPEED, claim, "speedup", "100", solvers[solvers.model.str.startswith("TT")], {**_FINE, "N": 8})
    claim = "Sensitivities are about twice as fast as differences"
    yield _claim(SPEED, claim, "speedup", "1.9", solvers[solvers.model == "FOM-Sens-GN"], _FINE)

    times = data["offline_table01"].pivot_table("time", ["N", "h"], "method").reindex(columns=["svd", "cross"]).dropna()
    usual = pd.DataFrame({"speedup": [(times.cross / times.svd).median()], "rows": len(times)}).dropna()
    yield _claim(SPEED, "At D = 3, TT-SVD is usually faster than the cross", "speedup", "1", usual, {"rows": 12})


def _claim(
    topic: str, claim: str, column: str, paper: str, ours: pd.DataFrame, sizes: dict[str, Any], rule: Rule = AT_LEAST
) -> Entry:
    score = rule.judge(paper, ours[column].tolist()) if len(ours) else Score("", NOT_RUN)
    if len(matching(ours, sizes, list(sizes))) < len(ours):
        score = Score(score.ours, NOT_COMPARABLE)
    return Entry("claims", claim, column, paper, *score, rule.name, topic)

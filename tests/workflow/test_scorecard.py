"""The rules, what is left out of the count, and the committed results against their runs."""

import re

import numpy as np
import pandas as pd
import pytest
from project import ROOT

from workflow.planning.catalogue import PUBLISHED_TABLES, TABLE_SOURCES
from workflow.report import findings
from workflow.scorecard import rules
from workflow.scorecard.card import scorecard
from workflow.scorecard.discounts import DISCOUNTS, discount_for
from workflow.scorecard.tables import read_published, score_table
from workflow.tables.catalogue import TABLES

REFERENCE = ROOT / "results/reference"
NARROW = np.linspace(0.9, 1.1, 199).tolist()
WIDE = np.linspace(0.5, 1.6, 199).tolist()


def published(name):
    return read_published(ROOT / f"workflow/published/{name}.csv")


@pytest.fixture(scope="module")
def committed():
    return pd.read_csv(REFERENCE / "scorecard.csv", dtype=str, keep_default_na=False)


@pytest.mark.parametrize(
    ("rule", "paper", "ours", "verdict"),
    [
        (rules.DIGITS, "3.800e-03", [3.7997e-3], "agrees"),
        (rules.DIGITS, "3.800e-03", [3.7993e-3], "differs"),
        (rules.DIGITS, "1 10 6 3 1", ["1 10 6 4 1"], "differs"),
        (rules.SPREAD, "1.09", NARROW, "agrees"),
        (rules.SPREAD, "1.12", NARROW, "differs"),
        (rules.SPREAD, "1.00", WIDE, "inconclusive"),
        (rules.SPREAD, "1.70", WIDE, "differs"),
        (rules.SPREAD, "0.4", [0.0, *[0.4] * 198], "inconclusive"),
        (rules.SPREAD, "1.00", NARROW[:18], "not comparable"),
        (rules.SPREAD, "4.00", [4.0] * 19, "agrees"),
        (rules.SPREAD_ON_CROSS, "1.05", NARROW, "agrees"),  # a lower median, but within the scatter
        (rules.SPREAD_ON_CROSS, "1.30", NARROW, "inconclusive"),
        (rules.SPREAD_ON_CROSS, "0.80", NARROW, "inconclusive"),
        (rules.SPREAD_ON_CROSS, "1.60", NARROW, "better"),
        (rules.SPREAD_ON_CROSS, "2.70", WIDE, "inconclusive"),
        (rules.SPREAD_ON_CROSS, "0.50", NARROW, "differs"),
        (rules.ORDER, "1e-1", NARROW, "agrees"),
        (rules.ORDER, "1e-2", NARROW, "differs"),
        (rules.COST, "1000", [700], "better"),
        (rules.COST, "1000", [900], "close"),
        (rules.COST, "1 18 18 1", ["1 18 40 1"], "differs"),
        (rules.AT_LEAST, "4", [3.53, 4.7], "differs"),
        (rules.AT_LEAST, "4", [4.0, 9.0], "agrees"),
        (rules.SLOPE, "2", [1.6], "differs"),
        (rules.SLOPE_AT_MOST, "2", [1.8], "agrees"),
        (rules.SLOPE_AT_MOST, "1", [0.45], "inconclusive"),
        (rules.SLOPE_AT_MOST, "2", [2.4], "differs"),
        (rules.SLOPE_AT_MOST, "2", [np.nan], "differs"),
    ],
)
def test_rules_can_pass_and_fail(rule, paper, ours, verdict):
    assert rule.judge(paper, ours).verdict == verdict


@pytest.mark.parametrize("repeats", [19, 199, 399])
@pytest.mark.parametrize("distribution", ["standard_cauchy", "exponential"])
def test_an_interval_covers_as_often_as_it_says(repeats, distribution):
    trials = getattr(np.random.default_rng(0), distribution)(size=(4000, repeats + 1))
    lows, highs, (coverage, *_) = np.transpose(
        [rules.prediction_interval(trial[1:]) for trial in trials]
    )
    assert coverage == pytest.approx(0.9 if repeats == 19 else 0.99)
    misses = np.mean((trials[:, 0] < lows) | (trials[:, 0] > highs))
    assert misses == pytest.approx(1 - coverage, abs=4 * np.sqrt((1 - coverage) / len(trials)))


@pytest.mark.parametrize("name", PUBLISHED_TABLES)
def test_every_published_column_has_a_place_in_our_table(name):
    assert (
        set(TABLES[name].labels)
        <= set(published(name)[0])
        <= {*TABLES[name].labels, *TABLES[name].values}
    )


def test_every_discount_applies_to_a_published_number():
    found = [
        discount_for(TABLES[name].number, row, column)
        for name in PUBLISHED_TABLES
        for row in published(name)
        for column in row
        if row[column]
    ]
    assert [discount for discount in DISCOUNTS if discount not in found] == []


@pytest.mark.parametrize(
    ("nodes", "ranks", "verdict"),
    [
        (12, "1 123 12 1", "inferred from"),
        (12, "1 124 12 1", "differs"),
        (100, "1 486 100 1", "agrees"),
    ],
)
def test_a_number_behind_a_setting_can_only_count_against_us(nodes, ranks, verdict):
    runs = pd.DataFrame(
        [{"D": 2, "N": nodes, "method": "svd", "tol": 1e-3, "repeat": 0, "ranks": ranks}]
    ).assign(points=100)
    entries = score_table("table04_offline_fhn", published("table04_offline_fhn"), runs)
    assert [entry.verdict for entry in entries if entry.ours == ranks] == [verdict]


def test_fits_from_the_tt_search_can_count_against_us():
    sizes = {"D": 9, "noise": 0.01, "method": "cross", "h": 1 / 64, "N": 6, "tol": 1e-3, "runs": 10}
    runs = pd.DataFrame({**sizes, "repeat": range(19), "error_grid": 0.9, "iter_grid": 90})
    entries = score_table("table09_grid_start", published("table09_grid_start"), runs)
    assert {entry.quantity for entry in entries if entry.verdict == "differs"} == {
        "error_grid",
        "iter_grid",
    }


def test_a_skipped_row_is_not_run():
    skipped = {
        "D": 6,
        "h": 1 / 64,
        "N": 12,
        "method": "svd",
        "tol": 1e-3,
        "points": 100,
        "repeat": 0,
        "ranks": "not run",
    }
    entries = score_table(
        "table02_offline_d6", published("table02_offline_d6"), pd.DataFrame([skipped])
    )
    assert {entry.verdict for entry in entries} == {"not run"}


def test_the_committed_runs_give_the_committed_scorecard(committed):
    sources = {*TABLE_SOURCES.values(), "lemma_bound"}
    card = scorecard({name: pd.read_csv(REFERENCE / f"data/{name}.csv.xz") for name in sources})
    assert card.to_numpy().tolist() == committed.to_numpy().tolist()
    assert findings.verdict(card) in (REFERENCE / "README.md").read_text(encoding="utf-8")


def test_no_committed_agreement_rests_on_a_wide_interval(committed):
    spreads = committed.spread[
        committed.verdict.isin(["agrees", "better"]) & (committed.spread != "")
    ]
    ends = spreads.str.split(" to ", expand=True).astype(float)
    assert len(ends) and (ends[1] <= 3 * ends[0]).all()


def test_the_readme_repeats_the_committed_counts(committed):
    counts = committed.verdict.value_counts()[list(rules.JUDGED)]
    words = (
        r"(\d+) agree, (\d+) are close, (\d+) of ours are better, (\d+) are inconclusive and (\d+)"
    )
    found = re.search(words, " ".join((ROOT / "README.md").read_text(encoding="utf-8").split()))
    assert list(map(int, found.groups())) == counts.tolist()

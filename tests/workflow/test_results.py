"""Tables as a reader sees them, and the record of where results come from."""

import json
import lzma
import subprocess
import time

import pandas as pd
import psutil
import pytest
from project import ROOT

from workflow.report.origin import job_records, origin
from workflow.report.reference import publish
from workflow.running.provenance import checkout, record_path, recorded
from workflow.scorecard.tables import read_published
from workflow.tables.layout import lay_out
from workflow.tables.render import latex, markdown


def laid_out(name, runs):
    return lay_out(
        name, pd.DataFrame(runs), read_published(ROOT / f"workflow/published/{name}.csv"), "paper"
    )


def rows_of(layout):
    lines = [line for line in markdown(layout).splitlines() if line.startswith("|")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def test_both_methods_share_a_line_with_the_papers_under_it():
    common = {
        "D": 3,
        "N": 4,
        "h": 1 / 16,
        "tol": 1e-3,
        "points": 100,
        "repeat": 0,
        "calls": 64,
        "err_trom": 2.79e-3,
        "time": 0.5,
    }
    runs = [
        {**common, "method": "svd", "ranks": "1 10 5 4 1"},
        {**common, "method": "cross", "ranks": "1 14 8 3 1"},
    ]
    layout = laid_out("table01_offline_d3", runs)
    assert rows_of(layout) == [
        [
            "4",
            "1/16",
            "ours",
            "**[1 10 5 4 1]**",
            "2.790e-3",
            "0.500",
            "[1 14 8 3 1]",
            "64",
            "2.790e-3",
            "0.500",
        ],
        [
            "",
            "",
            "*paper*",
            "*[1 10 5 3 1]*",
            "*2.790e-3*",
            "*0.16*",
            "*[1 14 8 3 1]*",
            "",
            "*2.914e-3*",
            "*1*",
        ],
    ]
    text = latex(layout, "one")
    assert r"\multicolumn{4}{c}{TT-Cross}" in text
    assert r"\textit{paper} & \textit{[1 10 5 3 1]} & \textit{2.790e--3}" in text


def test_unrelated_draws_are_not_paired():
    sizes = {"D": 9, "noise": 0.01, "method": "cross", "h": 1 / 64, "N": 6, "tol": 1e-3, "runs": 10}
    runs = [
        {**sizes, "repeat": repeat, "draw": draw, "error": 0.1}
        for repeat in (0, 1)
        for draw in (1, 2)
    ]
    labels = [row[:2] for row in rows_of(laid_out("table08_random_truths_d9", runs))]
    assert labels == [["1", "ours"], ["2", "ours"], ["mean", "ours"], ["", "*paper*"]]


def test_a_checkout_is_clean_until_a_file_outside_the_results_changes(tmp_path):
    def git(*arguments):
        identity = "-c", "user.name=trom", "-c", "user.email=", "-c", "commit.gpgsign=false"
        return subprocess.check_output(["git", "-C", tmp_path, *identity, *arguments], text=True)

    assert checkout(tmp_path)["commit"] == "unknown"
    (tmp_path / "results").mkdir()
    for name in ("code.py", "results/table.csv"):
        (tmp_path / name).write_text("old")
    git("init", "--quiet")
    git("add", ".")
    git("commit", "--quiet", "--message", "First")
    (tmp_path / "results/table.csv").write_text("new")
    assert checkout(tmp_path) == {"commit": git("rev-parse", "HEAD")[:12], "tree": "clean"}
    assert checkout(tmp_path / "results")["commit"] == "unknown"
    (tmp_path / "code.py").write_text("new")
    assert checkout(tmp_path)["tree"] == "changed"


def test_a_failed_job_leaves_no_record(tmp_path):
    log = str(tmp_path / "job.log")
    with recorded("rule", log):
        pass
    assert json.loads(record_path(log).read_text())["processor_seconds"] > 0
    with pytest.raises(ZeroDivisionError), recorded("rule", log):
        _ = 1 / 0
    assert not record_path(log).exists()


def test_a_record_has_the_peak_of_memory_that_was_freed_again(tmp_path):
    before = psutil.Process().memory_info().rss / 1e6
    with recorded("rule", str(tmp_path / "job.log")) as record:
        block = b"x" * 200_000_000
        time.sleep(0.5)
        del block
    assert record["peak_mb"] == pytest.approx(before + 200, abs=30)


def test_every_commit_is_listed_with_its_share_of_the_work(tmp_path):
    def record(commit, tree, seconds):
        facts = {"machine": "m", "versions": "v", "peak_mb": 1}
        return {"commit": commit, "tree": tree, "processor_seconds": seconds, **facts}

    (tmp_path / "cross").mkdir()
    jobs = {
        "cross/a": ("aaa", "clean", 60),
        "cross/b": ("aaa", "clean", 120),
        "scorecard": ("bbb", "changed", 6),
    }
    for name, facts in {**jobs, "summary": ("old", "clean", 1)}.items():
        (tmp_path / f"{name}.json").write_text(json.dumps(record(*facts)))
    table = list(origin(job_records(tmp_path), record("ccc", "clean", 0)))[1]
    assert [line.replace("|", " ").split()[:4] for line in table.splitlines()[2:]] == [
        ["aaa", "clean", "2", "3.0"],
        ["bbb", "changed", "1", "0.1"],
        ["ccc", "clean", "1", "0.0"],
    ]


def test_publishing_compresses_the_runs_and_removes_what_is_outdated(tmp_path):
    source = tmp_path / "paper"
    target = tmp_path / "reference"
    files = [source / "README.md", source / "data/runs.csv", target / "data/old.csv.xz"]
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(file.name)
    publish(map(str, files[:2]), source, target)
    assert {file.name for file in target.rglob("*.*")} == {"README.md", "runs.csv.xz"}
    assert lzma.decompress((target / "data/runs.csv.xz").read_bytes()) == b"runs.csv"

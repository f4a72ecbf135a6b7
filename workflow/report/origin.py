"""Where the results come from, by the record that each job left."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from workflow.tables.render import markdown_table

# By the folder of a job's log.
_STAGES = {
    "snapshots": "sampling whole grids",
    "scratch": "sampling whole grids",
    "factorise": "TT-SVD",
    "compress": "TT-SVD",
    "compress_unsaved": "TT-SVD",
    "cross": "TT-Cross, with its sampling",
    "test_points": "sampling test points",
    "studies": "studies",
    "convergence": "Figure 5's study",
    "peers": "other libraries' crosses",
}
_OTHER_STAGES = "tables and figures"


def job_records(logs: Path) -> pd.DataFrame:
    """The last run of each job that comes before the summary."""
    left_by_earlier_runs = {logs / "summary.json", logs / "reference.json"}
    records = []
    for file in sorted(set(logs.rglob("[!.]*.json")) - left_by_earlier_runs):
        folder = file.relative_to(logs).parts[0]
        stage = _STAGES.get(folder, _OTHER_STAGES)
        records.append({**json.loads(file.read_bytes()), "stage": stage})
    return pd.DataFrame(records)


def origin(records: pd.DataFrame, own_record: dict[str, Any]) -> Iterator[str]:
    """The paragraphs on the jobs in `records`, and on the one that is writing them."""
    this_job = {**own_record, "stage": "this page", "processor_seconds": 0}
    every_job = pd.concat([records, pd.DataFrame([this_job])])
    yield (
        "Each job records its commit, and whether the files outside `results/` were as that commit "
        "has them."
    )
    yield _commits_table(every_job)
    facts = [*every_job.machine.unique(), *every_job.versions.unique()]
    yield "\n".join(f"- {fact}" for fact in facts)
    yield "Core-minutes are the processor time of the jobs, start-up included."
    yield _stages_table(records)


def _commits_table(records: pd.DataFrame) -> str:
    rows = []
    for (commit, tree), jobs in records.groupby(["commit", "tree"]):
        stages = "; ".join(jobs.stage.unique())
        rows.append([str(commit), str(tree), str(len(jobs)), _core_minutes(jobs), stages])
    return markdown_table(["commit", "tree", "jobs", "core-minutes", "stages"], rows, "left")


def _stages_table(records: pd.DataFrame) -> str:
    stages = {"all": records} | {str(stage): jobs for stage, jobs in records.groupby("stage")}
    rows = []
    for stage in sorted(stages, key=lambda stage: -stages[stage].processor_seconds.sum()):
        jobs = stages[stage]
        rows.append([stage, str(len(jobs)), _core_minutes(jobs), f"{jobs.peak_mb.max():,.0f}"])
    return markdown_table(["stage", "jobs", "core-minutes", "peak MB"], rows)


def _core_minutes(jobs: pd.DataFrame) -> str:
    return f"{jobs.processor_seconds.sum() / 60:.1f}"

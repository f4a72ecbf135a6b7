"""Where the results come from, by the record that each job left."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from workflow.tables.render import markdown_table

_STAGES = {
    **dict.fromkeys(("snapshots", "scratch"), "sampling whole grids"),
    **dict.fromkeys(("compress", "compress_unsaved"), "TT-SVD"),
    "cross": "TT-Cross, with its sampling",
    "test_points": "sampling test points",
    "studies": "studies",
    "convergence": "Figure 5's study",
    "peers": "other libraries' crosses",
}
_OTHER_STAGES = "tables and figures"


def job_records(logs: Path) -> pd.DataFrame:
    """The last run of each job. The summary's own record, and the copy's after it, are not written yet."""
    files = sorted(set(logs.rglob("[!.]*.json")) - {logs / "summary.json", logs / "reference.json"})
    stages = (_STAGES.get(file.relative_to(logs).parts[0], _OTHER_STAGES) for file in files)
    return pd.DataFrame(
        {**json.loads(file.read_bytes()), "stage": stage} for file, stage in zip(files, stages, strict=True)
    )


def origin(records: pd.DataFrame, own: dict[str, Any]) -> Iterator[str]:
    """`own` is the record of the job that writes this."""
    records = pd.concat([records, pd.DataFrame([{**own, "stage": "this page", "processor_seconds": 0, "peak_mb": 0}])])

    def costs(jobs: pd.DataFrame) -> list[str]:
        return [str(len(jobs)), f"{jobs.processor_seconds.sum() / 60:.1f}"]

    yield "Each job records its commit, and whether the files outside `results/` were as that commit has them."
    commits = records.groupby(["commit", "tree"])
    rows = [[*map(str, key), *costs(jobs), "; ".join(jobs.stage.unique())] for key, jobs in commits]
    yield markdown_table(["commit", "tree", "jobs", "core-minutes", "stages"], rows, "left")
    yield "\n".join(f"- {fact}" for column in ("machine", "versions") for fact in records[column].unique())
    yield "Core-minutes are the processor time of the jobs, start-up included."
    records = records[records.stage != "this page"]
    stages = sorted([("all", records), *records.groupby("stage")], key=lambda pair: -pair[1].processor_seconds.sum())
    rows = [[str(stage), *costs(jobs), f"{jobs.peak_mb.max():,.0f}"] for stage, jobs in stages]
    yield markdown_table(["stage", "jobs", "core-minutes", "peak MB"], rows)

"""Publishes the files that the last round has written."""

import json
import shutil
import sys
from pathlib import Path

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    last_round = Path(Path(job.input[0]).read_text())
    for output in map(Path, job.output):
        with atomic_path(output) as partial:
            shutil.copyfile(last_round / output.name, partial)
    write_text(job.params.record, Path(job.input[0]).with_name("model.json").read_text())

print(f"{job.output.report}: {(last_round / 'samples.txt').read_text()}", end="", file=sys.stderr)
for record in json.loads(Path(job.output.json).read_bytes()):
    if not record["converged"]:
        print(f"Warning: the calibration of {record['data']} did not converge", file=sys.stderr)

from pathlib import Path

import pandas as pd

from workflow.running.jobs import current_job, write_frame
from workflow.scorecard.claims import score_claims
from workflow.scorecard.tables import read_published, score_table

with current_job() as job:
    data = {Path(path).stem: pd.read_csv(path) for path in job.input.data}
    rows = [row for path in job.input.published for row in score_table(Path(path).stem, read_published(path), data)]
    write_frame(job.output[0], pd.DataFrame([*rows, *score_claims(data)]))

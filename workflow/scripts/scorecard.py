from pathlib import Path

import pandas as pd

from workflow.running.jobs import current_job, write_frame
from workflow.scorecard.card import scorecard

with current_job() as job:
    data = {Path(path).stem: pd.read_csv(path) for path in job.input.data}
    write_frame(job.output[0], scorecard(data))

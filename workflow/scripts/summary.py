import textwrap
from pathlib import Path

import pandas as pd

from workflow.report.findings import verdict
from workflow.report.summary import as_page, summary
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    card = pd.read_csv(job.input.scorecard, dtype=str, keep_default_na=False)
    text = summary(Path(job.input.scorecard).parent, card, job.params.config, job.record)
    write_text(job.output.verdict, textwrap.fill(verdict(card), 100) + "\n")
    write_text(job.output.page, as_page(text))
    write_text(job.output.markdown, text)

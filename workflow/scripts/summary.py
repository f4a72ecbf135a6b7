from pathlib import Path

from workflow.jobs import current_job, write_text
from workflow.summary import as_page, summary

with current_job() as job:
    folder = Path(job.input.scorecard).parent
    text = summary(folder, job.params.config)
    write_text(job.output.page, as_page(text))
    write_text(job.output.markdown, text)

from pathlib import Path

from workflow.report.summary import as_page, summary
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    folder = Path(job.input.scorecard).parent
    text = summary(folder, job.params.config)
    write_text(job.output.page, as_page(text))
    write_text(job.output.markdown, text)

from pathlib import Path

from trom.errors import OptionError
from workflow.report.reference import publish
from workflow.running.jobs import current_job

with current_job() as job:
    if job.params.scale != "paper":
        raise OptionError(
            "results/reference holds the paper's sizes only; leave out --config scale"
        )
    source = Path(job.input[0]).parent
    publish(job.input, source, source.with_name("reference"))

import numpy as np

from workflow.planning.config import Peers
from workflow.running.jobs import current_job, write_frame
from workflow.studies.peers import check_against_ttpy, errors_by_calls

with current_job() as job:
    ours, ttpy, tests = (dict(np.load(path)) for path in (job.input.tensor, job.input.ttpy, job.input.tests))
    snapshots, settings = (
        np.vstack([np.load(chunk) for chunk in job.input.chunks]),
        Peers.model_validate(job.params.settings),
    )
    write_frame(job.output.checks, check_against_ttpy(ours, ttpy))
    write_frame(job.output.errors, errors_by_calls(settings, snapshots, ours, ttpy, tests, job.params.order))

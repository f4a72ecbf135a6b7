import numpy as np

from workflow.planning.config import Peers
from workflow.running.jobs import current_job, write_frame
from workflow.studies.peers import check_against_ttpy, errors_by_calls, held_out_sets

with current_job() as job:
    settings = Peers.model_validate(job.params.settings)
    ours = dict(np.load(job.input.tensor))
    ttpy = dict(np.load(job.input.ttpy))
    tests = held_out_sets(settings, job.params.seed, job.params.size, job.params.repeats)
    snapshots = np.vstack([np.load(chunk) for chunk in job.input.chunks])
    write_frame(job.output.checks, check_against_ttpy(ours, ttpy))
    errors = errors_by_calls(settings, snapshots, ours, ttpy, tests, job.params.order)
    write_frame(job.output.errors, errors)

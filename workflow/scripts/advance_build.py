from pathlib import Path

from trom.problem import read_problem
from workflow.jobs import current_job
from workflow.rounds import advance

with current_job() as job:
    advance(read_problem(job.params.problem), job.params.store, job.params.jobs, Path(job.output[0]))

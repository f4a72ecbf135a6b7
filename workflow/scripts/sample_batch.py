from pathlib import Path

import numpy as np

from trom.problem import read_problem
from workflow.jobs import current_job

with current_job() as job:
    sampler = read_problem(job.params.problem).sampler(job.params.store)
    sampler(np.load(Path(job.input[0], f"{job.wildcards.part}.npy")))

from pathlib import Path

import numpy as np

from trom.problem import read_problem
from workflow.own_problem.rounds import Rounds
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    batch = job.wildcards
    points = np.load(Path(job.input[0], f"{batch.part}x{batch.calls}.npy"))
    rounds = Rounds(read_problem(job.params.problem), batch.run)
    write_text(job.output[0], rounds.sample(batch.part, points))

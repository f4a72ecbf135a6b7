from pathlib import Path

import numpy as np

from trom.problem import read_problem
from workflow.own_problem.home import Home
from workflow.own_problem.rounds import sample
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    problem, names = read_problem(job.params.problem), job.wildcards
    points = np.load(Path(job.input[0], f"{names.part}x{names.calls}.npy"))
    write_text(job.output[0], sample(problem, Home(problem.path), names.run, names.part, points))

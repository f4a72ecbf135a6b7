from pathlib import Path

from trom.problem import read_problem
from workflow.own_problem.rounds import Batch, Rounds
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    part = job.wildcards.part
    batch = Batch.load(Path(job.input[0], f"{part}x{job.wildcards.calls}.npz"))
    rounds = Rounds(read_problem(job.params.problem), job.wildcards.run)
    write_text(job.output[0], rounds.sample(part, batch))

from pathlib import Path

import trom
from trom.problem.description import describe_surrogate
from workflow.jobs import current_job, write_text

with current_job() as job:
    surrogate = trom.load(Path(job.input[0], "surrogate.npz"))
    surrogate.save(job.output.surrogate)
    write_text(job.output.description, describe_surrogate(surrogate) + "\n")

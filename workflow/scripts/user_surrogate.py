import sys
from pathlib import Path

import trom
from trom.problem.description import describe_surrogate
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    last_round = Path(Path(job.input[0]).read_text())
    surrogate = trom.load(last_round / "surrogate.npz")
    samples = (last_round / "samples.txt").read_text()
    surrogate.save(job.output.surrogate)
    write_text(job.output.description, f"{describe_surrogate(surrogate)}\n{samples}")
    write_text(job.params.record, Path(job.input[0]).with_name("model.json").read_text())
print(f"{job.output.surrogate}: {samples}", end="", file=sys.stderr)

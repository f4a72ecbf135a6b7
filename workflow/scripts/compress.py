from pathlib import Path

from workflow.planning.names import SurrogateName
from workflow.running.jobs import current_job, write_frame
from workflow.studies.offline import assess, compress

with current_job() as job:
    name = SurrogateName(job.wildcards.problem, int(job.wildcards.nodes), "svd", float(job.wildcards.tol))
    surrogate = compress(name, job.input.chunks, job.params.order, job.params.sampling, Path(job.output.record).parent)
    write_frame(job.output.record, assess(name, surrogate, job.input.tests))
    if path := job.output.get("surrogate"):
        surrogate.save(path)

from workflow.planning.names import SurrogateName
from workflow.running.jobs import current_job, write_frame
from workflow.studies.offline import assess, cross

with current_job() as job:
    name = SurrogateName(job.wildcards.problem, int(job.wildcards.nodes), "cross", float(job.wildcards.tol))
    surrogate = cross(name, job.params.order, job.params.seed)
    write_frame(job.output.record, assess(name, surrogate, job.input.tests))
    surrogate.save(job.output.surrogate)

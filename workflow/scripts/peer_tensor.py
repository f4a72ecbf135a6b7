import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.peers import reduced_tensor

with current_job() as job, atomic_path(job.output[0]) as path:
    snapshots = np.vstack([np.load(chunk) for chunk in job.input.chunks])
    np.savez(path, **reduced_tensor(snapshots, job.params.nodes, job.params.tol, job.params.seed))

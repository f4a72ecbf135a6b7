import numpy as np

from workflow.planning.config import Convergence
from workflow.running.jobs import current_job, write_frame
from workflow.studies.convergence import errors_on_grid

with current_job() as job:
    settings = Convergence.model_validate(job.params.settings)
    nodes = int(job.wildcards.nodes)
    truths = np.load(job.input.truths)
    errors = errors_on_grid(settings, nodes, job.input.chunks, truths["data"], truths["minimisers"])
    write_frame(job.output[0], errors)

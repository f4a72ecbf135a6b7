import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.convergence import model_minimisers
from workflow.studies.models import make_model
from workflow.studies.streams import stream

with current_job() as job, atomic_path(job.output[0]) as path:
    model = make_model(job.params.problem)
    truths = model.box.sample(job.params.truths, stream(job.params.seed, "convergence"))
    data = model(truths)
    minimisers = model_minimisers(model, data, job.params.lam, job.params.reference)
    np.savez(path, data=data, minimisers=minimisers)

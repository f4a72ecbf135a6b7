import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.convergence import model_minimisers
from workflow.studies.models import make_model
from workflow.studies.streams import stream

with current_job() as job, atomic_path(job.output[0]) as path:
    model, wanted = make_model(job.params.problem), job.params
    data = model(model.box.sample(wanted.truths, stream(wanted.seed, "convergence")))
    np.savez(path, data=data, minimisers=model_minimisers(model, data, wanted.lam, wanted.reference))

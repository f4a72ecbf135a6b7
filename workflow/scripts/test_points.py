import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.models import make_model
from workflow.studies.streams import stream

with current_job() as job, atomic_path(job.output[0]) as path:
    model = make_model(job.wildcards.problem)
    sets = []
    for repeat in range(job.params.repeats):
        rng = stream(job.params.seed, "test points", model.box.dim, repeat)
        sets.append(model.box.sample(job.params.size, rng))
    values = model(np.vstack(sets))  # one batch is much faster than many
    np.savez(path, points=sets, values=np.split(values, len(sets)))

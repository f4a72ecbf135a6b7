import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.models import make_model
from workflow.studies.streams import stream

with current_job() as job, atomic_path(job.output[0]) as path:
    model, wanted = make_model(job.wildcards.problem), job.params
    streams = (stream(wanted.seed, "test points", model.box.dim, repeat) for repeat in range(wanted.repeats))
    points = np.array([model.box.sample(wanted.size, rng) for rng in streams])
    np.savez(path, points=points, values=model(points.reshape(-1, model.box.dim)).reshape(*points.shape[:2], -1))

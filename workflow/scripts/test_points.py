import numpy as np

from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job
from workflow.studies.models import make_model
from workflow.studies.offline import authors_points

with current_job() as job, atomic_path(job.output[0]) as path:
    model = make_model(job.wildcards.problem, job.params.bounds)
    points = authors_points(model.box, job.params.size)
    np.savez(path, points=points, values=model(points))

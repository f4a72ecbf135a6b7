import numpy as np

from trom import Grid
from trom._support.atomic import atomic_path
from workflow.jobs import current_job
from workflow.problems import make_model

with current_job() as job, atomic_path(job.output[0]) as path:
    chunk = job.wildcards
    model = make_model(chunk.problem)
    grid = Grid(model.box, int(chunk.nodes))
    np.save(path, model(grid.points(grid.indices(int(chunk.start), int(chunk.stop)))))

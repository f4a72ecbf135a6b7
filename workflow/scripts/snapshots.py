import numpy as np

from trom._support.atomic import atomic_path
from trom.core.grid import Grid
from workflow.running.jobs import current_job
from workflow.studies.clock import timed
from workflow.studies.models import loaded_model

with current_job() as job, atomic_path(job.output[0]) as path:
    chunk = job.wildcards
    model = loaded_model(chunk.problem, job.params.bounds)
    grid = Grid(model.box, int(chunk.nodes))
    points = grid.points(grid.indices(int(chunk.start), int(chunk.stop)))
    snapshots, seconds = timed(model, points)
    job.record["sampling_seconds"] = seconds
    np.save(path, snapshots)

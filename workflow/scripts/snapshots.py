import numpy as np

from trom import Grid
from trom._support.atomic import atomic_path
from workflow.running.jobs import current_job, timed
from workflow.studies.models import loaded_model

with current_job() as job, atomic_path(job.output[0]) as path:
    chunk = job.wildcards
    model = loaded_model(chunk.problem)
    grid = Grid(model.box, int(chunk.nodes))
    snapshots, job.record["sampling_seconds"] = timed(
        model, grid.points(grid.indices(int(chunk.start), int(chunk.stop)))
    )
    np.save(path, snapshots)

"""TT-Cross, which calls the model as it goes."""

import numpy as np

from trom.core.box import Box
from trom.core.compress import compress
from trom.core.grid import Grid
from workflow.planning.names import SurrogateName
from workflow.running.jobs import current_job, write_frame
from workflow.studies.clock import timed
from workflow.studies.models import loaded_model
from workflow.studies.offline import assess, rounded
from workflow.studies.streams import stream

with current_job() as job:
    name = SurrogateName.from_wildcards(job.wildcards, "cross")
    model = loaded_model(name.problem, job.params.bounds)
    grid = Grid(model.box, name.nodes)
    seed = int(stream(job.params.seed, name).integers(2**32))
    options = {"method": "cross", "order": job.params.order, "seed": seed}

    # A small cross loads the compiled code, which the time is not to include.
    compress(np.exp, Grid(Box({"a": (0, 1), "b": (0, 1)}), 4), name.tol, **options)

    surrogate, seconds = timed(compress, model, grid, name.tol, **options)
    surrogate.metadata = {"seconds": seconds}
    unrounded = assess(name, surrogate, job.input.tests)
    if job.params.rounded:
        surrogate, rounding_seconds = timed(rounded, surrogate)
        surrogate.metadata = {"seconds": seconds + rounding_seconds}
    row = assess(name, surrogate, job.input.tests)
    write_frame(job.output.row, row.join(unrounded[["ranks", "err_trom"]], rsuffix="_unrounded"))
    surrogate.save(job.output.surrogate)

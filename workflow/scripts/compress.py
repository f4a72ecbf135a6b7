"""TT-SVD of a grid's stored snapshots."""

import json
from pathlib import Path

import numpy as np

from trom.core.grid import Grid
from trom.core.surrogate import Surrogate
from trom.tt.svd import tt_svd_with_error
from workflow.planning.names import SurrogateName
from workflow.running.jobs import current_job, write_frame
from workflow.running.provenance import record_path
from workflow.studies.clock import timed
from workflow.studies.models import make_model
from workflow.studies.offline import assess


def sampling_seconds(log: str) -> float:
    """The time that one chunk took, from the record beside its log."""
    record = record_path(log)
    return json.loads(record.read_bytes())["sampling_seconds"] if record.exists() else np.nan


with current_job() as job:
    name = SurrogateName.from_wildcards(job.wildcards, "svd")
    grid = Grid(make_model(name.problem, job.params.bounds).box, name.nodes)
    chunks = map(Path, job.input.chunks)
    scratch = Path(job.output.row).parent
    seconds = sum(map(sampling_seconds, job.params.sampling))
    spectrum = None
    if job.input.spectrum:
        shared = np.load(job.input.spectrum)
        spectrum = (shared["values"], shared["vectors"])
        seconds += float(shared["seconds"])  # so that each row has the cost of building it alone
    (train, error), own_seconds = timed(
        tt_svd_with_error, chunks, grid.shape, name.tol, scratch, spectrum
    )
    seconds += own_seconds
    surrogate = Surrogate(
        grid,
        train,
        job.params.order,
        method="svd",
        tol=name.tol,
        model_calls=grid.size,
        grid_error=error,
        metadata={"seconds": seconds},
    )
    write_frame(job.output.row, assess(name, surrogate, job.input.tests))
    if job.output.get("surrogate"):
        surrogate.save(job.output.surrogate)

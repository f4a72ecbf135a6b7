"""The first step of TT-SVD, for a grid that is compressed at several tolerances."""

from pathlib import Path

import numpy as np

from trom._support.atomic import atomic_path
from trom.tt.svd import fibre_spectrum
from workflow.running.jobs import current_job
from workflow.studies.clock import timed

with current_job() as job, atomic_path(job.output[0]) as path:
    chunks = map(Path, job.input.chunks)
    (values, vectors), seconds = timed(fibre_spectrum, chunks, float(job.wildcards.tol))
    np.savez(path, values=values, vectors=vectors, seconds=seconds)

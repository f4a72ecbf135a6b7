from importlib import import_module

import pandas as pd

from workflow.figures.style import save
from workflow.running.jobs import current_job

with current_job() as job:
    draw = import_module(f"workflow.figures.{job.wildcards.name}").draw
    save(draw(*map(pd.read_csv, job.input.data)), job.output, job.params.scale)

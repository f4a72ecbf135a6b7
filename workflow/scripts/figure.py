from importlib import import_module

import pandas as pd

from workflow.figures.style import save
from workflow.running.jobs import current_job

with current_job() as job:
    module = import_module(f"workflow.figures.{job.wildcards.name}")
    frames = [pd.read_csv(path) for path in job.input.data]
    save(module.draw(*frames), job.output, job.params.scale)

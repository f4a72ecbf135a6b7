"""Runs the study that the job's rule is named after."""

from importlib import import_module
from pathlib import Path

from workflow.planning.config import study_class
from workflow.running.jobs import current_job, write_frame
from workflow.studies.lab import Lab

with current_job() as job:
    settings = study_class(job.rule).model_validate(job.params.settings)
    study = getattr(import_module(f"workflow.studies.{settings.module}"), job.rule)
    lab = Lab({Path(path).stem: path for path in job.input.surrogates}, **job.params.lab)
    result = study(settings, lab)
    frames = result if isinstance(result, tuple) else [result]
    for path, frame in zip(job.output, frames, strict=True):
        write_frame(path, frame)

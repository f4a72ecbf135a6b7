from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from workflow.planning.config import Studies, Study
from workflow.running.jobs import current_job, write_frame
from workflow.studies.lab import Lab

with current_job() as job:
    given = dict(job.params.study)
    kind: type[Study] = Studies.__annotations__[job.rule]
    settings = kind.model_validate(given.pop("settings"))
    run = getattr(import_module(f"workflow.studies.{kind.module}"), job.rule)
    with threadpool_limits(1):  # a timed study holds all cores, but must not use them
        frames = run(settings, Lab({Path(path).stem: path for path in job.input.surrogates}, **given))
    for path, frame in zip(job.output, frames if isinstance(frames, tuple) else [frames], strict=True):
        write_frame(path, frame)

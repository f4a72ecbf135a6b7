import shutil
from pathlib import Path

from trom._support.atomic import atomic_path
from trom.errors import OptionError
from workflow.running.jobs import current_job

with current_job() as job:
    if job.params.scale != "paper":
        raise OptionError("results/reference holds the paper's sizes only; leave out --config scale")
    source = Path(job.input[0]).parent
    for pattern in (
        "tables/[a-z]*",
        "figures/[a-z]*",
        "data/peers.csv",
        "data/ttpy_checks.csv",
        "scorecard.csv",
        "README.md",
    ):
        for file in source.glob(pattern):
            with atomic_path(source.with_name("reference") / file.relative_to(source)) as partial:
                shutil.copyfile(file, partial)

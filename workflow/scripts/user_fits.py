import json
from pathlib import Path
from typing import Any

import trom
from trom.problem import read_data, read_problem
from trom.problem.report import records, report, write_table
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    problem, surrogate = read_problem(job.params.problem), trom.load(job.input.surrogate)
    wanted = problem.settings.fit
    data = [one for file in problem.data_files for one in read_data(file, surrogate, **wanted.reading())]
    # With a true model, the job's threads belong to each call of it.
    how: dict[str, Any] = {"refine": problem.model_to_refine(surrogate)} if wanted.refine else {"workers": job.threads}
    fits = trom.invert_many(surrogate, data, **how, **wanted.fitting())
    write_table(Path(job.output.report).with_suffix(".csv"), fits)
    write_text(job.output.json, json.dumps(records(data, fits), indent=2) + "\n")
    write_text(job.output.report, report(data, fits) + "\n")

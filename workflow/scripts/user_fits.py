import json

import trom
from trom.problem import read_problem
from trom.problem.report import records, report, write_table
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    problem = read_problem(job.params.problem)
    surrogate = trom.load(job.input.surrogate)
    settings = problem.settings.fit
    data = []
    for file in problem.data_files:
        data += problem.read_data(file, surrogate)
    options = settings.fitting()
    if settings.refine:  # then the job's threads belong to each call of the model
        options["refine"] = problem.model_to_refine(surrogate)
        options["store"] = problem.open_store(job.params.store)
    else:
        options["workers"] = job.threads
    fits = trom.invert_many(surrogate, data, **options)
    write_table(job.output.table, fits)
    write_text(job.output.json, json.dumps(records(data, fits), indent=2) + "\n")
    write_text(job.output.report, report(data, fits) + "\n")

import json
from collections.abc import Iterator
from typing import Any

import trom
from trom.problem import posteriors, read_problem
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    problem = read_problem(job.params.problem)
    surrogate = trom.load(job.input.surrogate)
    settings = problem.settings.fit
    options = settings.sampling()
    if settings.refine:
        options["refine"] = problem.model_to_refine(surrogate)
        options["store"] = problem.open_store(job.params.store)
    reports: list[str] = []
    records: list[dict[str, Any]] = []

    def results() -> Iterator[Any]:
        for file in problem.data_files:
            for data in problem.read_data(file, surrogate):
                posterior = trom.sample(surrogate, data, **options)
                reports.append(posteriors.report(data, posterior))
                records.append(posteriors.record(data, posterior))
                yield data, posterior

    posteriors.write_draws(job.output.draws, surrogate.box.names, results())
    write_text(job.output.json, json.dumps(records, indent=2) + "\n")
    write_text(job.output.report, "\n\n".join(reports) + "\n")

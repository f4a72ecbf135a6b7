import json

import trom
from trom.problem import read_data, read_problem
from trom.problem.report import fit_data
from workflow.jobs import current_job, write_text

with current_job() as job:
    problem, surrogate = read_problem(job.params.problem), trom.load(job.input.surrogate)
    wanted = problem.settings.fit
    model = problem.model if wanted.refine else None
    results = [
        fit_data(surrogate, data, noise=wanted.noise, sigma=wanted.sigma, model=model)
        for file in job.input.data
        for data in read_data(file, surrogate)
    ]
    write_text(job.output.json, json.dumps([result.as_dict() for result in results], indent=2) + "\n")
    write_text(job.output.report, "\n\n".join(map(str, results)) + "\n")

from pathlib import Path

from trom.problem import read_problem
from workflow.config import load_config
from workflow.jobs import current_job
from workflow.plan import ROOT
from workflow.problem_home import Home
from workflow.rounds import advance

with current_job() as job:
    problem = read_problem(job.params.problem)
    # Not a parameter of the rule, as it does not change the result.
    jobs = load_config(ROOT / "config", job.config).problem_jobs
    advance(problem, Home(problem.path), job.wildcards.run, jobs, Path(job.output[0]))

from pathlib import Path

from trom.problem import read_problem
from workflow.own_problem.home import Home
from workflow.own_problem.rounds import advance
from workflow.planning.config import load_config
from workflow.planning.plan import ROOT
from workflow.running.jobs import current_job

with current_job() as job:
    problem = read_problem(job.params.problem)
    # Not a parameter of the rule, as it does not change the result.
    jobs = load_config(ROOT / "config", job.config).problem_jobs
    advance(problem, Home(problem.path), job.wildcards.run, jobs, Path(job.output[0]))

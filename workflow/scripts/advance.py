from pathlib import Path

from trom.problem import read_problem
from workflow.own_problem.rounds import Rounds
from workflow.planning.catalogue import ROOT
from workflow.planning.config import load_config
from workflow.running.jobs import current_job

with current_job() as job:
    # This is no parameter of the rule, as it does not change the result.
    most_jobs = load_config(ROOT / "config", job.config).problem_jobs
    rounds = Rounds(read_problem(job.params.problem), job.wildcards.run)
    rounds.advance(most_jobs, Path(job.output[0]))

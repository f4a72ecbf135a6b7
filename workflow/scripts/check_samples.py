from trom.problem import read_problem
from workflow.own_problem.rounds import Rounds
from workflow.running.jobs import current_job

with current_job() as job:
    Rounds(read_problem(job.params.problem), job.wildcards.run).check_samples()

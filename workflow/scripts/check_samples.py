from trom.problem import read_problem
from workflow.own_problem.home import Home
from workflow.own_problem.rounds import check_samples
from workflow.running.jobs import current_job

with current_job() as job:
    problem = read_problem(job.params.problem)
    check_samples(problem, Home(problem.path), job.wildcards.run)

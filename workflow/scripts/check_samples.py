from trom.problem import read_problem
from workflow.jobs import current_job
from workflow.problem_home import Home
from workflow.rounds import check_samples

with current_job() as job:
    problem = read_problem(job.params.problem)
    check_samples(problem, Home(problem.path), job.wildcards.run)

import pandas as pd

from workflow.running.jobs import current_job, write_frame
from workflow.studies.rates import fitted_rates

with current_job() as job:
    errors = pd.concat(map(pd.read_csv, job.input.grids), ignore_index=True)
    write_frame(job.output.errors, errors)
    write_frame(job.output.rates, fitted_rates(errors))

import pandas as pd

from workflow.running.jobs import current_job, write_frame

with current_job() as job:
    skipped = [pd.DataFrame([{**columns, "repeat": 0, "ranks": "not run"}]) for columns in job.params.skipped]
    records = pd.concat([*map(pd.read_csv, job.input), *skipped], ignore_index=True)
    write_frame(job.output[0], records.reindex(columns=list(dict.fromkeys([*records, "calls", "err_trom", "time"]))))

import pandas as pd

from workflow.running.jobs import current_job, write_frame

with current_job() as job:
    frames = [pd.read_csv(path) for path in job.input.rows]
    for columns in job.params.skipped:
        row = {**columns, "points": job.params.points, "repeat": 0, "ranks": "not run"}
        frames.append(pd.DataFrame([row]))
    rows = pd.concat(frames, ignore_index=True)
    for column in ("calls", "err_trom", "time"):
        if column not in rows:  # as every row was skipped
            rows[column] = None
    write_frame(job.output[0], rows)

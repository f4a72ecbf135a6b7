import pandas as pd

from workflow.running.jobs import current_job, write_frame, write_text
from workflow.tables.catalogue import TABLES
from workflow.tables.render import latex, markdown

with current_job() as job:
    table, scale = TABLES[job.wildcards.name], job.params.scale
    frame = table.shown(pd.read_csv(job.input.data))
    write_frame(job.output.csv, frame.assign(scale=scale))
    write_text(job.output.markdown, markdown(table, frame, scale))
    write_text(job.output.latex, latex(table, frame, scale, job.wildcards.name))

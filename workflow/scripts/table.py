import pandas as pd

from workflow.running.jobs import current_job, write_frame, write_text
from workflow.scorecard.tables import read_published
from workflow.tables.catalogue import TABLES
from workflow.tables.layout import lay_out
from workflow.tables.render import latex, markdown

with current_job() as job:
    name, runs, scale = job.wildcards.name, pd.read_csv(job.input.data), job.params.scale
    layout = lay_out(name, runs, [row for path in job.input.published for row in read_published(path)], scale)
    write_frame(job.output.csv, TABLES[name].shown(runs).assign(scale=scale))
    write_text(job.output.markdown, markdown(layout))
    write_text(job.output.latex, latex(layout, name))

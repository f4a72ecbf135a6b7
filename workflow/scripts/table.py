import pandas as pd

from workflow.running.jobs import current_job, write_frame, write_text
from workflow.scorecard.tables import read_published
from workflow.tables.catalogue import TABLES
from workflow.tables.layout import lay_out
from workflow.tables.render import latex, markdown

with current_job() as job:
    name = job.wildcards.name
    runs = pd.read_csv(job.input.data)
    published = read_published(job.input.published) if job.input.published else []
    layout = lay_out(name, runs, published, job.params.scale)
    write_frame(job.output.csv, TABLES[name].medians(runs).assign(scale=job.params.scale))
    write_text(job.output.markdown, markdown(layout))
    write_text(job.output.latex, latex(layout, name))

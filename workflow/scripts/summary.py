import textwrap
from pathlib import Path

import pandas as pd
import yaml

from workflow.report import summary
from workflow.report.findings import not_counted, verdict
from workflow.running.jobs import current_job, write_text

with current_job() as job:
    card = pd.read_csv(job.input.scorecard, dtype=str, keep_default_na=False)
    folder = Path(job.input.scorecard).parent
    config = job.params.config
    front = summary.front_page(folder, card, config["scale"], job.record)
    tables = summary.tables_page(folder)
    differing = summary.differing_page(card)
    config_text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=100)
    write_text(job.output.config, config_text)
    write_text(job.output.tables, tables)
    write_text(job.output.differing, differing)
    write_text(
        job.output.verdict, textwrap.fill(f"{verdict(card)} {not_counted(card)}", 100) + "\n"
    )
    write_text(job.output.page, summary.as_html([front, differing, tables]))
    write_text(job.output.markdown, front)

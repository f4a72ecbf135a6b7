"""The whole scorecard, from the single runs."""

import pandas as pd

from workflow.planning.catalogue import PUBLISHED_TABLES, TABLE_SOURCES
from workflow.planning.plan import ROOT
from workflow.scorecard.claims import Data, score_claims
from workflow.scorecard.tables import read_published, score_table


def scorecard(data: Data) -> pd.DataFrame:
    """`data` has the runs of each study by the name of their file."""
    entries = [
        entry
        for name in PUBLISHED_TABLES
        for entry in score_table(
            name, read_published(ROOT / f"workflow/published/{name}.csv"), data[TABLE_SOURCES[name]]
        )
    ]
    return pd.DataFrame([*entries, *score_claims(data)])

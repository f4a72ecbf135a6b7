"""The whole scorecard, from the single runs."""

import pandas as pd

from workflow.planning.catalogue import PUBLISHED_TABLES, published_file
from workflow.scorecard.claims import Data, score_claims
from workflow.scorecard.tables import Entry, read_published, score_table


def scorecard(data: Data) -> pd.DataFrame:
    """`data` has the runs of each study by the name of their file."""
    entries: list[Entry] = []
    for table, source in PUBLISHED_TABLES.items():
        entries += score_table(table, read_published(published_file(table)), data[source])
    entries += score_claims(data)
    return pd.DataFrame(entries)

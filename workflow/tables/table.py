"""A table as a summary of a study's runs."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

# Columns that are no plain mean of the column of the same name.
_SUMMARIES = {"error_std": ("error", "std"), "error_median": ("error_refined", "median"), "ranks": ("ranks", "first")}


@dataclass(frozen=True)
class Table:
    """`keys` say which row this is, and `settings` at which sizes it ran. Each is a list of column names."""

    title: str
    keys: str
    settings: str
    values: str
    select: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs
    median_of_repeats: bool = False

    @property
    def labels(self) -> list[str]:
        return [*self.keys.split(), *self.settings.split()]

    def by_repeat(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The table once for each repetition of the whole experiment."""
        summaries = {column: _SUMMARIES.get(column, (column, "mean")) for column in self.values.split()}
        selected = self.select(runs).reindex(
            columns=list({*self.labels, "repeat", *(pair[0] for pair in summaries.values())})
        )
        return selected.groupby([*self.labels, "repeat"], sort=False, dropna=False).agg(**summaries).reset_index()

    def shown(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The first repetition, a single experiment like the paper's; or the median of all."""
        frame = self.by_repeat(runs)
        if not self.median_of_repeats:
            return frame[frame["repeat"] == 0].drop(columns="repeat").reset_index(drop=True)
        summaries = {column: "first" if column == "ranks" else "median" for column in self.values.split()}
        return frame.groupby(self.labels, sort=False, dropna=False).agg(summaries).reset_index()

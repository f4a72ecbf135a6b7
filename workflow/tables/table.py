"""A table as a summary of a study's runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

# Columns that are no plain mean of the column of the same name.
_SUMMARIES = {
    "error_std": ("error", "std"),
    "error_median": ("error_refined", "median"),
    "ranks": ("ranks", "first"),
    "excess": ("excess", "max"),
    "place": ("place", "median"),
    "place_by_mean": ("place_by_mean", "median"),
}


class Block(NamedTuple):
    """Columns under one heading, from the rows of one `method` or of all. "a,b" prints the two as a point."""

    heading: str
    columns: str
    method: str = ""


@dataclass(frozen=True)
class Table:
    """`keys` say which row this is, and `settings` at which sizes it ran. Each is a list of column names.

    number: in the paper, or 0.
    blocks: the printed values, if these are not just all `values`.
    section: the key that heads a band of rows.
    """

    number: int
    title: str
    note: str
    keys: str
    settings: str
    values: str
    select: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs
    blocks: tuple[Block, ...] = ()
    section: str = ""

    @property
    def labels(self) -> list[str]:
        return [*self.keys.split(), *self.settings.split()]

    @property
    def name(self) -> str:
        return f"Table {self.number}" if self.number else self.title

    @property
    def full_title(self) -> str:
        return f"{self.name}. {self.title}" if self.number else self.title

    def by_repeat(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The table once for each repetition of the whole experiment."""
        summaries = {column: _SUMMARIES.get(column, (column, "mean")) for column in self.values.split()}
        selected = self.select(runs).reindex(
            columns=list({*self.labels, "repeat", *(pair[0] for pair in summaries.values())})
        )
        return selected.groupby([*self.labels, "repeat"], sort=False, dropna=False).agg(**summaries).reset_index()

    def shown(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The median over the repetitions."""
        summaries = {column: "first" if column == "ranks" else "median" for column in self.values.split()}
        return self.by_repeat(runs).groupby(self.labels, sort=False, dropna=False).agg(summaries).reset_index()

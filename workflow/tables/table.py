"""A table as a summary of a study's runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

# These columns are no plain mean of the runs' column of the same name.
_STATISTICS = {
    "error_std": pd.NamedAgg("error", "std"),
    "error_median": pd.NamedAgg("error_refined", "median"),
    "ranks": pd.NamedAgg("ranks", "first"),
    "excess": pd.NamedAgg("excess", "max"),
}


class Block(NamedTuple):
    """Printed columns under one heading, from the rows of one `method` or of all.

    A tuple among the columns is printed in one cell, as a point.
    """

    columns: Sequence[str | tuple[str, ...]]
    heading: str = ""
    method: str | None = None


@dataclass(frozen=True, kw_only=True)
class Table:
    """What a table shows of the runs.

    number: in the paper, if it is there.
    keys: the columns that say which row this is.
    settings: those that say at which sizes it ran.
    values: those that it reports.
    select: chooses and orders the runs.
    blocks: the printed values, if these are not just all `values`.
    section: the key that heads a group of rows.
    """

    number: int | None = None
    title: str
    note: str
    keys: list[str]
    settings: list[str]
    values: list[str]
    select: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs
    blocks: Sequence[Block] = ()
    section: str | None = None

    @property
    def labels(self) -> list[str]:
        return [*self.keys, *self.settings]

    @property
    def name(self) -> str:
        return f"Table {self.number}" if self.number else self.title

    @property
    def full_title(self) -> str:
        return f"{self.name}. {self.title}" if self.number else self.title

    def by_repeat(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The table once for each repetition of the whole experiment."""
        statistics = {
            column: _STATISTICS.get(column, pd.NamedAgg(column, "mean")) for column in self.values
        }
        groups = [*self.labels, "repeat"]
        needed = {*groups, *(statistic.column for statistic in statistics.values())}
        selected = self.select(runs).reindex(columns=list(needed))  # a missing column is empty
        return selected.groupby(groups, sort=False, dropna=False).agg(**statistics).reset_index()

    def medians(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The table as it is printed: the median over the repetitions."""
        statistics = {column: "first" if column == "ranks" else "median" for column in self.values}
        rows = self.by_repeat(runs).groupby(self.labels, sort=False, dropna=False)
        return rows.agg(statistics).reset_index()

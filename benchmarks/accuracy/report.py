"""The table, from the single runs."""

import numpy as np
import pandas as pd

from benchmarks.accuracy.maps import MAPS, SMOOTH


def mean_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """(map, budget) x method: the geometric mean over the seeds."""
    return runs.pivot_table("error", ["map", "budget"], "method", _geometric_mean).loc[list(MAPS)]


def summary(runs: pd.DataFrame) -> str:
    errors = mean_errors(runs)
    ours = errors["trom"]
    # A peer may use fewer calls than the budget.
    peers = errors.drop(columns="trom").groupby("map").cummin()
    peers = peers.groupby("map").ffill()
    leads = peers.min(axis=1) / ours
    over_scipy = peers["scipy RBF"] / ours
    cells = [f"{error:.1e} ({_rounded(lead)})" for error, lead in zip(ours, leads, strict=True)]
    table = pd.Series(cells, errors.index).unstack().loc[list(MAPS)]
    return (
        f"{table.to_markdown(disable_numparse=True)}\n\n"
        "In brackets, the lead: the best peer's error over trom's.\n"
        f"Leads: least {leads.min():.2f}, median {leads.median():.2f}, "
        f"geometric mean {_means(leads)}.\n"
        f"Over scipy on the smooth maps: {_means(over_scipy[list(SMOOTH)])}."
    )


def _means(leads: pd.Series) -> str:
    """IVIM's leads are so large that they would hide the others."""
    others = leads.drop("IVIM", level=0)
    return f"{_geometric_mean(leads):.1f}, or {_geometric_mean(others):.1f} without IVIM"


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _rounded(lead: float) -> str:
    if lead < 10:
        return f"{lead:.2f}"
    return f"{lead:.0f}" if lead < 1000 else f"{lead:.0e}"

"""The table, from the single runs."""

import numpy as np
import pandas as pd

from benchmarks.accuracy.maps import MAPS, SMOOTH


def mean_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """(map, budget) x method: the geometric mean over the seeds."""
    return runs.pivot_table("error", ["map", "budget"], "method", _geometric_mean).loc[list(MAPS)]


def summary(runs: pd.DataFrame) -> str:
    errors = mean_errors(runs)
    peers = (
        errors.drop(columns="trom").groupby("map").cummin().groupby("map").ffill()
    )  # a peer may use fewer calls
    leads, over_scipy = peers.min(axis=1) / errors["trom"], peers["scipy RBF"] / errors["trom"]
    cells = [
        f"{error:.1e} ({_rounded(lead)})" for error, lead in zip(errors["trom"], leads, strict=True)
    ]
    return "\n".join([
        pd.Series(cells, errors.index).unstack().loc[list(MAPS)].to_markdown(disable_numparse=True),
        "\nIn brackets, the lead: the best peer's error over trom's.",
        f"Leads: least {leads.min():.2f}, median {leads.median():.2f}, geometric mean {_means(leads)}.",
        f"Over scipy on the smooth maps: {_means(over_scipy[list(SMOOTH)])}.",
    ])  # fmt: skip


def _means(leads: pd.Series) -> str:
    """IVIM's leads are so large that they would hide the others."""
    return f"{_geometric_mean(leads):.1f}, or {_geometric_mean(leads.drop('IVIM', level=0)):.1f} without IVIM"


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _rounded(lead: float) -> str:
    return f"{lead:.2f}" if lead < 10 else f"{lead:.0f}" if lead < 1000 else f"{lead:.0e}"

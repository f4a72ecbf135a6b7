"""Tables and the figure, from the single runs."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from benchmarks.accuracy.maps import MAPS, SMOOTH
from workflow.figures import style


def mean_errors(runs: pd.DataFrame) -> pd.DataFrame:
    """(map, budget) x method: the geometric mean over the seeds."""
    return runs.pivot_table("error", ["map", "budget"], "method", _geometric_mean).loc[list(MAPS)]


def summary(runs: pd.DataFrame) -> str:
    errors = mean_errors(runs)
    peers = errors.drop(columns="trom").groupby("map").cummin().groupby("map").ffill()  # a peer may use fewer calls
    leads, over_scipy = peers.min(axis=1) / errors["trom"], peers["scipy RBF"] / errors["trom"]
    cells = [f"{error:.1e} ({_rounded(lead)})" for error, lead in zip(errors["trom"], leads, strict=True)]
    return "\n".join([
        pd.Series(cells, errors.index).unstack().loc[list(MAPS)].to_markdown(disable_numparse=True),
        "\nIn brackets, the lead: the best peer's error over trom's.",
        f"Leads: least {leads.min():.2f}, median {leads.median():.2f}, geometric mean {_means(leads)}.",
        f"Over scipy on the smooth maps: {_means(over_scipy[list(SMOOTH)])}.",
    ])  # fmt: skip


def draw(runs: pd.DataFrame, path: Path) -> None:
    figure = Figure(figsize=(style.PAGE * 1.15, 4.3), layout="constrained")
    errors, methods = mean_errors(runs), ["trom", *sorted(set(runs.method) - {"trom"}, reverse=True)]
    for axes, name in zip(figure.subplots(2, 4, sharex=True).flat, MAPS, strict=True):
        for number, method in enumerate(methods):
            line, single = errors.loc[name][method].dropna(), runs[(runs["map"] == name) & (runs.method == method)]
            spread = single.groupby("budget").error
            axes.loglog(line.index, line, label=method, zorder=5 - number, **style.series(number))
            axes.fill_between(line.index, spread.min(), spread.max(), color=style.COLOURS[number], alpha=0.2, lw=0)
        axes.set_title(name)
        if np.ptp(np.log10(axes.get_ylim())) < 2:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:.0e}")
        axes.yaxis.set_minor_formatter(NullFormatter())
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=len(methods))
    figure.supxlabel("budget of model calls", fontsize=8)
    figure.supylabel("relative rms error", fontsize=8)
    figure.savefig(path, dpi=140)


def _means(leads: pd.Series) -> str:
    """IVIM's leads are so large that they would hide the others."""
    return f"{_geometric_mean(leads):.1f}, or {_geometric_mean(leads.drop('IVIM', level=0)):.1f} without IVIM"


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def _rounded(lead: float) -> str:
    return f"{lead:.2f}" if lead < 10 else f"{lead:.0f}" if lead < 1000 else f"{lead:.0e}"

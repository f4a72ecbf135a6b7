"""Panels of errors against model calls."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

from workflow.figures.style import series


def draw_builds(axes: Any, runs: pd.DataFrame, methods: list[str]) -> None:
    """For one map: the geometric mean over the seeds, and their range."""
    for number, method in enumerate(methods):
        errors = runs[runs.method == method].groupby("budget").error
        line, look = errors.agg(lambda seeds: np.exp(np.log(seeds).mean())), series(number)
        axes.loglog(line.index, line, label=method, zorder=9 - number, **look)
        axes.fill_between(line.index, errors.min(), errors.max(), color=look["color"], alpha=0.2, linewidth=0)
    _few_ticks(axes)


def draw_crosses(axes: Any, runs: pd.DataFrame, first_peer: int = 1) -> None:
    """The median for each setting, and the single runs. The peers' looks begin at number `first_peer`."""
    for number, (method, points) in enumerate(runs.groupby("method", sort=False)):
        middle = points.groupby("setting")[["calls", "err_trom"]].median().sort_values("calls")
        look = series(number and number + first_peer - 1)
        axes.loglog(middle.calls, middle.err_trom, **look, label=method)
        axes.loglog(points.calls, points.err_trom, linestyle="", **look, alpha=0.35, markersize=2.5)
    axes.set(xlabel="distinct model calls", ylabel=r"$\mathrm{err}_\mathrm{trom}$")
    _few_ticks(axes)


def _few_ticks(axes: Any) -> None:
    if np.ptp(np.log10(axes.get_ylim())) < 2:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.yaxis.set_minor_formatter(NullFormatter())

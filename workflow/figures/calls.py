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
        mean = errors.agg(lambda seeds: np.exp(np.log(seeds).mean()))
        style = series(number)
        axes.loglog(mean.index, mean, label=method, zorder=9 - number, **style)  # the first on top
        axes.fill_between(
            mean.index, errors.min(), errors.max(), color=style["color"], alpha=0.2, linewidth=0
        )
    _few_ticks(axes)


def draw_crosses(axes: Any, runs: pd.DataFrame, first_peer: int = 1) -> None:
    """The median for each setting, and the single runs.

    Our cross comes first and has style 0. The styles of the others begin at `first_peer`.
    """
    for number, (method, points) in enumerate(runs.groupby("method", sort=False)):
        medians = points.groupby("setting")[["calls", "err_trom"]].median().sort_values("calls")
        style = series(0 if number == 0 else first_peer + number - 1)
        axes.loglog(medians.calls, medians.err_trom, **style, label=method)
        axes.loglog(
            points.calls, points.err_trom, linestyle="", **style, alpha=0.35, markersize=2.5
        )
    axes.set(xlabel="distinct model calls", ylabel=r"$\mathrm{err}_\mathrm{trom}$")
    _few_ticks(axes)


def _few_ticks(axes: Any) -> None:
    decades = np.ptp(np.log10(axes.get_ylim()))
    if decades < 2:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:.0e}")
    axes.yaxis.set_minor_formatter(NullFormatter())

"""A posterior in pictures."""

import warnings
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from numpy.typing import NDArray

from trom._support.arrays import Array
from trom.core.box import Box
from trom.fitting.observations import Table
from trom.posterior.prediction import Prediction

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # from ArviZ, if it is there
    import corner

_MOST_IN_LEGEND = 12
_BLUE = "#006BA4"


def corner_plot(box: Box, draws: Array) -> Figure:
    free = np.flatnonzero(~box.fixed)
    points = draws.reshape(-1, box.dim)[:, free]
    # A log scale is drawn as one only where the draws span enough of it to show.
    is_log = box.log[free] & (points.max(axis=0) > 10 * points.min(axis=0))
    side = max(4.0, 1 + 1.5 * len(free))  # inches
    figure = Figure(figsize=(side, side))
    corner.corner(
        points,
        fig=figure,
        labels=[_as_text(box.names[axis]) for axis in free],
        axes_scale=np.where(is_log, "log", "linear").tolist(),
        bins=30,
        color=_BLUE,
        levels=(0.68, 0.95),
        smooth=0.8,
        fill_contours=True,
        plot_datapoints=False,
        max_n_ticks=4,
        quiet=True,
        labelpad=0.12,
    )
    figure.subplots_adjust(
        left=1.2 / side, bottom=1.1 / side, top=1 - 0.45 / side, right=1 - 0.2 / side
    )
    title = "Posterior; the contours hold 68% and 95%" if len(free) > 1 else "Posterior"
    figure.suptitle(title, fontsize=10, y=1 - 0.12 / side)
    return figure


def predictive_plot(prediction: Prediction, level: float) -> Figure:
    layout = prediction.table.layout
    at, series = _series(prediction.table)
    tails = [(1 - level) / 2, (1 + level) / 2]
    median = np.quantile(prediction.curves, 0.5, axis=0)
    inner = np.quantile(prediction.curves, tails, axis=0)
    outer = np.quantile(prediction.replicates, tails, axis=0)
    with style.context("tableau-colorblind10"):
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        axes = figure.subplots()
        lines = []
        for places in series:
            lines += axes.plot(at, median[places], linewidth=1)
            colour = lines[-1].get_color()
            seen = ~np.isnan(prediction.y[places])
            band: dict[str, Any] = {"color": colour, "linewidth": 0}
            axes.fill_between(at[seen], *outer[:, places[seen]], alpha=0.15, **band)
            axes.fill_between(at, *inner[:, places], alpha=0.4, **band)
            axes.plot(at, prediction.y[places], "o", markersize=3, color=colour)
        if layout and len(series) <= _MOST_IN_LEGEND:
            axes.legend(lines, map(_as_text, layout.columns), frameon=False)
        axes.set(xlabel=_as_text((layout and layout.index) or "index"), ylabel="value")
        title = f"Data (points); {level:.0%} of the model's curves (dark) and of new data (light)"
        axes.set_title(title, fontsize=10)
    return figure


def _series(table: Table) -> tuple[NDArray[Any], NDArray[np.integer]]:
    """The positions along the horizontal axis, and for each series its observations' numbers."""
    layout = table.layout
    axis = 0 if layout else int(np.argmax(table.shape))
    at = np.array(layout.at) if layout else np.arange(table.shape[axis])
    order = np.argsort(at, kind="stable") if not layout or layout.numeric else np.arange(len(at))
    numbers = np.arange(np.prod(table.shape)).reshape(table.shape)
    return at[order], np.moveaxis(numbers, axis, -1).reshape(-1, len(at))[:, order]


def _as_text(name: str) -> str:
    """A $ in a user's name must not start a formula."""
    return name.replace("$", r"\$")

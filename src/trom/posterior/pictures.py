"""A posterior in pictures."""

import warnings

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from trom._support.arrays import Array
from trom.core.box import Box
from trom.posterior.result import Prediction

with warnings.catch_warnings(action="ignore", category=FutureWarning):  # from ArviZ, which it imports if it can
    import corner

_MOST_IN_LEGEND = 12
_BLUE = "#006BA4"


def corner_plot(box: Box, draws: Array) -> Figure:
    free = np.flatnonzero(~box.fixed)
    points, side = draws.reshape(-1, box.dim)[:, free], max(4.0, 1 + 1.5 * len(free))
    # A log scale is drawn as one only where the draws span enough of it to show.
    scales = np.where(box.log[free] & (points.max(axis=0) > 10 * points.min(axis=0)), "log", "linear")
    figure = Figure(figsize=(side, side))
    corner.corner(
        points, fig=figure, labels=[_as_text(box.names[axis]) for axis in free], axes_scale=scales.tolist(), bins=30,
        color=_BLUE, levels=(0.68, 0.95), smooth=0.8, fill_contours=True, plot_datapoints=False, max_n_ticks=4,
        quiet=True, labelpad=0.12,
    )  # fmt: skip
    figure.subplots_adjust(left=1.2 / side, bottom=1.1 / side, top=1 - 0.45 / side, right=1 - 0.2 / side)
    figure.suptitle("Posterior" + "; the contours hold 68% and 95%" * (len(free) > 1), fontsize=10, y=1 - 0.12 / side)
    return figure


def predictive_plot(prediction: Prediction, level: float) -> Figure:
    layout, shape = prediction.table.layout, prediction.table.shape
    axis = 0 if layout else int(np.argmax(shape))  # the series run along it
    at = np.array(layout.at) if layout else np.arange(shape[axis])
    order = np.argsort(at, kind="stable") if not layout or layout.numeric else np.arange(len(at))
    series = np.moveaxis(np.arange(len(prediction.y)).reshape(shape), axis, -1).reshape(-1, len(at))[:, order]
    shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
    inner, outer = (
        np.quantile(values, shares, axis=0) for values in (prediction.curves, prediction.curves + prediction.noise)
    )
    with style.context("tableau-colorblind10"):
        figure = Figure(figsize=(6.4, 4.2), layout="constrained")
        axes, lines, at = figure.subplots(), [], at[order]
        for places in series:
            lines += axes.plot(at, inner[1, places], linewidth=1)
            colour, seen = lines[-1].get_color(), ~np.isnan(prediction.y[places])
            axes.fill_between(at[seen], *outer[::2, places[seen]], color=colour, alpha=0.15, linewidth=0)
            axes.fill_between(at, *inner[::2, places], color=colour, alpha=0.4, linewidth=0)
            axes.plot(at, prediction.y[places], "o", markersize=3, color=colour)
        if layout and len(series) <= _MOST_IN_LEGEND:
            axes.legend(lines, map(_as_text, layout.columns), frameon=False)
        axes.set(xlabel=_as_text((layout and layout.index) or "index"), ylabel="value")
        axes.set_title(f"Data (points); {level:.0%} of the model's curves (dark) and of new data (light)", fontsize=10)
    return figure


def _as_text(name: str) -> str:
    """A $ in a user's name must not start a formula."""
    return name.replace("$", r"\$")

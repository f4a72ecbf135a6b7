"""A picture of the data, the fit and the residuals."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context, style
from matplotlib.figure import Figure

from trom._support.arrays import Array
from trom.problem.figures import STYLE, save_figure
from trom.readers.read import Measurement

_MOST_IN_LEGEND = 12  # more would cover the curves
_LIMIT_MARKERS = {-1: "v", 1: "^"}  # they point to where a censored value lies


def plot_fit(path: Path, data: Measurement, fitted: Array) -> None:
    layout = data.layout
    order = np.argsort(layout.at) if layout.numeric else np.arange(len(layout.at))
    at = np.array(layout.at)[order]
    measured_columns = data.y.reshape(layout.shape)[order].T
    fitted_columns = fitted.reshape(layout.shape)[order].T
    censored = np.zeros(data.y.shape) if data.censored is None else data.censored
    side_columns = censored.reshape(layout.shape)[order].T
    columns = zip(measured_columns, fitted_columns, side_columns, strict=True)

    # Names are the user's text, so a $ in one must not start a formula.
    with style.context(STYLE), rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(6.4, 5), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        lines = []
        for values, curve, sides in columns:
            (line,) = top.plot(at, curve)
            colour = line.get_color()
            measured = np.where(sides == 0, values, np.nan)
            top.plot(at, measured, "o", markersize=3.5, color=colour)
            bottom.plot(at, measured - curve, "o", markersize=3.5, color=colour)
            for side, marker in _LIMIT_MARKERS.items():
                is_limit = sides == side
                top.plot(at[is_limit], values[is_limit], marker, color=colour, fillstyle="none")
            lines.append(line)
        if 0 < len(layout.columns) <= _MOST_IN_LEGEND:
            top.legend(lines, layout.columns, frameon=False)
        limits = ", limits (triangles)" if censored.any() else ""
        title = f"{_without_folder(data.name)}: data (points){limits} and fit (lines)"
        top.set(title=title, ylabel="value")
        bottom.axhline(0, color="0.6", linewidth=0.8)
        bottom.set(xlabel=layout.index or "index", ylabel="data - fit")
        save_figure(path, figure)


def _without_folder(name: str) -> str:
    """For `file` or `file[label]`. The label may have slashes of its own."""
    if not name.endswith("]"):
        return Path(name).name
    file, bracket, label = name.rpartition("[")
    return Path(file).name + bracket + label

"""A picture of the data, the fit and the residuals."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context, style
from matplotlib.figure import Figure

from trom._support.arrays import Array
from trom.problem.figures import STYLE, save_figure
from trom.readers.read import Measurement

_MOST_IN_LEGEND = 12  # more would cover the curves


def plot_fit(path: Path, data: Measurement, fitted: Array) -> None:
    layout = data.layout
    order = np.argsort(layout.at) if layout.numeric else np.arange(len(layout.at))
    at = np.array(layout.at)[order]
    measured_columns = data.y.reshape(layout.shape)[order].T
    fitted_columns = fitted.reshape(layout.shape)[order].T

    # Names are the user's text, so a $ in one must not start a formula.
    with style.context(STYLE), rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(6.4, 5), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        lines = []
        for measured, curve in zip(measured_columns, fitted_columns, strict=True):
            (line,) = top.plot(at, curve)
            top.plot(at, measured, "o", markersize=3.5, color=line.get_color())
            bottom.plot(at, measured - curve, "o", markersize=3.5, color=line.get_color())
            lines.append(line)
        if 0 < len(layout.columns) <= _MOST_IN_LEGEND:
            top.legend(lines, layout.columns, frameon=False)
        title = f"{_without_folder(data.name)}: data (points) and fit (lines)"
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

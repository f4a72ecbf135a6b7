"""A picture of the data, the fit and what is left over."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context, style
from matplotlib.figure import Figure

from trom._support.arrays import Array
from trom._support.atomic import atomic_path
from trom.readers.read import Measurement

_MOST_IN_LEGEND = 12


def plot_fit(path: Path, data: Measurement, fitted: Array) -> None:
    layout = data.layout
    # Names are the user's text, so a $ in one must not start a formula.
    with style.context("tableau-colorblind10"), rc_context({"text.parse_math": False}):
        figure = Figure(figsize=(6.4, 5), layout="constrained")
        top, bottom = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        order = np.argsort(layout.at) if layout.numeric else np.arange(len(layout.at))
        at, lines = np.array(layout.at)[order], []
        for measured, curve in zip(
            data.y.reshape(layout.shape)[order].T, fitted.reshape(layout.shape)[order].T, strict=True
        ):
            lines += top.plot(at, curve)
            for axes, values in ((top, measured), (bottom, measured - curve)):
                axes.plot(at, values, "o", markersize=3.5, color=lines[-1].get_color())
        if 0 < len(layout.columns) <= _MOST_IN_LEGEND:
            top.legend(lines, layout.columns, frameon=False)
        top.set(title=f"{_short(data.name)}: data (points) and fit (lines)", ylabel="value")
        bottom.axhline(0, color="0.6", linewidth=0.8)
        bottom.set(xlabel=layout.index or "index", ylabel="data - fit")
        with atomic_path(path) as partial:
            figure.savefig(partial, dpi=150)


def _short(name: str) -> str:
    """`file[label]` without the file's folder; the label may have slashes of its own."""
    file, bracket, label = name.rpartition("[") if name.endswith("]") else (name, "", "")
    return Path(file).name + bracket + label

"""One style for all figures: a journal's widths, 8 pt text, and colours for the colour-blind."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.figure import Figure

from trom._support.atomic import atomic_path

# The widths of a journal's column and page, in inches.
COLUMN = 3.4
PAGE = 6.8

# Okabe and Ito's palette.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "0.55"]
MARKERS = "os^Dv<>P"
GREY = "0.4"

mpl.rcParams.update(
    {
        "font.size": 8,
        "axes.titlesize": 8,
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.linewidth": 0.6,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.5,
        "image.cmap": "viridis",
        "pdf.fonttype": 42,
        "savefig.dpi": 220,
    }
)


def panels(
    width: float, height: float, columns: int = 1, layout: Any = "constrained", **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout=layout)
    return figure, figure.subplots(1, columns, **options)


def series(number: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in print."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def median_and_quartiles(axes: Any, runs: pd.DataFrame, x: str, y: str, number: int = 0) -> None:
    quartiles = runs.groupby(x)[y].describe()
    axes.plot(quartiles.index, quartiles["50%"], **series(number))
    band = {"color": COLOURS[number], "alpha": 0.15, "linewidth": 0}
    axes.fill_between(quartiles.index, quartiles["25%"], quartiles["75%"], **band)


def colour_map(axes: Any, points: pd.DataFrame, x: str, y: str, value: str, **options: Any) -> Any:
    image = points.pivot(index=y, columns=x, values=value)
    axes.set(xlim=image.columns[[0, -1]], ylim=image.index[[0, -1]])
    return axes.pcolormesh(image.columns, image.index, image, rasterized=True, **options)


def draw_landscape(axes: Any, points: pd.DataFrame) -> Any:
    """The logarithm of an objective over the box of FitzHugh-Nagumo."""
    axes.set(xlabel=r"$\alpha_0$", ylabel=r"$\alpha_1$")
    lowest = points.log10.quantile(0.002)  # a few pixels at the minimum would use up the colours
    return colour_map(axes, points, "a0", "a1", "log10", vmin=lowest)


def save(figure: Figure, paths: Iterable[str], scale: str) -> None:
    if scale != "paper":
        notice = f"{scale} scale: reduced sizes"
        figure.supxlabel(notice, x=0.995, ha="right", fontsize=6.5, color=GREY)
    for path in paths:
        with atomic_path(path) as partial:
            # Without its date, a PDF changes only when the figure does.
            metadata = {"CreationDate": None} if partial.suffix == ".pdf" else {}
            figure.savefig(partial, metadata=metadata)
        figure.set_layout_engine("none")  # all formats share the first one's layout

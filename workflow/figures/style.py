"""One style for all figures: a journal's widths, 8 pt text, and colours that colour-blind readers can tell apart."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import pandas as pd
from cycler import cycler
from matplotlib.figure import Figure

from trom._support.atomic import atomic_path

COLUMN, PAGE = 3.4, 6.8  # inches
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "0.55"]  # Okabe and Ito
MARKERS = "os^Dv<>P"
GREY = "0.4"

mpl.rcParams.update({
    "font.size": 8, "axes.titlesize": 8, "legend.fontsize": 7.5, "legend.frameon": False,
    "axes.prop_cycle": cycler(color=COLOURS), "axes.linewidth": 0.6, "lines.linewidth": 1.1, "lines.markersize": 3.5,
    "image.cmap": "viridis", "pdf.fonttype": 42, "savefig.dpi": 220,
})  # fmt: skip


def panels(
    width: float, height: float, columns: int = 1, layout: Any = "constrained", **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout=layout)
    return figure, figure.subplots(1, columns, **options)


def series(number: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in print."""
    return {"color": COLOURS[number % len(COLOURS)], "marker": MARKERS[number % len(MARKERS)]}


def median_and_quartiles(axes: Any, runs: pd.DataFrame, x: str, y: str, number: int = 0, **options: Any) -> None:
    quartiles = runs.groupby(x)[y].describe()
    axes.plot(quartiles.index, quartiles["50%"], **series(number), **options)
    axes.fill_between(
        quartiles.index, quartiles["25%"], quartiles["75%"], color=COLOURS[number], alpha=0.15, linewidth=0
    )


def heat_map(axes: Any, points: pd.DataFrame, x: str, y: str, value: str, **options: Any) -> Any:
    image = points.pivot(index=y, columns=x, values=value)
    axes.set(xlim=image.columns[[0, -1]], ylim=image.index[[0, -1]])
    return axes.pcolormesh(image.columns, image.index, image, rasterized=True, **options)


def save(figure: Figure, paths: Iterable[str], scale: str) -> None:
    if scale != "paper":
        figure.supxlabel(f"{scale} scale: reduced sizes", x=0.995, ha="right", fontsize=6.5, color=GREY)
    for path in paths:
        with atomic_path(path) as partial:
            figure.savefig(partial, metadata={"CreationDate": None} if partial.suffix == ".pdf" else {})
        figure.set_layout_engine("none")  # all formats share the first one's layout

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLUMN, panels, series


def draw(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 3.0)
    for number, (method, points) in enumerate(runs.groupby("method", sort=False)):
        middle = points.groupby("setting")[["calls", "err_trom"]].median().sort_values("calls")
        axes.loglog(middle.calls, middle.err_trom, **series(number), label=method)
        axes.loglog(points.calls, points.err_trom, linestyle="", **series(number), alpha=0.35, markersize=2.5)
    axes.set(xlabel="distinct model calls", ylabel=r"$\mathrm{err}_\mathrm{trom}$")
    figure.legend(loc="outside upper center", ncols=2)
    return figure

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import PAGE, median_and_quartiles, panels

_LABELS = {
    "error": "relative parameter error",
    "iter": "iterations of the last solve",
    "time": r"ms, with the search for $\lambda$",
}


def draw(sweep: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.1, 3)
    in_milliseconds = sweep.assign(time=1e3 * sweep.time)
    for axes, (column, label) in zip(grid, _LABELS.items(), strict=True):
        median_and_quartiles(axes, in_milliseconds, "D", column)
        axes.set(xlabel="parameters $D$", ylabel=label, xticks=sweep.D.unique(), ylim=0)
    return figure

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLUMN, median_and_quartiles, panels
from workflow.planning.names import METHOD_LABELS


def draw(sweep: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 2.5)
    for number, (method, runs) in enumerate(sweep.groupby("method", sort=False)):
        median_and_quartiles(
            axes, runs, "noise", "error", number, label=METHOD_LABELS[str(method)], linestyle=("-", "--")[number]
        )
    axes.set(xlabel=r"relative noise $\delta_\mathrm{meas}$", ylabel="relative parameter error", ylim=0)
    axes.legend(loc="lower right")
    return figure

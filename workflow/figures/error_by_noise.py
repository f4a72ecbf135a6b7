import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import PAGE, median_and_quartiles, panels
from workflow.planning.names import METHOD_LABELS


def draw(sweep: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.4, sweep.method.nunique(), sharey=True, squeeze=False)
    for number, (method, runs) in enumerate(sweep.groupby("method", sort=False)):
        axes = grid[0, number]
        median_and_quartiles(axes, runs, "noise", "error", number)
        axes.set(title=METHOD_LABELS[str(method)], xlabel=r"relative noise $\delta_\mathrm{meas}$")
        axes.grid(axis="y", linewidth=0.3)
    grid[0, 0].set(ylabel="relative parameter error", ylim=0)
    return figure

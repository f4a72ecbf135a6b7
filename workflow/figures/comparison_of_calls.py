import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from workflow.figures.calls import draw_builds, draw_crosses
from workflow.figures.style import PAGE


def draw(builds: pd.DataFrame, crosses: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(PAGE, 6.6), layout="constrained")
    *grid, last = figure.subplots(3, 3).flat
    methods = ["trom", *sorted(set(builds.method) - {"trom"}, reverse=True)]
    for axes, (name, runs) in zip(grid, builds.groupby("map", sort=False), strict=True):
        draw_builds(axes, runs, methods)
        axes.set(title=name, xlabel="budget of model calls")
    for axes in grid[::3]:
        axes.set_ylabel("relative rms error")
    draw_crosses(last, crosses, len(methods))
    last.set_title("crosses: heat, D = 6")

    # Both kinds of panel show trom, which the legend names once.
    lines: dict[str, Artist] = {}
    for axes in (last, grid[0]):
        handles, labels = axes.get_legend_handles_labels()
        lines.update(zip(labels, handles, strict=True))
    names = methods + [name for name in lines if name not in methods]
    figure.legend([lines[name] for name in names], names, loc="outside upper center", ncols=4)
    return figure

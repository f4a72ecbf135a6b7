import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, PAGE, panels


def draw(readings: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.5, 2, sharey=True)
    titles = "(a) one inclusion", "(b) two inclusions"
    for axes, title, (_, case) in zip(grid, titles, readings.groupby("inclusions"), strict=True):
        # Sensors 1 to 4 lie along the top and 5 to 8 along the bottom; those that face each other share a colour.
        for number, (sensor, trace) in enumerate(case.groupby("sensor")):
            side, place = divmod(number, 4)
            colour = COLOURS[place] if side < 2 else "black"
            axes.plot(trace.t, trace.u, ("-", "--", ":")[side], color=colour, label=f"$p_{sensor}$")
        axes.set(title=title, xlabel="$t$", xlim=(0, case.t.max()), ylim=(0, 1))
    grid[0].set_ylabel("temperature $u$")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
    return figure

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, PAGE, panels

_TITLES = ["(a) one inclusion", "(b) two inclusions"]

# Sensors 1 to 4 lie along the top, 5 to 8 along the bottom, and 9 on the right. Those that face
# each other share a colour.
_COLOURS = [*COLOURS[:4], *COLOURS[:4], "black"]
_LINE_STYLES = 4 * ["-"] + 4 * ["--"] + [":"]


def draw(readings: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.5, 2, sharey=True)
    for axes, title, (_, case) in zip(grid, _TITLES, readings.groupby("inclusions"), strict=True):
        for number, (sensor, trace) in enumerate(case.groupby("sensor")):
            label = f"$p_{sensor}$"
            axes.plot(trace.t, trace.u, _LINE_STYLES[number], color=_COLOURS[number], label=label)
        axes.set(title=title, xlabel="$t$", xlim=(0, case.t.max()), ylim=(0, 1))
    grid[0].set_ylabel("temperature $u$")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside right center")
    return figure

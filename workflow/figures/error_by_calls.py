import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.calls import draw_crosses
from workflow.figures.style import COLUMN, panels


def draw(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 3.0)
    draw_crosses(axes, runs)
    figure.legend(loc="outside upper center", ncols=2)
    return figure

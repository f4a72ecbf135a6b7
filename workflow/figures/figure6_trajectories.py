import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, COLUMN, draw_landscape, panels

_PATH_STYLES = {
    "global minimum": {"color": COLOURS[1], "marker": "o", "label": "to the global minimum"},
    "false minimum": {
        "color": "black",
        "marker": "s",
        "linestyle": "--",
        "label": "to a false minimum",
    },
}
_OUTLINED = {"markeredgecolor": "white", "markeredgewidth": 0.5, "clip_on": False}


def draw(paths: pd.DataFrame, objective: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 3.1)
    image = draw_landscape(axes, objective)
    truth = paths[paths.end == "truth"]
    (star,) = axes.plot(truth.a0, truth.a1, "*", color="white", markersize=12, label="truth")
    star.set(markeredgecolor="black", markeredgewidth=0.6)
    lines = []
    for end, style in _PATH_STYLES.items():
        path = paths[paths.end == end]
        if len(path):
            lines += axes.plot(path.a0, path.a1, **style, **_OUTLINED)
            start = path.iloc[0]
            axes.plot(start.a0, start.a1, "^", color=style["color"], markersize=7, **_OUTLINED)
    lines += axes.plot([], [], "^", color="0.5", markersize=6, label="start")
    figure.colorbar(image, label=r"$\log_{10} \Phi_\lambda$", extend="min")
    figure.legend(handles=[*lines, star], loc="outside upper center", ncols=2)
    return figure

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, COLUMN, heat_map, panels

_LOOKS = {"global minimum": (COLOURS[1], "-o"), "false minimum": ("black", "--s")}


def draw(paths: pd.DataFrame, objective: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 3.1)
    image = heat_map(axes, objective, "a0", "a1", "log10", vmin=objective.log10.quantile(0.002))
    outlined = {"markeredgecolor": "white", "markeredgewidth": 0.5, "clip_on": False}
    truth = paths[paths.end == "truth"]
    axes.plot(
        truth.a0,
        truth.a1,
        "*",
        color="white",
        markeredgecolor="black",
        markersize=12,
        markeredgewidth=0.6,
        label="truth",
    )
    for end, (colour, style) in _LOOKS.items():
        if len(path := paths[paths.end == end]):
            axes.plot(
                path.a0, path.a1, style, color=colour, label=f"to a {end}".replace("a global", "the global"), **outlined
            )
            axes.plot(path.a0.iloc[0], path.a1.iloc[0], "^", color=colour, markersize=7, **outlined)
    axes.plot([], [], "^", color="0.5", markersize=6, label="start")
    axes.set(xlabel=r"$\alpha_0$", ylabel=r"$\alpha_1$")
    figure.colorbar(image, label=r"$\log_{10} \Phi_\lambda$", extend="min")
    handles, labels = axes.get_legend_handles_labels()
    figure.legend([*handles[1:], handles[0]], [*labels[1:], labels[0]], loc="outside upper center", ncols=2)
    return figure

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from workflow.figures.style import COLOURS, PAGE, panels

_DRAWS_SHOWN = 80  # more circles would merge into a blot
_LINE_STYLES: dict[str, dict[str, Any]] = {
    "draw": {"color": COLOURS[0], "linewidth": 0.6, "alpha": 0.15},
    "truth": {"color": "black", "linewidth": 1.0},
    "estimate": {"color": COLOURS[1], "linewidth": 1.2, "linestyle": "--"},
}
_MARKER_STYLES: dict[str, dict[str, Any]] = {
    "draw": {"color": COLOURS[0], "marker": ".", "markersize": 2, "alpha": 0.4},
    "truth": {"color": "black", "marker": "+", "markersize": 9},
    "estimate": {"color": COLOURS[1], "marker": "x", "markersize": 6},
}
_LABELS = {
    "draw": "draws from the posterior",
    "truth": "truth",
    "estimate": "our fit by the paper's method",
}
_TITLES = {"apart": "(a) three inclusions in view", "hidden": "(b) one lies within another"}


def draw(heat: pd.DataFrame, fhn: pd.DataFrame) -> Figure:
    figure, (*plates, right) = panels(PAGE, 2.95, 3, width_ratios=[1.15, 1.15, 1])
    for axes, (case, title) in zip(plates, _TITLES.items(), strict=True):
        _draw_plate(axes, heat[heat.case == case], title)
    plates[0].set_ylabel("$y$")
    _draw_fhn(right, fhn)
    handles = [
        Line2D([], [], color=style["color"], linestyle=style.get("linestyle", "-"))
        for style in _LINE_STYLES.values()
    ]
    figure.legend(handles, _LABELS.values(), loc="outside upper center", ncols=3)
    return figure


def _draw_plate(axes: Any, rows: pd.DataFrame, title: str) -> None:
    for kind, style in _LINE_STYLES.items():
        points = rows[rows.kind == kind]
        step = max(1, len(points) // _DRAWS_SHOWN)
        for point in points.iloc[::step].to_dict("records"):
            for k in (1, 2, 3):
                centre = (point[f"l{k}"], point[f"m{k}"])
                axes.add_patch(Circle(centre, point[f"r{k}"], fill=False, **style))
    axes.set(title=_titled(title, rows), xlabel="$x$", aspect="equal")
    axes.set(xlim=(0, 1.25), ylim=(0, 1), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])


def _draw_fhn(axes: Any, rows: pd.DataFrame) -> None:
    """The estimate may lie far from the posterior, so the axes ignore it and a text gives it."""
    for kind, style in _MARKER_STYLES.items():
        points = rows[rows.kind == kind]
        axes.plot(points.a0, points.a1, linestyle="", **style)
    in_view = rows[rows.kind != "estimate"][["a0", "a1"]]
    left, bottom = in_view.min()
    width, height = in_view.max() - in_view.min()
    axes.set_xlim(left - 0.1 * width, left + 1.1 * width)
    axes.set_ylim(bottom - 0.35 * height, bottom + 1.1 * height)
    estimate = rows[rows.kind == "estimate"].iloc[0]
    text = f"estimate at ({estimate.a0:.3f}, {estimate.a1:.3f})"
    axes.text(0.5, 0.05, text, color=COLOURS[1], ha="center", fontsize=7, transform=axes.transAxes)
    axes.set_title(_titled("(c) FitzHugh-Nagumo", rows))
    axes.set(xlabel=r"$\alpha_0$", ylabel=r"$\alpha_1$", box_aspect=1)
    axes.locator_params(nbins=2)
    axes.ticklabel_format(useOffset=False)


def _titled(title: str, rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    return f"{title}\nnoise {100 * first.noise:g}%, agreement {first.agreement:.0%}"

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from workflow.figures.style import COLOURS, PAGE, panels

_DRAWN = 80
_LOOKS: dict[str, dict[str, Any]] = {
    "draw": {"color": COLOURS[0], "linewidth": 0.6, "alpha": 0.15},
    "truth": {"color": "black", "linewidth": 1.0},
    "estimate": {"color": COLOURS[1], "linewidth": 1.2, "linestyle": "--"},
}
_LABELS = {"draw": "draws from the posterior", "truth": "truth", "estimate": "the paper's estimate"}
_TITLES = {"apart": "(a) three inclusions in view", "hidden": "(b) one lies within another"}


def draw(heat: pd.DataFrame, fhn: pd.DataFrame) -> Figure:
    figure, (*plates, right) = panels(PAGE, 2.95, 3, width_ratios=[1.15, 1.15, 1])
    for axes, (case, title) in zip(plates, _TITLES.items(), strict=True):
        rows = heat[heat.case == case]
        for kind, look in _LOOKS.items():
            points = rows[rows.kind == kind]
            for point in points.iloc[:: max(1, len(points) // _DRAWN)].to_dict("records"):
                for k in (1, 2, 3):
                    axes.add_patch(Circle((point[f"l{k}"], point[f"m{k}"]), point[f"r{k}"], fill=False, **look))
        axes.set(
            title=_titled(title, rows),
            xlim=(0, 1.25),
            ylim=(0, 1),
            aspect="equal",
            xlabel="$x$",
            xticks=[0, 0.5, 1],
            yticks=[0, 0.5, 1],
        )
    plates[0].set(ylabel="$y$")
    marks = {"draw": (".", 2, 0.4), "truth": ("+", 9, 1), "estimate": ("x", 6, 1)}
    for kind, (marker, size, alpha) in marks.items():
        points = fhn[fhn.kind == kind]
        right.plot(points.a0, points.a1, marker, markersize=size, alpha=alpha, color=_LOOKS[kind]["color"])
    near, (estimate,) = fhn[fhn.kind != "estimate"], fhn[fhn.kind == "estimate"].to_dict("records")
    (left, bottom), (width, height) = near[["a0", "a1"]].min(), near[["a0", "a1"]].max() - near[["a0", "a1"]].min()
    right.set(xlim=(left - 0.1 * width, left + 1.1 * width), ylim=(bottom - 0.35 * height, bottom + 1.1 * height))
    place = f"estimate at ({estimate['a0']:.3f}, {estimate['a1']:.3f})"
    right.text(0.5, 0.05, place, color=COLOURS[1], ha="center", fontsize=7, transform=right.transAxes)
    right.set(title=_titled("(c) FitzHugh-Nagumo", fhn), xlabel=r"$\alpha_0$", ylabel=r"$\alpha_1$", box_aspect=1)
    right.locator_params(nbins=2)
    right.ticklabel_format(useOffset=False)
    handles = [Line2D([], [], color=look["color"], linestyle=look.get("linestyle", "-")) for look in _LOOKS.values()]
    figure.legend(handles, _LABELS.values(), loc="outside upper center", ncols=3)
    return figure


def _titled(title: str, rows: pd.DataFrame) -> str:
    return f"{title}\nnoise {100 * rows.noise.iloc[0]:g}%, agreement {rows.agreement.iloc[0]:.0%}"

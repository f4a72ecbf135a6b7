from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from workflow.figures.style import COLOURS, COLUMN, panels

_NOTES = [
    "$A = 1$ in the bulk",
    r"$A = 10^{-3}$ in $\Omega_k$",
    "$u = 0$ at $t = 0$",
    r"$\partial_n u = 0$ for $x > 0$",
]


def draw(domain: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 2.05)
    axes.add_patch(Rectangle((0, 0), 2, 1, facecolor="0.95", edgecolor="black", linewidth=0.8))
    axes.plot([0, 0], [0, 1], color=COLOURS[1], linewidth=2.5, solid_capstyle="butt")
    axes.text(-0.04, 0.5, "$u = 1$", color=COLOURS[1], rotation=90, ha="right", va="center")
    inclusions = domain[domain.kind == "sketch"]
    for number, (x, y, radius) in enumerate(inclusions[["x", "y", "r"]].to_numpy(), start=1):
        _draw_inclusion(axes, number, x, y, radius)
    sensors = domain[domain.kind == "sensor"]
    for number, (x, y) in enumerate(sensors[["x", "y"]].to_numpy(), start=1):
        _draw_sensor(axes, number, x, y)
    axes.text(1.17, 0.5, "\n".join(_NOTES), va="center", linespacing=1.7, fontsize=7.5)
    axes.set(xlim=(-0.15, 2.18), ylim=(-0.15, 1.15), aspect="equal")
    axes.axis("off")
    return figure


def _draw_inclusion(axes: Any, number: int, x: float, y: float, radius: float) -> None:
    """The first also shows its centre and its radius, so its name moves up."""
    axes.add_patch(Circle((x, y), radius, facecolor=COLOURS[0], edgecolor="white", linewidth=0.5))
    name_y = y + 0.09 if number == 1 else y
    axes.text(x, name_y, rf"$\Omega_{number}$", color="white", ha="center", va="center")
    if number == 1:
        dot_at_centre = {"marker": "o", "markevery": [0], "markersize": 2}
        axes.plot([x, x], [y, y - radius], color="white", linewidth=0.7, **dot_at_centre)
        axes.text(x + 0.02, y - radius / 2, "$r_1$", color="white", va="center")


def _draw_sensor(axes: Any, number: int, x: float, y: float) -> None:
    """Its name stands outside the plate."""
    if x == 2:
        offset = (9, 0)
    elif y == 0:
        offset = (0, -8)
    else:
        offset = (0, 8)
    axes.plot(x, y, "o", color="black")
    axes.annotate(
        f"$p_{number}$", (x, y), offset, textcoords="offset points", ha="center", va="center"
    )

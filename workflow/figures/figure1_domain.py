import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from workflow.figures.style import COLOURS, COLUMN, panels


def draw(domain: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 2.05)
    axes.add_patch(Rectangle((0, 0), 2, 1, facecolor="0.95", edgecolor="black", linewidth=0.8))
    axes.plot([0, 0], [0, 1], color=COLOURS[1], linewidth=2.5, solid_capstyle="butt")
    axes.text(-0.04, 0.5, "$u = 1$", color=COLOURS[1], rotation=90, ha="right", va="center")
    for number, (x, y, r) in enumerate(domain[domain.kind == "sketch"][["x", "y", "r"]].to_numpy(), 1):
        axes.add_patch(Circle((x, y), r, facecolor=COLOURS[0], edgecolor="white", linewidth=0.5))
        axes.text(x, y + 0.09 * (number == 1), rf"$\Omega_{number}$", color="white", ha="center", va="center")
        if number == 1:
            axes.plot([x, x], [y, y - r], color="white", marker="o", markevery=[0], markersize=2, linewidth=0.7)
            axes.text(x + 0.02, y - r / 2, "$r_1$", color="white", va="center")
    for number, (x, y) in enumerate(domain[domain.kind == "sensor"][["x", "y"]].to_numpy(), 1):
        axes.plot(x, y, "o", color="black")
        offset = (9, 0) if x == 2 else (0, 8 if y else -8)
        axes.annotate(f"$p_{number}$", (x, y), offset, textcoords="offset points", ha="center", va="center")
    notes = [
        "$A = 1$ in the bulk",
        r"$A = 10^{-3}$ in $\Omega_k$",
        "$u = 0$ at $t = 0$",
        r"$\partial_n u = 0$ for $x > 0$",
    ]
    axes.text(1.17, 0.5, "\n".join(notes), va="center", linespacing=1.7, fontsize=7.5)
    axes.set(xlim=(-0.15, 2.18), ylim=(-0.15, 1.15), aspect="equal")
    axes.axis("off")
    return figure

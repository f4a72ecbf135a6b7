from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from workflow.figures.style import GREY, PAGE, panels, series


class _Panel(NamedTuple):
    title: str
    x: str  # the column on the horizontal axis
    xlabel: str


_PANELS = {
    "a": _Panel("(a) compression, $N = {N}$", "compression", r"$\varepsilon_{\mathrm{TT},\ast}$"),
    "b": _Panel("(b) grid, tight tolerance", "spacing", r"$\delta_N$"),
    "c": _Panel("(c) both together", "spacing", r"$\delta_N$"),
}


def draw(errors: pd.DataFrame, rates: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.9, 3, sharey=True)
    for axes, (letter, panel) in zip(grid, _PANELS.items(), strict=True):
        x = panel.x
        for number, fit in enumerate(rates[rates.panel == letter].to_dict("records")):
            points = errors[(errors.panel == letter) & (errors.p == fit["p"])].sort_values(x)
            fitted = points[points[x].between(fit["fitted_from"], fit["fitted_to"])]
            label = f"$p = {fit['p']}$, fitted {fit['rate']:.2f}"
            axes.loglog(points[x], points.error, **series(number), markerfacecolor="white")
            axes.loglog(fitted[x], fitted.error, **series(number), label=label)
            if letter != "a" or number > 0:  # in (a) both orders have the same slope
                _draw_slope(axes, points, x, fit["predicted"], above=fit["p"] == 2)
        axes.set(title=panel.title.format(N=errors.N.max()), xlabel=panel.xlabel)
        if x == "spacing":
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(NullFormatter())
        _draw_legend(axes)
    grid[0].set_ylabel(r"$e_\mathrm{inv}^\mathrm{max}$")
    return figure


def _draw_slope(axes: Any, points: pd.DataFrame, x: str, slope: int, above: bool) -> None:
    """A line of the predicted slope, a little above or below the points."""
    last = points.iloc[-1]
    ends = points[x].to_numpy()[[0, -1]]
    if x == "compression":  # draw it only where compression still sets the error
        ends[0] = max(ends[0], ends[1] * points.error.min() / last.error)
    shift = 2.5 if above else 0.3
    line = last.error * shift * (ends / last[x]) ** slope
    line_style = "--" if slope == 1 else ":"
    axes.loglog(ends, line, line_style, color=GREY, linewidth=0.8, label=f"slope {slope}")


def _draw_legend(axes: Any) -> None:
    """Under the panel, with the predicted slopes last."""
    handles, _ = axes.get_legend_handles_labels()
    axes.legend(
        handles=sorted(handles, key=lambda line: line.get_label().startswith("slope")),
        loc="upper center",
        bbox_to_anchor=(0.5, -0.22),
        ncols=2,
        handlelength=1.4,
        columnspacing=0.8,
    )

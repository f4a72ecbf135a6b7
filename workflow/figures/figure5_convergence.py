import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from workflow.figures.style import GREY, PAGE, panels, series

_PANELS = {
    "a": ("(a) compression, $N = {N}$", "compression", r"$\varepsilon_{\mathrm{TT},\ast}$"),
    "b": ("(b) grid, tight tolerance", "spacing", r"$\delta_N$"),
    "c": ("(c) both together", "spacing", r"$\delta_N$"),
}


def draw(errors: pd.DataFrame, rates: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 2.9, 3, sharey=True)
    for axes, (panel, (title, x, label)) in zip(grid, _PANELS.items(), strict=True):
        for number, fit in enumerate(rates[rates.panel == panel].to_dict("records")):
            points = errors[(errors.panel == panel) & (errors.p == fit["p"])].sort_values(x)
            fitted = points[points[x].between(fit["fitted_from"], fit["fitted_to"])]
            axes.loglog(points[x], points.error, **series(number), markerfacecolor="white")
            axes.loglog(fitted[x], fitted.error, **series(number), label=f"$p = {fit['p']}$, fitted {fit['rate']:.2f}")
            if panel != "a" or number:
                ends, last = points[x].to_numpy()[[0, -1]].copy(), points.iloc[-1]
                if panel == "a":  # only where compression still sets the error
                    ends[0] = max(ends[0], ends[1] * points.error.min() / last.error)
                line = last.error * (2.5 if fit["p"] == 2 else 0.3) * (ends / last[x]) ** fit["predicted"]
                style = "--" if fit["predicted"] == 1 else ":"
                axes.loglog(ends, line, style, color=GREY, linewidth=0.8, label=f"slope {fit['predicted']}")
        axes.set(title=title.format(N=errors.N.max()), xlabel=label)
        if x == "spacing":
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
            axes.xaxis.set_major_formatter("{x:g}")
        handles = sorted(axes.get_legend_handles_labels()[0], key=lambda line: line.get_label().startswith("slope"))
        axes.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=(0.5, -0.22),
            ncols=2,
            handlelength=1.4,
            columnspacing=0.8,
        )
    grid[0].set_ylabel(r"$e_\mathrm{inv}^\mathrm{max}$")
    return figure

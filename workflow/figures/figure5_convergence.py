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
    figure, grid = panels(PAGE, 2.6, 3, sharey=True)
    for axes, (panel, (title, x, label)) in zip(grid, _PANELS.items(), strict=True):
        for number, fit in enumerate(rates[rates.panel == panel].to_dict("records")):
            points = errors[(errors.panel == panel) & (errors.p == fit["p"])].sort_values(x)
            axes.loglog(
                points[x], points.error, **series(number), label=f"$p = {fit['p']}$, fitted rate {fit['rate']:.2f}"
            )
            if panel != "a" or number:
                ends, last = points[x].to_numpy()[[0, -1]], points.iloc[-1]
                line = last.error * (2.5 if fit["p"] == 2 else 0.3) * (ends / last[x]) ** fit["predicted"]
                style = "--" if fit["predicted"] == 1 else ":"
                axes.loglog(ends, line, style, color=GREY, linewidth=0.8, label=f"slope {fit['predicted']}")
        axes.set(title=title.format(N=errors.N.max()), xlabel=label)
        if x == "spacing":
            axes.xaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), minor_formatter=NullFormatter())
            axes.xaxis.set_major_formatter("{x:g}")
        axes.legend(loc="lower right", handlelength=1.5, borderaxespad=0.2, labelspacing=0.25)
    grid[0].set(ylabel=r"$e_\mathrm{inv}^\mathrm{max}$", ylim=(errors.error.min() / 30, errors.error.max() * 4))
    return figure

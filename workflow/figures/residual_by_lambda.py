import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import GREY, PAGE, panels, series


def draw(sweep: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(PAGE, 2.5, 2)
    for number, (_, runs) in enumerate(sweep.groupby(["D", "h", "N", "method", "tol"], sort=False)):
        look, chosen = {**series(number), "markersize": 6, "markevery": runs.chosen.to_numpy()}, runs.iloc[0]
        left.loglog(runs.lam, runs.residual / runs.rho, **look, label=f"$D = {chosen.D}$")
        right.loglog(runs.lam, runs.error, **look)
    left.axhline(1, color=GREY, linestyle="--", linewidth=0.8, label=r"discrepancy level $\rho$")
    left.set(title="(a) residual; markers show the chosen $\\lambda$", xlabel=r"$\lambda$", ylabel=r"residual / $\rho$")
    left.yaxis.set_major_formatter("{x:g}")
    left.yaxis.set_minor_formatter("{x:g}")
    left.legend()
    right.set(title="(b) error", xlabel=r"$\lambda$", ylabel="relative parameter error")
    return figure

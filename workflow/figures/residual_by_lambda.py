import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import GREY, PAGE, panels, series

_CLOSE_UP = 0.04  # of the level, to either side


def draw(sweep: pd.DataFrame) -> Figure:
    figure, (whole, close, error) = panels(PAGE, 2.5, 3)
    surrogates = sweep.groupby(["D", "h", "N", "method", "tol"], sort=False)
    for number, (_, runs) in enumerate(surrogates):
        style = {**series(number), "markersize": 5, "markevery": runs.chosen.to_numpy()}
        whole.semilogx(runs.lam, runs.residual / runs.rho, **style, label=f"$D = {runs.D.iloc[0]}$")
        close.semilogx(runs.lam, runs.residual / runs.rho, **style)
        error.loglog(runs.lam, runs.error, **style)
    for axes, label in ((whole, r"discrepancy level $\rho$"), (close, None)):
        axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8, label=label)
        axes.set(xlabel=r"$\lambda$", ylabel=r"residual / $\rho$")
    chosen = sweep.lam[sweep.chosen]
    whole.set(title="(a) residual")
    close.set(
        title="(b) the crossings, enlarged",
        xlim=(chosen.min() / 30, chosen.max() * 10),
        ylim=(1 - _CLOSE_UP, 1 + _CLOSE_UP),
    )
    error.set(title="(c) error", xlabel=r"$\lambda$", ylabel="relative parameter error")
    whole.plot([], [], "o", color=GREY, markersize=5, label=r"chosen $\lambda$")
    figure.legend(loc="outside upper center", ncols=5)
    return figure

import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLUMN, GREY, panels, series
from workflow.planning.names import METHOD_LABELS


def draw(runs: pd.DataFrame) -> Figure:
    figure, axes = panels(COLUMN, 2.9)
    surrogates = runs.groupby(["h", "N", "method", "tol"], sort=False)
    for number, (_, rows) in enumerate(surrogates):
        label = f"{METHOD_LABELS[rows.method.iloc[0]]}, $N = {rows.N.iloc[0]}$"
        axes.loglog(rows.observed, rows.bound, linestyle="", **series(number), label=label)
    ends = [runs.observed.min() / 1.5, runs.observed.max() * 1.5]
    axes.loglog(ends, ends, "--", color=GREY, linewidth=0.8, label="bound = observed")
    axes.set_xlabel(r"observed $\|\hat\alpha_\lambda - \alpha_\lambda\|$")
    axes.set_ylabel("bound of Lemma 4.1, sampled")
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    figure.legend(loc="outside upper center", ncols=2)
    return figure

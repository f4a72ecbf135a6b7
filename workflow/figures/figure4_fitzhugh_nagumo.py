import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, PAGE, heat_map, panels


def draw(solution: pd.DataFrame, landscape: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(PAGE, 2.7, 2)
    left.plot(solution.t, solution.u, label="potential $u$")
    left.plot(solution.t, solution.v, "--", label="recovery $v$")
    left.set(title="(a) solution at the true parameters", xlabel="$t$", xlim=(0, solution.t.max()), ylim=(-2.3, 2.8))
    left.legend(ncols=2, loc="upper center")
    image = heat_map(right, landscape, "a0", "a1", "log10", vmin=landscape.log10.quantile(0.002))
    right.plot(
        solution.a0[0],
        solution.a1[0],
        "*",
        color=COLOURS[1],
        markeredgecolor="white",
        markersize=10,
        markeredgewidth=0.6,
    )
    right.set(title="(b) normalised misfit; the star is the truth", xlabel=r"$\alpha_0$", ylabel=r"$\alpha_1$")
    figure.colorbar(image, label=r"$\log_{10} \Phi_\mathrm{nor}$", extend="min")
    return figure

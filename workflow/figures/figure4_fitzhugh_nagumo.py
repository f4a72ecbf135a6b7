import pandas as pd
from matplotlib.figure import Figure

from workflow.figures.style import COLOURS, PAGE, draw_landscape, panels


def draw(solution: pd.DataFrame, landscape: pd.DataFrame) -> Figure:
    figure, (left, right) = panels(PAGE, 2.7, 2)
    left.plot(solution.t, solution.u, label="potential $u$")
    left.plot(solution.t, solution.v, "--", label="recovery $v$")
    left.set_title("(a) solution at the true parameters")
    left.set(xlabel="$t$", xlim=(0, solution.t.max()), ylim=(-2.3, 2.8))
    left.legend(ncols=2, loc="upper center")

    image = draw_landscape(right, landscape)
    outlined = {"markeredgecolor": "white", "markeredgewidth": 0.6}
    right.plot(solution.a0[0], solution.a1[0], "*", color=COLOURS[1], markersize=10, **outlined)
    right.set_title("(b) normalised misfit; the star is the truth")
    figure.colorbar(image, label=r"$\log_{10} \Phi_\mathrm{nor}$", extend="min")
    return figure

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from workflow.figures.style import COLOURS, GREY, PAGE, panels

_STYLES: dict[str, dict[str, Any]] = {
    "true": {"facecolor": COLOURS[5], "alpha": 0.6, "linewidth": 0},
    "reference": {"fill": False, "edgecolor": GREY, "linewidth": 0.8, "linestyle": "--"},
    "fit": {"fill": False, "edgecolor": COLOURS[1], "linewidth": 1.2},
}
_LABELS = ["true", "reference and start", "recovered", "sensor"]


def draw(runs: pd.DataFrame, domain: pd.DataFrame) -> Figure:
    first_noisy = runs[(runs.noise > 0) & (runs["repeat"] == 0) & (runs.draw == 1)]
    cases = first_noisy.drop_duplicates("D", keep="last")
    figure, grid = panels(PAGE, 1.85, len(cases), layout="compressed", sharey=True, squeeze=False)
    sensors = domain[domain.kind == "sensor"]
    for axes, case in zip(grid[0], cases.to_dict("records"), strict=True):
        handles = []
        for kind, style in _STYLES.items():
            for k in range(1, case["D"] // 3 + 1):
                centre = (case[f"{kind}_l{k}"], case[f"{kind}_m{k}"])
                circle = axes.add_patch(Circle(centre, case[f"{kind}_r{k}"], **style))
            handles.append(circle)
        handles += axes.plot(sensors.x, sensors.y, "o", color="black", markersize=3, clip_on=False)
        axes.set_title(f"$D = {case['D']}$, noise {case['noise']:.0%}: error {case['error']:.1%}")
        axes.set(xlim=(0, 2), ylim=(0, 1), aspect="equal", xticks=[0, 1, 2], yticks=[0, 1])
    figure.legend(handles, _LABELS, loc="outside lower center", ncols=4)
    return figure

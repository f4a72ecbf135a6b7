import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from workflow.figures.style import PAGE, heat_map, panels


def draw(temperature: pd.DataFrame, domain: pd.DataFrame) -> Figure:
    figure, grid = panels(PAGE, 1.75, temperature.t.nunique(), "compressed", sharey=True, squeeze=False)
    x, y, r = domain[domain.kind == "inclusion"][["x", "y", "r"]].to_numpy()[0]
    for axes, (time, field) in zip(grid[0], temperature.groupby("t"), strict=True):
        image = heat_map(axes, field, "x", "y", "u", cmap="inferno", vmin=0, vmax=1)
        axes.add_patch(Circle((x, y), r, fill=False, edgecolor="white", linestyle="--", linewidth=0.6))
        axes.set(title=f"$t = {time:.2f}$", xlabel="$x$", aspect="equal", xticks=[0, 1, 2], yticks=[0, 0.5, 1])
    grid[0, 0].set_ylabel("$y$")
    figure.colorbar(image, ax=grid[0], label="$u$", aspect=12, pad=0.015)
    return figure

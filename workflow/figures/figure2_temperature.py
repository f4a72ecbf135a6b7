import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from workflow.figures.style import PAGE, colour_map, panels


def draw(temperature: pd.DataFrame, domain: pd.DataFrame) -> Figure:
    columns = temperature.t.nunique()
    figure, grid = panels(PAGE, 1.75, columns, layout="compressed", sharey=True, squeeze=False)
    inclusion = domain[domain.kind == "inclusion"].iloc[0]
    for axes, (time, field) in zip(grid[0], temperature.groupby("t"), strict=True):
        image = colour_map(axes, field, "x", "y", "u", cmap="inferno", vmin=0, vmax=1)
        outline = Circle((inclusion.x, inclusion.y), inclusion.r, fill=False)
        outline.set(edgecolor="white", linestyle="--", linewidth=0.6)
        axes.add_patch(outline)
        axes.set(title=f"$t = {time:.2f}$", xlabel="$x$", aspect="equal")
        axes.set(xticks=[0, 1, 2], yticks=[0, 0.5, 1])
    grid[0, 0].set_ylabel("$y$")
    figure.colorbar(image, ax=grid[0], label="$u$", aspect=12, pad=0.015)
    return figure

"""The slopes of Figure 5."""

import numpy as np
import pandas as pd

_ABOVE_FLOOR = 3


def slope(x: pd.Series, y: pd.Series) -> float:
    """By least squares on logarithmic axes."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if len(x) > 1 else np.nan


def fitted_rates(errors: pd.DataFrame) -> pd.DataFrame:
    """Each slope over the range for which the paper claims it, and over all points."""
    rows = []
    for (panel, order), points in errors.groupby(["panel", "p"]):
        x, claimed = "compression" if panel == "a" else "spacing", points
        if panel == "a":  # the paper: for loose compression, before the grid's floor
            claimed = points[points.error > _ABOVE_FLOOR * points.error.min()]
        elif (panel, order) == ("b", 3):  # the paper: until the finest grid
            claimed = points[points.spacing > points.spacing.min()]
        claimed = claimed if len(claimed) > 1 else points
        rows.append({
            "panel": panel, "p": order, "h": points.h.iloc[0], "N": points.N.max(), "runs": points.runs.iloc[0],
            "repeat": 0, "points": len(claimed), "fitted_from": claimed[x].min(), "fitted_to": claimed[x].max(),
            "predicted": 1 if panel == "a" else points.p.iloc[0] - 1,
            "rate": slope(claimed[x], claimed.error), "rate_of_all": slope(points[x], points.error),
        })  # fmt: skip
    return pd.DataFrame(rows)

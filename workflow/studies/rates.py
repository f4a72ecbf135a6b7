"""The slopes of Figure 5."""

import numpy as np
import pandas as pd

_ABOVE_FLOOR = 3  # at this many times the grid's error, most of the error is compression's


def slope(x: pd.Series, y: pd.Series) -> float:
    """By least squares on logarithmic axes."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if len(x) > 1 else np.nan


def fitted_rates(errors: pd.DataFrame) -> pd.DataFrame:
    """Each slope over the range for which the paper claims it, and over all points."""
    rows = []
    for _, points in errors.groupby(["panel", "p"]):
        panel = points.panel.iloc[0]
        order = points.p.iloc[0]
        x = "compression" if panel == "a" else "spacing"
        claimed = _claimed_range(points, panel, order)
        if len(claimed) < 2:
            claimed = points
        row = {
            "panel": panel,
            "p": order,
            "h": points.h.iloc[0],
            "N": points.N.max(),
            "runs": points.runs.iloc[0],
            "repeat": 0,
            "points": len(claimed),
            "fitted_from": claimed[x].min(),
            "fitted_to": claimed[x].max(),
            "predicted": 1 if panel == "a" else order - 1,
            "rate": slope(claimed[x], claimed.error),
            "rate_of_all": slope(points[x], points.error),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _claimed_range(points: pd.DataFrame, panel: str, order: int) -> pd.DataFrame:
    if panel == "a":  # for loose compression, before the floor that the grid sets
        return points[points.error > _ABOVE_FLOOR * points.error.min()]
    if panel == "b" and order == 3:  # until the finest grid
        return points[points.spacing > points.spacing.min()]
    return points

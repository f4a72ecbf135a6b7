"""The slopes of Figure 5."""

import numpy as np
import pandas as pd

_ABOVE_FLOOR = 3


def fitted_rates(errors: pd.DataFrame) -> pd.DataFrame:
    """Least-squares slopes on logarithmic axes. In panel (a) only points well above the grid's floor count."""
    rows = []
    for (panel, order), points in errors.groupby(["panel", "p"]):
        if panel == "a" and (above := points.error > _ABOVE_FLOOR * points.error.min()).sum() > 1:
            points = points[above]
        x = points.compression if panel == "a" else points.spacing
        slope, intercept = np.polyfit(np.log(x), np.log(points.error), 1) if len(points) > 1 else (np.nan, np.nan)
        rows.append({
            "panel": panel, "p": order, "h": points.h.iloc[0], "N": points.N.max(), "runs": points.runs.iloc[0],
            "repeat": 0, "points": len(points), "predicted": 1 if panel == "a" else points.p.iloc[0] - 1,
            "rate": slope, "factor": np.exp(intercept),
        })  # fmt: skip
    return pd.DataFrame(rows)

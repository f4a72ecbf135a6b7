"""The data of Figures 1 to 4 and 6."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from trom._support.arrays import Array
from trom.core.box import Box
from trom.core.grid import Grid
from trom.core.inversion import invert_surrogate
from workflow.planning.config import FhnProblem, FhnTrajectories, HeatPictures
from workflow.studies.fits import is_false_minimum, norms, relative_error
from workflow.studies.lab import Lab
from workflow.studies.models import make_model

_FIGURE_1_INCLUSIONS = [(0.3, 0.3, 0.22), (0.6, 0.6, 0.18), (0.9, 0.5, 0.2)]
_STARTS_TRIED = 100  # as in Table 6


def heat_pictures(
    settings: HeatPictures, lab: Lab
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The domain, the temperature field, and the sensors' readings."""
    one = make_model(f"heat1-h{settings.cells}")
    two = make_model(f"heat2-h{settings.cells}", lab.boxes.get("heat2"))
    inclusion = lab.references["heat1"]

    circles: list[tuple[object, ...]] = [("sensor", x, y, 0.0) for x, y in one.sensors]
    circles += [("sketch", *circle) for circle in _FIGURE_1_INCLUSIONS]
    circles.append(("inclusion", *inclusion))
    domain = pd.DataFrame(circles, columns=["kind", "x", "y", "r"])

    readings = np.concatenate([one(inclusion), two(lab.references["heat2"])])
    sensors = np.arange(1, len(one.sensors) + 1)
    sensor_data = _long_table(readings, inclusions=[1, 2], sensor=sensors, t=one.times)
    return domain, _temperature(one, inclusion, settings.times), sensor_data


def _temperature(model: Any, inclusion: list[float], times: list[float]) -> pd.DataFrame:
    steps = sorted({int(np.abs(model.times - time).argmin()) for time in times})
    field = model.field(inclusion)[steps]
    x = model.h * np.arange(field.shape[1])
    y = model.h * np.arange(field.shape[2])
    return _long_table(field, t=model.times[steps], x=x, y=y)


def _long_table(u: Array, **axes: Any) -> pd.DataFrame:
    """One row for each value of u, with its coordinates."""
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.Series(u.ravel(), index, name="u").reset_index()


def fhn_problem(settings: FhnProblem, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The solution at the truth, and the normalised misfit of its noisy data."""
    model = make_model("fhn")
    u, v = model.states(settings.truth)
    y = lab.noisy(model.box, u, settings.noise)
    a0, a1 = settings.truth
    solution = pd.DataFrame({"t": model.times, "u": u, "v": v, "a0": a0, "a1": a1})

    def misfit(points: Array) -> Array:
        return relative_error(model(points), y) ** 2

    return solution, _landscape(model.box, settings.pixels, misfit)


def fhn_trajectories(settings: FhnTrajectories, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """From Table 6's first starts, the longest paths to the global minimum and to a false one."""
    case = lab.case(settings.surrogate)
    truth = np.array(settings.truth)
    y = lab.noisy(case.box, case.model(truth), settings.noise)
    best = invert_surrogate(case.surrogate, y, settings.lam, truth, start=truth)
    starts = lab.starts(case.box, truth, _STARTS_TRIED)
    fits = [invert_surrogate(case.surrogate, y, settings.lam, truth, start) for start in starts]
    paths = {"truth": truth[None]}
    for fit in sorted(fits, key=lambda fit: _length(fit.path)):  # so the longest of a kind stays
        end = "false minimum" if is_false_minimum(fit, best) else "global minimum"
        paths[end] = fit.path
    rows = [(end, *point) for end, path in paths.items() for point in path]

    def objective(points: Array) -> Array:
        misfit = norms(case.model(points) - y) ** 2
        return (misfit + settings.lam * norms(points - truth) ** 2) / 2

    landscape = _landscape(case.box, settings.pixels, objective)
    return pd.DataFrame(rows, columns=["end", "a0", "a1"]), landscape


def _length(path: Array) -> float:
    return norms(np.diff(path, axis=0)).sum()


def _landscape(box: Box, pixels: int, function: Callable[[Array], Array]) -> pd.DataFrame:
    """The function's logarithm on a grid. It takes one line at a time, to save memory."""
    grid = Grid(box, pixels)
    points = grid.points(grid.indices(0, grid.size))
    values = np.concatenate([function(line) for line in np.split(points, pixels)])
    logarithms = np.log10(np.maximum(values, 1e-16))
    return pd.DataFrame({"a0": points[:, 0], "a1": points[:, 1], "log10": logarithms})

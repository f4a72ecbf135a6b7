"""The data of Figures 1 to 4 and 6."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import trom
from trom import models
from trom._support.arrays import Array
from workflow.planning.config import FhnProblem, FhnTrajectories, HeatPictures
from workflow.studies.fitzhugh_nagumo import FAILURE_RATIO
from workflow.studies.lab import Lab, fit_from, norms

_FIGURE_1_INCLUSIONS = [(0.3, 0.3, 0.22), (0.6, 0.6, 0.18), (0.9, 0.5, 0.2)]
_STARTS_TRIED = 100


def heat_pictures(settings: HeatPictures, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    one, two = (models.Heat(inclusions, 1 / settings.cells) for inclusions in (1, 2))
    domain: list[tuple[object, ...]] = [("sensor", x, y, 0.0) for x, y in one.sensors]
    domain += [("sketch", *circle) for circle in _FIGURE_1_INCLUSIONS] + [
        ("inclusion", *np.array(lab.references["heat1"]))
    ]

    field = one.field(lab.references["heat1"])
    steps = sorted({int(np.abs(one.times - time).argmin()) for time in settings.times})
    nodes = [one.times[steps], *(np.arange(size) * one.h for size in field.shape[1:])]
    temperature = pd.Series(field[steps].ravel(), pd.MultiIndex.from_product(nodes, names=["t", "x", "y"]), name="u")

    readings = np.concatenate([one(lab.references["heat1"]), two(lab.references["heat2"])])
    labels = pd.MultiIndex.from_product(
        [np.arange(1, 3), np.arange(1, 10), one.times], names=["inclusions", "sensor", "t"]
    )
    sensors = pd.Series(readings, labels, name="u")
    return pd.DataFrame(domain, columns=["kind", "x", "y", "r"]), temperature.reset_index(), sensors.reset_index()


def fhn_problem(settings: FhnProblem, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    model = models.FitzHughNagumo()
    u, v = model.states(settings.truth)
    y = lab.noisy(model.box, u, settings.noise, 0)
    solution = pd.DataFrame({"t": model.times, "u": u, "v": v, "a0": settings.truth[0], "a1": settings.truth[1]})
    return solution, _landscape(model.box, settings.pixels, lambda points: (norms(model(points) - y) / norms(y)) ** 2)


def fhn_trajectories(settings: FhnTrajectories, lab: Lab) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of Table 6's first random starts, the longest path to the global minimum and the longest to a false one."""
    _, surrogate, model, _ = next(lab.cases([settings.surrogate]))
    truth = np.array(settings.truth)
    y = lab.noisy(model.box, model(truth), settings.noise, 0)
    best = fit_from(surrogate, y, settings.lam, truth, truth)
    fits = [fit_from(surrogate, y, settings.lam, truth, x) for x in lab.starts(model.box, truth, _STARTS_TRIED, 0)]
    paths = {"truth": truth[None]}
    for fit in sorted(fits, key=lambda fit: norms(np.diff(fit.path, axis=0)).sum()):
        paths["false minimum" if fit.residual > FAILURE_RATIO * best.residual else "global minimum"] = fit.path

    def objective(points: Array) -> Array:
        return (norms(model(points) - y) ** 2 + settings.lam * norms(points - truth) ** 2) / 2

    rows = [(end, *point) for end, path in paths.items() for point in path]
    return pd.DataFrame(rows, columns=["end", "a0", "a1"]), _landscape(model.box, settings.pixels, objective)


def _landscape(box: trom.Box, pixels: int, function: Callable[[Array], Array]) -> pd.DataFrame:
    grid = trom.Grid(box, pixels)
    points = grid.points(grid.indices(0, grid.size))
    values = np.concatenate([function(line) for line in np.split(points, pixels)])
    return pd.DataFrame({"a0": points[:, 0], "a1": points[:, 1], "log10": np.log10(np.maximum(values, 1e-16))})

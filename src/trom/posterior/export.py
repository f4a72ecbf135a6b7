"""A posterior for ArviZ, whose versions 0.x and 1.x differ."""

import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from trom._support.arrays import Array, BatchFunction
from trom._support.limits import require_memory
from trom._support.optional import optional_module
from trom.core.box import Box
from trom.fitting.likelihood import Likelihood

_MOST_NUMBERS = 1 << 27  # 1 GB of log-likelihoods, unless they are asked for
_BLOCK = 1 << 20  # outputs formed at a time


def to_arviz(
    box: Box, draws: Array, model: BatchFunction, likelihood: Likelihood, pointwise: bool | None
) -> Any:
    arviz = optional_module("arviz", "to_arviz")
    is_old = arviz.__version__.startswith("0.")
    free = {box.names[axis]: draws[..., axis] for axis in np.flatnonzero(~box.fixed)}
    parameters: dict[str, Array] = {}
    for name, values in free.items():
        # ArviZ keeps two names for its dimensions, and from 1.0 on reads a slash as a path.
        taken = {"chain", "draw", *parameters, *free.keys() - {name}}
        allowed = _unused(name if is_old else name.replace("/", "_"), taken)
        if allowed != name:
            warnings.warn(
                f"ArviZ cannot take the name {name!r}, so it is {allowed!r}", stacklevel=3
            )
        parameters[allowed] = values

    data = _unused("y", parameters)
    dimension = _unused("observation", parameters)
    seen = np.flatnonzero(~np.isnan(likelihood.y[0]))
    groups = {"posterior": parameters, "observed_data": {data: likelihood.y[0, seen]}}
    numbers = draws[..., 0].size * len(seen)
    if pointwise is None and numbers > _MOST_NUMBERS:
        warnings.warn(
            f"the log-likelihood was left out, as it takes {8 * numbers / 1e9:,.1f} GB; "
            "pass log_likelihood=True to have it, or False",
            stacklevel=3,
        )
    elif pointwise is None or pointwise:
        require_memory(8 * numbers, "the pointwise log-likelihood", "sample fewer draws")
        groups["log_likelihood"] = {data: _log_likelihood(draws, model, likelihood, seen)}
    dims = {data: [dimension]}
    if likelihood.noise.is_censored:  # Without this, a limit would pass for a measured value.
        censored = _unused("censored", parameters)
        groups["constant_data"] = {censored: likelihood.observations.sides[0, seen]}
        dims[censored] = [dimension]
    labels = {"coords": {dimension: seen}, "dims": dims}
    return arviz.from_dict(**groups, **labels) if is_old else arviz.from_dict(groups, **labels)


def _log_likelihood(draws: Array, model: BatchFunction, likelihood: Likelihood, seen: Any) -> Array:
    """(chains, draws, values that are not missing)."""
    rng = np.random.default_rng(0)  # for the noise levels that were integrated out
    points = draws.reshape(-1, draws.shape[-1])
    values = np.empty((len(points), len(seen)))
    step = max(1, _BLOCK // likelihood.y.shape[1])
    for start in range(0, len(points), step):
        rows = slice(start, start + step)
        values[rows] = likelihood.pointwise(model(points[rows]), rng)[:, seen]
    return values.reshape(*draws.shape[:2], -1)


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name

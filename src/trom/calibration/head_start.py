"""What is known before the first round: stored calls, and a surrogate's posterior."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.calibration.cube import Cube
from trom.calibration.particles import draws_inside
from trom.calibration.proposal import gaussian
from trom.fitting.likelihood import Likelihood
from trom.fitting.noise import Observations
from trom.fitting.problem import InverseProblem
from trom.posterior.chains import run_chains
from trom.posterior.density import density_of
from trom.posterior.priors import Priors
from trom.runners.model_runner import ModelRunner

_STORED_CALLS = 30  # times D + 1: twice what a regression uses
_BLOCK = 256  # stored calls that are in memory at once
_CHAINS = 300
_SHORT_CHAIN = 16
_REACH = 0.05  # of the box; the rounds narrow a cloud faster than they widen one


def best_stored(runner: ModelRunner, cube: Cube, likelihood: Likelihood) -> Array:
    """The parameters of those stored calls in the region that fit best."""
    box = cube.region.box
    if runner.store is None:
        return np.empty((0, box.dim))
    points = runner.store.points(box.lower, box.upper)
    costs = np.full(len(points), np.inf)
    for start in range(0, len(points), _BLOCK):
        for rows, outputs in runner.store.find(points[start : start + _BLOCK]):
            if outputs.shape[1] == len(likelihood.groups):
                costs[start + rows] = likelihood.cost(outputs)
    order = np.argsort(costs, kind="stable")[: _STORED_CALLS * (cube.dim + 1)]
    return points[order[np.isfinite(costs[order])]]


def first_cloud(
    guide: InverseProblem | Array,
    observations: Observations,
    priors: Mapping[str, Any] | None,
    cube: Cube,
    rng: np.random.Generator,
) -> Array:
    """Points round given parameters, or from a surrogate's posterior, which its error widens."""
    if not isinstance(guide, InverseProblem):
        near = gaussian(cube.points(guide), _REACH**2 * np.eye(cube.dim))
        return draws_inside(near, _CHAINS, rng)
    density, minima = density_of(guide, observations, Priors(priors, guide.region))
    chains = run_chains(density, minima, _CHAINS, _SHORT_CHAIN, rng, insist=False)
    return cube.points(density.parameters(chains.points[:, -1]))

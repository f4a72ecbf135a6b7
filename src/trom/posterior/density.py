"""The posterior as an energy E, with the density exp(-E) in the unit cube.

E is minus the logarithm of the likelihood and of the priors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper
from trom.core.region import Axes
from trom.errors import DataError
from trom.fitting.data_term import block_of
from trom.fitting.likelihood import Energy
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.problem import InverseProblem
from trom.fitting.route import estimate
from trom.fitting.solvers import find_minima
from trom.posterior.mixture import Components
from trom.posterior.priors import Priors, PriorTable, prior_energy
from trom.results.assessment import likelihood_at

_STARTS = 32  # twice a fit's, as the sampler must know the lesser modes too
_MOST_MODES = 8  # each costs time in every step, and the warm-up finds further ones if they matter
_NEGLIGIBLE = 12  # a mode with less than e^-12 of the heaviest one's mass is left out
_UNIFORM_PRECISION = 12  # one over the variance of a uniform density on (0, 1)


class Target(NamedTuple):
    """The density as kernels take it."""

    axes: Axes
    free: Indices  # the axes along which chains move
    priors: PriorTable
    scale: float  # of a robust loss
    energy: Energy  # the likelihood's part


class Modes(NamedTuple):
    """Minima of the cost, on the free axes of the unit cube."""

    points: Array
    energies: Array
    hessians: Array  # of the energy, by Gauss-Newton


class Density:
    """For one data set.

    `widening` is the factor on the noise's variance that makes room for the surrogate's error.
    """

    def __init__(
        self,
        problem: InverseProblem,
        observations: Observations,
        priors: PriorTable,
        best: Estimates,
    ) -> None:
        assert problem.surrogate is not None
        self.problem = problem
        self.surrogate = problem.surrogate
        self.likelihood = likelihood_at(problem, observations, best).for_inference()
        observations = self.likelihood.observations
        self.block = block_of(replace(problem, noise=self.likelihood.noise), observations)
        self._best_outputs = self.surrogate(best.x)

        free = np.flatnonzero(problem.region.free)
        factors = self.likelihood.reweigh(self.likelihood.misfits).factors
        errors = self.likelihood.reweigh_errors(problem.surrogate_errors(observations), factors)
        # The error is no noise, which would average out. At worst all of it lies along the D
        # directions that matter.
        error = np.sum(errors**2) / len(free)
        dispersion = self.likelihood.dispersion[0]
        rounding = (1e-13 * self.likelihood.sizes[0]) ** 2
        if not dispersion + error > rounding or problem.noise.share == 0:
            raise DataError(
                "the data are fitted exactly, which leaves no noise to estimate; give sigma"
            )
        self.widening = 1 + error / max(dispersion, 1e-300)
        scale = float(best.outcome["scale"][0])
        self.target = Target(
            problem.region.axes, free, priors, scale, self.likelihood.energy(error)
        )

    def parameters(self, points: Array) -> Array:
        """(..., D), for points on the free axes of the unit cube."""
        units = np.tile(self.problem.region.lower, (*points.shape[:-1], 1))
        units[..., self.target.free] = points
        return self.problem.region.points(units)

    def modes(self, found: Estimates) -> Modes:
        """The best of the minima that a search has found."""
        count = min(np.isfinite(found.costs).sum(), _MOST_MODES)
        order = np.argsort(found.costs[0])[:count]
        units = found.minima[0, order]
        points = self.problem.region.points(units)
        free = self.target.free
        slopes = self.surrogate.jacobian(points) * self.surrogate.box.stretch(points)[:, None]
        jacobians = self.likelihood.linearise(self._best_outputs, slopes.mT[:, free]).jacobian

        costs = self.likelihood.cost(self.surrogate(points))
        energy = self.target.energy
        curvatures = np.full(count, energy.weight)
        if energy.logarithmic:
            curvatures /= costs + energy.offset
        hessians = curvatures[:, None, None] * jacobians @ jacobians.mT
        return Modes(units[:, free], energy.of(costs), hessians)


def density_of(
    problem: InverseProblem, observations: Observations, priors: Priors
) -> tuple[Density, Estimates]:
    """On the surrogate alone, with the minima of its cost."""
    problem = replace(problem, model=None).narrowed(priors.bounds)
    scale = estimate(problem, observations).outcome["scale"][0]
    minima = find_minima(problem, observations, 0.0, scale, _STARTS)
    return Density(problem, observations, priors.table(), minima), minima


def laplace(modes: Modes, inverse_temperature: float, widths: Array) -> Components:
    """Gaussians at the modes of exp(-inverse_temperature * E), no wider than the box's `widths`."""
    scaling = np.outer(widths, widths)
    precisions, directions = np.linalg.eigh(inverse_temperature * modes.hessians * scaling)
    variances = 1 / (np.maximum(precisions, 0) + _UNIFORM_PRECISION)
    variances = np.maximum(variances, 1e-13 * variances.max(axis=1, keepdims=True))
    covariances = (directions * variances[:, None]) @ directions.mT * scaling

    log_masses = 0.5 * np.log(variances).sum(axis=1) - inverse_temperature * modes.energies
    kept = log_masses > log_masses.max() - _NEGLIGIBLE
    weights = np.exp((log_masses[kept] - log_masses.max()) / 3)  # flattened, as masses are rough
    return Components(weights / weights.sum(), modes.points[kept], covariances[kept])


@helper
def energy_at(target: Target, cost: float, unit: Array) -> float:
    energy = target.energy
    data = energy.weight * (np.log(cost + energy.offset) if energy.logarithmic else cost)
    return data + prior_energy(target.priors, unit)

"""The posterior as an energy E, with density exp(-E) in the unit cube: the data term of a fit, and the priors."""

from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import routine
from trom.core import losses
from trom.core.region import Axes
from trom.errors import DataError
from trom.fitting.noise import Observations, whiten
from trom.fitting.outcome import Estimates
from trom.fitting.route import block_of
from trom.fitting.setup import Setup
from trom.posterior.mixture import Components
from trom.posterior.priors import prior_energy

_MOST_MINIMA = 8


class Target(NamedTuple):
    """With M the data term, E = weight * M for a known noise level.

    An unknown level, with the prior 1 / level, is integrated out. That leaves E = weight * log(M + offset).
    """

    axes: Axes
    free: Indices  # the axes along which chains move
    priors: Array
    scale: float  # of a robust loss
    weight: float
    logarithmic: bool
    offset: float


class Density:
    """For one data set. `widening` is the factor on the noise's variance that makes room for the surrogate's error."""

    def __init__(self, setup: Setup, observations: Observations, priors: Array, best: Estimates) -> None:
        assert setup.surrogate is not None
        self.setup, self.observations, self.surrogate = setup, observations, setup.surrogate
        noise, free = setup.noise, np.flatnonzero(setup.region.free)
        self.count, (value, scale) = int(observations.counts()[0]), best.outcome[["value", "scale"]][0].tolist()
        spare, is_unknown = self.count - len(free), not (noise.is_stated or noise.share is not None or noise.is_robust)
        if noise.share is not None:
            self.variance = (noise.share * observations.sizes()[0]) ** 2 / self.count
        elif spare < 1 and not noise.is_stated:
            raise DataError(
                "there are no more observations than parameters, so the noise cannot be estimated; give sigma"
            )
        else:
            self.variance = 2 * value / spare if is_unknown else 1.0 if noise.is_stated else scale**2
        self._factors = self._loss_factors(best, scale)
        # The error is no noise, which would average out. At worst all of it lies along the D directions that matter.
        error = np.sum((self._factors * setup.surrogate_errors(observations)) ** 2) / len(free)
        if not self.variance + error > (1e-13 * observations.sizes()[0]) ** 2 or noise.share == 0:
            raise DataError("the data are fitted exactly, which leaves no noise to estimate; give sigma")
        self.widening = 1 + error / max(self.variance, 1e-300)
        weight = self.count / 2 if is_unknown else 1 / (self.variance + error)
        self.block: Any = block_of(setup, observations)
        self.target = Target(setup.region.axes, free, priors, scale, weight, is_unknown, error * spare / 2)

    def energies_of(self, outputs: Array, exact: bool) -> Array:
        """The data's part of E for (B, N_obs) outputs of a model; if `exact`, without the widening."""
        noise, target, residuals = self.setup.noise, self.target, self.observations.residuals(outputs)
        terms = 0.5 * np.vecdot(residuals, residuals)
        if noise.loss != losses.LINEAR:
            loss = losses.Loss(noise.loss, target.scale, noise.groups, np.empty((2, len(noise.group_names))))
            weights = self.observations.all_weights()[0]
            terms = np.array([losses.reweigh(loss, row, weights, np.empty_like(row)) for row in residuals])
        return self.energies_from(terms, exact)

    def energies_from(self, terms: Array, exact: bool = False) -> Array:
        target = self.target
        if target.logarithmic:
            return target.weight * np.log(terms + (0 if exact else target.offset) + 1e-300)
        return terms / self.variance if exact else target.weight * terms

    def parameters(self, points: Array) -> Array:
        """(..., D), for points on the free axes of the unit cube."""
        units = np.tile(self.setup.region.floor, (*points.shape[:-1], 1))
        units[..., self.target.free] = points
        return self.setup.region.points(units)

    def harm(self, errors: Array) -> float:
        """The share of the noise's variance by which errors of these (N_obs,) sizes would widen it."""
        _, whitener, _ = self.observations
        squares = whiten(errors**2, None if whitener is None else whitener**2)
        factors = self._factors * self.observations.all_weights()[0]
        return float(squares @ factors**2) / len(self.target.free) / max(self.variance, 1e-300)

    def near_minima(self, found: Estimates) -> tuple[Array, Array, Array]:
        """The best of the minima: their points on the free axes, energies and Gauss-Newton Hessians."""
        order = np.argsort(found.values[0])[: min(np.isfinite(found.values).sum(), _MOST_MINIMA)]
        points, free = self.setup.region.points(found.minima[0, order]), self.target.free
        slopes = self.surrogate.jacobian(points) * self.surrogate.box.stretch(points)[:, None]
        origin = self.observations.residuals(np.zeros((1, slopes.shape[1])))
        columns = self._factors * (self.observations.residuals(slopes.transpose(0, 2, 1)[:, free]) - origin)
        curvatures = self.target.weight / (found.values[0, order] + self.target.offset) ** self.target.logarithmic
        hessians = curvatures[:, None, None] * columns @ columns.transpose(0, 2, 1)
        return found.minima[0, order][:, free], self.energies_of(self.surrogate(points), exact=False), hessians

    def _loss_factors(self, best: Estimates, scale: float) -> Array:
        noise, weights = self.setup.noise, self.observations.all_weights()
        if noise.loss == losses.LINEAR:
            return np.ones(weights.shape[1])
        return noise.factors(self.observations.residuals(self.surrogate(best.x)), weights, np.array([scale]))[0]


def laplace(minima: tuple[Array, Array, Array], heat: float, widths: Array) -> Components:
    """The Gaussians at the minima that approximate exp(-heat * E), within the box's widths, less negligible ones."""
    means, energies, hessians = minima
    values, vectors = np.linalg.eigh(heat * hessians * np.outer(widths, widths))
    variances = 1 / (np.maximum(values, 0) + 12)
    variances = np.maximum(variances, 1e-13 * variances.max(axis=1, keepdims=True))
    masses = 0.5 * np.log(variances).sum(axis=1) - heat * energies
    kept = masses > masses.max() - 12
    covariances = (vectors * variances[:, None]) @ vectors.transpose(0, 2, 1) * np.outer(widths, widths)
    weights = np.exp((masses[kept] - masses.max()) / 3)  # flattened, as the masses are rough
    return Components(weights / weights.sum(), means[kept], covariances[kept])


@routine
def energy(target: Target, misfit: float, unit: Array) -> float:
    data = target.weight * (np.log(misfit + target.offset) if target.logarithmic else misfit)
    return data + prior_energy(target.priors, target.axes, unit)

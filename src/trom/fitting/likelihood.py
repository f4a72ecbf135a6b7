"""The likelihood of the data: all that fits, error bars, profiles and posteriors know of the noise.

A fit minimises a cost, such as half the sum of squares. Near its minimum the cost is minus the
log-likelihood but for a factor, which is called the dispersion in generalised linear models:

    -log L = cost / dispersion + constant.

Standard errors, profile intervals and posteriors all follow from this one equation.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from trom._support.arrays import Array, Indices
from trom.core.reduction import whiten
from trom.errors import DataError
from trom.fitting import losses
from trom.fitting.noise import NoiseModel, Observations, robust_scales

_MEDIAN_EFFICIENCY = 0.37  # a scale from the median is as good as the rms of this share of values
_LEAST_CURVATURE = 0.1  # of a robust loss, whose estimate can be negative for a few wild values


class Linearisation(NamedTuple):
    """A sum of squares that has the cost's gradient, and nearly its Hessian."""

    residuals: Array  # (S, N_obs)
    jacobian: Array  # (S, D, N_obs)
    factors: Array  # (S, N_obs), by which the derivatives of the misfits were multiplied


class Scatter(NamedTuple):
    """(B,) sums of squares, each distributed as mean + width * (X - dof) with X ~ chi^2(dof)."""

    squares: Array
    mean: Array
    width: Array
    dof: Array


class Energy(NamedTuple):
    """-log L is weight * cost, or weight * log(cost + offset) if it is `logarithmic`."""

    weight: float
    logarithmic: bool
    offset: float

    def of(self, costs: Array) -> Array:
        if self.logarithmic:
            return self.weight * np.log(costs + self.offset + 1e-300)
        return self.weight * costs


class Likelihood:
    """For a block of B data sets, which are fitted with so many free `parameters`.

    Methods take the model's `outputs`, (B, N_obs), or the `misfits` w (outputs - y) that
    `Observations.residuals` makes of them. For one data set there may be any number of rows.

    `at` estimates what is not known of the noise, and gives a copy that has these (B,) arrays:

    sigma: the standard deviation of a weighted observation.
    dispersion: see above. For least squares it is sigma^2.
    levels: (B, groups), the likeliest standard deviation of each group of `noise_by`.
    """

    sigma: Array
    dispersion: Array
    levels: Array

    def __init__(
        self,
        noise: NoiseModel,
        observations: Observations,
        parameters: int,
        scale: float | Array | None = None,
    ) -> None:
        self.noise = noise
        self.observations = observations
        self.parameters = int(parameters)
        self.counts = observations.counts()
        self.sizes = observations.sizes()
        # Of a robust loss. Until `at` has estimated it, the loss is a square.
        self.scale = noise.scale if scale is None else scale

    @property
    def is_stated(self) -> bool:
        """Whether the size of the noise is known beforehand."""
        return self.noise.is_stated or self.noise.share is not None

    @property
    def is_sum_of_squares(self) -> bool:
        """Whether the cost is half the sum of the squared `residuals`."""
        return self.noise.loss == losses.LINEAR

    @property
    def stated_sigma(self) -> Array:
        """(B,), and NaN if it is not stated."""
        if self.noise.share is not None:
            return self.noise.share * self.sizes / np.sqrt(self.counts)
        return np.full(len(self.counts), 1.0 if self.noise.is_stated else np.nan)

    @property
    def degrees_of_freedom(self) -> Array:
        """(B,), of the estimate of the noise. They are infinite if it is stated."""
        if self.is_stated:
            return np.full(len(self.counts), np.inf)
        return self._residual_dof()

    @property
    def y(self) -> Array:
        """(B, N_obs): the data in their own units, and NaN where they are missing."""
        return self._unwhitened(self.observations.values)

    def residuals(self, outputs: Array) -> Array:
        """Signed and weighted, and 0 where a value is missing."""
        return self.observations.residuals(outputs)

    def cost(self, outputs: Array) -> Array:
        """What the solver minimises."""
        misfits = self.observations.residuals(outputs)
        if self.noise.loss == losses.LINEAR or self.scale is None:
            return 0.5 * np.vecdot(misfits, misfits)
        sums = np.empty((2, len(self.noise.group_names)))
        loss = losses.Loss(self.noise.loss, float(np.max(self.scale)), self.noise.groups, sums)
        weights = self.observations.all_weights()[0]
        return np.array([losses.reweigh(loss, row, weights, 0 * row) for row in misfits])

    def linearise(self, outputs: Array, derivatives: Array) -> Linearisation:
        """For the derivatives (S, D, N_obs) of the outputs."""
        misfits = self.observations.residuals(outputs)
        factors = self._factors(misfits)
        weights = factors * self.observations.all_weights()
        jacobian = whiten(derivatives, self.observations.whitener) * weights[:, None]
        return Linearisation(factors * misfits, jacobian, factors)

    def whitened_errors(self, outputs: Array, errors: Array) -> Array:
        """Independent errors (N_obs,) of the outputs, in the units of `linearise`'s residuals."""
        whitener = self.observations.whitener
        variances = whiten(errors**2, None if whitener is None else whitener**2)
        factors = self._factors(self.observations.residuals(outputs))
        return np.sqrt(variances) * factors * self.observations.all_weights()

    def at(self, outputs: Array) -> "Likelihood":
        """With the noise as it is estimated from the outputs of the best fits."""
        return self.at_misfits(self.observations.residuals(outputs))

    def at_misfits(self, misfits: Array) -> "Likelihood":
        fitted = copy.copy(self)
        if fitted.scale is None:
            fitted.scale = robust_scales(misfits, self.observations, self.parameters) + 1e-100
        residuals, _ = fitted.as_least_squares(misfits)
        estimate = np.sqrt(np.vecdot(residuals, residuals) / self._residual_dof())
        if self.noise.is_robust:
            fitted.sigma = np.fmax(self.stated_sigma, estimate)
            fitted.dispersion = (1.0 if self.is_stated else fitted.scale**2) + 0 * self.sizes
        else:
            fitted.sigma = self.stated_sigma if self.is_stated else estimate
            fitted.dispersion = fitted.sigma**2
        fitted.levels = np.empty((len(misfits), 0))
        if self.noise.group_names:
            counts = self.group_counts()
            squares = misfits**2 @ self.noise.members()
            fitted.levels = np.sqrt(squares / np.where(counts, counts, np.nan))
        return fitted

    def group_counts(self) -> Array:
        """(B, groups): the observations from which each level of `noise_by` is estimated."""
        return (self.observations.all_weights() > 0) @ self.noise.members()

    def as_least_squares(self, misfits: Array) -> tuple[Array, Array | None]:
        """The least-squares problem that has the same error bars at the best fits.

        Returns its residuals, whose noise is `sigma`, and factors for the misfits' derivatives.
        """
        if self.noise.loss == losses.LINEAR:
            return misfits, None
        factors = self._factors(misfits)
        if self.noise.is_robust:  # Huber's pseudo-residuals
            return factors**2 * misfits / self._mean_curvature(misfits)[:, None], None
        return factors * misfits, factors

    def scatter(self, misfits: Array, dof: Array) -> Scatter:
        """What a test of the fits against the stated noise compares."""
        variance = self.stated_sigma**2
        if self.noise.is_robust:
            squares = dof * robust_scales(misfits, self.observations, self.parameters) ** 2
            width = variance / _MEDIAN_EFFICIENCY
            return Scatter(squares, variance * dof, width, _MEDIAN_EFFICIENCY * dof)
        return Scatter(np.vecdot(misfits, misfits), variance * dof, variance, dof)

    def allowed_rise(self, level: float) -> float:
        """By how much the cost may exceed its minimum within a confidence interval.

        That is a chi-square test for a stated noise, and an F-test for an estimated one.
        """
        self.require_noise()
        tail = (1 - level) / 2
        quantile = ndtri(tail) if self.is_stated else stdtrit(self.degrees_of_freedom[0], tail)
        return float(self.dispersion[0] * quantile**2 / 2)

    def require_noise(self) -> None:
        if np.isnan(self.degrees_of_freedom).any():
            raise DataError(
                "there are no more observations than parameters, so the noise cannot be "
                "estimated; give sigma"
            )

    def energy(self, extra_variance: float = 0.0) -> Energy:
        """-log L as a function of the cost, if `extra_variance` is added to the dispersion.

        An unknown level of the noise has the prior 1 / level, and is integrated out.
        """
        if self.is_stated or self.noise.is_robust:
            return Energy(1 / (self.dispersion[0] + extra_variance), False, 0.0)
        return Energy(self.counts[0] / 2, True, extra_variance * self.degrees_of_freedom[0] / 2)

    def log_likelihood(self, outputs: Array, extra_variance: float = 0.0) -> Array:
        """But for a constant. There may be one `extra_variance` for each row."""
        return -self.energy(extra_variance).of(self.cost(outputs))

    @property
    def groups(self) -> Indices:
        """(N_obs,): the number of each observation's noise level."""
        length = self.observations.values.shape[1]
        return self.noise.groups if self.noise.group_names else np.zeros(length, np.int64)

    def deviance_residuals(self, outputs: Array) -> Array:
        """Signed roots of twice each observation's part of the cost."""
        misfits = self.observations.residuals(outputs)
        if not self.noise.is_robust or self.scale is None:
            return misfits
        loss = losses.Loss(
            self.noise.loss, float(np.max(self.scale)), self.groups, np.empty((2, 0))
        )
        parts = [losses.reweigh(loss, one, np.ones(1), 0 * one) for one in misfits.reshape(-1, 1)]
        return np.sign(misfits) * np.sqrt(2 * np.reshape(parts, misfits.shape))

    def log_likelihood_of_squares(self, squares: Array, extra_variance: float = 0.0) -> Array:
        """From the (S, groups) sums of squared `deviance_residuals`."""
        costs = 0.5 * squares.sum(axis=1)
        if self.noise.group_names:
            counts = self.group_counts()[0]
            logarithms = np.log(squares / np.maximum(counts, 1) + 1e-200)
            costs = 0.5 * counts.sum() * np.exp(logarithms @ counts / counts.sum())
        return -self.energy(extra_variance).of(costs)

    def draw_levels(self, outputs: Array, rng: np.random.Generator) -> tuple[Array, dict]:
        """(S, N_obs) standard deviations of the misfits, and the mean of each unknown level.

        Given the outputs, an unknown variance is a sum of squares over a chi-square number.
        """
        deviations = np.full(outputs.shape, np.sqrt(self.dispersion[0]))
        means = {}
        if self.is_stated or self.noise.is_robust:
            return deviations, {}
        squares = self.residuals(outputs) ** 2
        seen = self.observations.all_weights()[0] > 0
        for group, name in enumerate(self.noise.group_names or ["all"]):
            members = seen & (self.noise.groups == group) if self.noise.group_names else seen
            if members.any():
                chi_square = rng.chisquare(members.sum(), len(outputs))
                drawn = np.sqrt(squares[:, members].sum(axis=1) / chi_square)
                deviations[:, members] = drawn[:, None]
                means[name] = float(drawn.mean())
        return deviations, means

    def simulate(
        self, outputs: Array, rng: np.random.Generator, deviations: Array | None = None
    ) -> Array:
        """New data for each row of outputs, with NaN where the data are missing."""
        if deviations is None:
            deviations, _ = self.draw_levels(outputs, rng)
        weights = self.observations.all_weights()
        noise = deviations * rng.standard_normal(outputs.shape) / np.where(weights, weights, 1)
        return outputs + self._unwhitened(noise)

    def pointwise(self, outputs: Array, rng: np.random.Generator) -> Array:
        """The log density of each value, or NaN. With a covariance, given the values before it."""
        deviations, _ = self.draw_levels(outputs, rng)
        _, whitener, _ = self.observations
        weights = self.observations.all_weights()
        if whitener is not None:
            weights = weights * (whitener if whitener.ndim == 1 else np.diag(whitener))
        precisions = np.where(weights > 0, weights, np.nan) / deviations
        squares = (self.residuals(outputs) / deviations) ** 2
        return np.log(precisions) - 0.5 * (squares + np.log(2 * np.pi))

    def _residual_dof(self) -> Array:
        dof = self.counts - self.parameters
        return np.where(dof > 0, dof, np.nan)

    def _factors(self, misfits: Array) -> Array:
        if self.noise.loss == losses.LINEAR or self.scale is None:
            return np.broadcast_to(1.0, misfits.shape)
        weights = np.broadcast_to(self.observations.all_weights(), misfits.shape).copy()
        return self.noise.factors(misfits, weights, np.full(len(misfits), self.scale))

    def _mean_curvature(self, misfits: Array) -> Array:
        """(B,) means of the robust loss's second derivative, by differences over 1%."""
        above = 1.01 * self._factors(1.01 * misfits) ** 2
        below = 0.99 * self._factors(0.99 * misfits) ** 2
        total = np.vecdot((above - below) / 0.02, self.observations.all_weights() > 0)
        return np.maximum(total / self.counts, _LEAST_CURVATURE)

    def _unwhitened(self, whitened: Array) -> Array:
        whitener = self.observations.whitener
        seen = self.observations.all_weights() > 0
        if whitener is None or whitener.ndim == 1:
            return np.where(seen, whitened if whitener is None else whitened / whitener, np.nan)
        kept = seen[0]  # With a covariance, all data sets have the same gaps.
        plain = np.full(whitened.shape, np.nan)
        plain[:, kept] = np.linalg.solve(whitener[np.ix_(kept, kept)], whitened[:, kept].T).T
        return plain

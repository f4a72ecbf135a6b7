"""The likelihood of the data: all that fits, error bars, profiles and posteriors know of the noise.

A fit minimises a cost, such as half the sum of squares. Near its minimum the cost is minus the
log-likelihood but for a factor, which is called the dispersion in generalised linear models:

    -log L = cost / dispersion + constant.

Standard errors, profile intervals and posteriors all follow from this one equation. `losses` has
the formulas of the costs, compiled, and the solvers call it directly.
"""

import copy
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, stdtrit, xlogy

from trom._support.arrays import Array, Indices
from trom.core.reduction import whiten
from trom.errors import DataError
from trom.fitting import robust
from trom.fitting.losses import (
    FLOOR,
    LINEAR,
    LOGNORMAL,
    NORMAL,
    POISSON,
    Loss,
    Reweighed,
    reweighed,
)
from trom.fitting.noise import NoiseModel, Observations, kernel_loss
from trom.fitting.scatter import Scatter, scatter_of_counts


class Linearisation(NamedTuple):
    """A sum of squares that has the cost's gradient, and nearly its Hessian."""

    residuals: Array  # (S, N_obs)
    jacobian: Array  # (S, D, N_obs)
    factors: Array  # (S, N_obs), by which the derivatives of the misfits were multiplied


class LeastSquares(NamedTuple):
    """The problem with plain noise of the size `sigma` that has the same error bars."""

    residuals: Array  # (B, N_obs), as nearly normal as the noise allows
    factors: Array | None  # for the derivatives of the misfits; None for ones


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

    `at` estimates what is not known of the noise, and gives a copy that has the attributes below.
    The methods from `allowed_rise` on need that copy, and one data set.
    """

    sigma: Array  # (B,): the standard deviation of a weighted observation
    dispersion: Array  # (B,); for least squares it is sigma^2
    levels: Array  # (B, groups): the likeliest standard deviation of each unknown level
    misfits: Array  # (B, N_obs), of the best fits
    least_squares: LeastSquares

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
        self.measured = self.counts  # those that are not censored
        if noise.is_censored:
            self.measured = observations.is_measured().sum(axis=1)
        self.sizes = observations.sizes()
        # Of a robust loss. Until `at` has estimated it, the loss is a square.
        self.scale = noise.scale if scale is None else scale

    # What is known before a fit.

    @property
    def is_stated(self) -> bool:
        """Whether the size of the noise is known beforehand."""
        return self.noise.is_stated or self.noise.share is not None

    @property
    def is_sum_of_squares(self) -> bool:
        """Whether the cost is half the sum of the squared `residuals`."""
        return self.noise.loss == LINEAR

    @property
    def stated_sigma(self) -> Array:
        """(B,), and NaN if it is not stated."""
        if self.noise.share is not None:
            return self.noise.share * self.sizes / np.sqrt(self.counts)
        return np.full(len(self.counts), 1.0 if self.noise.is_stated else np.nan)

    @property
    def degrees_of_freedom(self) -> Array:
        """(B,), of the estimate of the noise. They are infinite if it is stated."""
        return np.full(len(self.counts), np.inf) if self.is_stated else self._residual_dof()

    @property
    def groups(self) -> Indices:
        """(N_obs,): the number of each observation's noise level."""
        length = self.observations.values.shape[1]
        return self.noise.groups if len(self.noise.groups) else np.zeros(length, np.int64)

    @property
    def y(self) -> Array:
        """(B, N_obs): the data in their own units, and NaN where they are missing."""
        return self._unwhitened(self.observations.values)

    def group_counts(self) -> Array:
        """(B, groups): the measured values, from which each level is estimated."""
        return self.observations.is_measured() @ self._members()

    # The cost of given outputs. Outputs with a NaN have the cost NaN.

    def cost(self, outputs: Array) -> Array:
        """What the solver minimises."""
        return self.reweigh(self.observations.residuals(outputs)).costs

    def residuals(self, outputs: Array) -> Array:
        """Weighted, before a robust loss, and 0 if missing. For counts, deviance residuals."""
        misfits = self.observations.residuals(outputs)
        return misfits if self.noise.is_least_squares else self.reweigh(misfits).deviances

    def linearise(self, outputs: Array, derivatives: Array) -> Linearisation:
        """For the derivatives (S, D, N_obs) of the outputs."""
        found = self.reweigh(self.observations.residuals(outputs))
        weights = found.factors * self.observations.all_weights()
        jacobian = whiten(derivatives, self.observations.whitener) * weights[:, None]
        return Linearisation(found.residuals, jacobian, found.factors)

    def reweigh_errors(self, errors: Array, factors: Array) -> Array:
        """From errors of the misfits to those of the working residuals."""
        if self.noise.family == POISSON:
            # A mean count m is no surer than its error e, so the variance is m + e and not m.
            return errors * factors / np.sqrt(1 + errors * factors**2)
        return errors * factors

    def reweigh(self, misfits: Array) -> Reweighed:
        if self.noise.is_least_squares:
            costs = 0.5 * np.vecdot(misfits, misfits)
            ones = np.broadcast_to(1.0, misfits.shape)
            return Reweighed(costs, misfits, ones, misfits, np.empty((len(misfits), 0)))
        if self.scale is None:
            return reweighed(self._loss()._replace(kind=LINEAR), misfits)
        return reweighed(self._loss(), misfits, self.scale)

    def robust_scales(self, misfits: Array) -> Array:
        """(B,) standard deviations, from the median size of the residuals."""
        residuals = self._plain_residuals(misfits)
        return robust.scales_from_median(residuals, self.counts, self.parameters)

    # What the best fits say of the noise.

    def at(self, outputs: Array) -> "Likelihood":
        """With the noise as it is estimated from the outputs of the best fits."""
        return self.at_misfits(self.observations.residuals(outputs))

    def at_misfits(self, misfits: Array) -> "Likelihood":
        fitted = copy.copy(self)
        fitted.misfits = misfits
        if self.scale is None:
            fitted.scale = self.robust_scales(misfits) + 1e-100
        found = fitted.reweigh(misfits)
        fitted.levels = found.levels
        if self.noise.is_robust:
            fitted._estimate_robustly()
        else:
            fitted._estimate(found)
        return fitted

    def _estimate(self, found: Reweighed) -> None:
        dof = self._residual_dof()
        self.dispersion = self.stated_sigma**2 if self.is_stated else 2 * found.costs / dof
        self.sigma = np.sqrt(self.dispersion)
        residuals = found.deviances if self.noise.family == POISSON else found.residuals
        factors = None if self.noise.is_least_squares else found.factors
        if self.noise.is_censored and not self.is_stated:
            # The cost holds the chances of the censored values too, so it overstates sigma.
            counts = self.group_counts()
            logarithms = np.nansum(counts * np.log(found.levels), axis=1)
            measured = np.maximum(self.measured, 1)
            self.sigma = np.exp(logarithms / measured) * np.sqrt(measured / dof)
            ratio = np.nan_to_num(self.sigma / np.sqrt(self.dispersion), nan=1.0)[:, None]
            residuals = ratio * residuals
            factors = ratio * found.factors
        self.least_squares = LeastSquares(residuals, factors)

    def _estimate_robustly(self) -> None:
        plain = reweighed(self._uncensored_loss(), self.misfits)
        seen = self.observations.all_weights() > 0
        curvature, unevenness = robust.curvature(self._psi, plain.residuals, seen, self.counts)
        residuals = self._psi(plain.residuals) / curvature[:, None]
        estimate = np.sqrt(np.vecdot(residuals, residuals) / self._residual_dof())
        self.sigma = np.fmax(self.stated_sigma, estimate)

        # A fit settles where the residuals happen to favour it, so that estimate is too low for
        # few values. Huber's factor corrects it, and normal noise sets a floor.
        corrected = estimate * (1 + unevenness * self.parameters / self.counts)
        level = self.stated_sigma if self.is_stated else self.robust_scales(self.misfits)
        floor = robust.sigma_under_normal_noise(self._psi, level)
        effective = np.fmax(corrected, floor) + 1e-150
        effective[np.isnan(self.sigma)] = np.nan

        self._effective_sigma = effective
        self.dispersion = effective**2 * curvature
        ratio = np.nan_to_num(self.sigma / effective, nan=1.0)
        factors = plain.factors * np.where(ratio, ratio, 1.0)[:, None]
        self.least_squares = LeastSquares(residuals, factors)

    def _psi(self, residuals: Array) -> Array:
        """The robust loss's slope."""
        found = reweighed(self._loss()._replace(family=NORMAL), residuals, self.scale)
        return found.residuals * found.factors

    def allow_for_levels(self, linearised: Array, basis: Array) -> None:
        """Widen the error bars of the `least_squares`, in place, for levels that were estimated.

        `linearised` holds its residuals and their derivatives, (B, D + 1, N_obs), and `basis` is
        an orthonormal basis of those derivatives.
        """
        members = self._members()
        counts = self.group_counts()
        if self.noise.is_censored:
            # The estimates then depend on the level. So it is one more parameter, and what its
            # column explains of the others is taken out of them.
            plain = reweighed(self._uncensored_loss(), self.misfits)
            column = self.least_squares.factors / np.where(plain.factors, plain.factors, 1)
            column *= plain.residuals
            squares = column**2 @ members + 1e-300
            own = counts * self.sigma[:, None] ** 2
            removed = (1 - np.sqrt(own / (own + squares))) / squares
            overlaps = (linearised[:, 1:] * column[:, None]) @ members * removed[:, None]
            linearised[:, 1:] -= np.nan_to_num(overlaps[:, :, self.groups] * column[:, None])
        # Each group has lost as many degrees of freedom as its leverages add up to.
        shares = (basis[:, :, None] * basis[:, None]) @ members  # of the information, by group
        lost = np.trace(shares, axis1=1, axis2=2)
        dof = np.maximum(counts - lost, 1)
        # Where groups compete, chance in their weights scatters the estimate (Meier's correction).
        competition = 1 - np.sum(shares**2, axis=(1, 2)) / np.where(lost, lost, 1)
        precisions = dof / np.maximum(counts, 1) / (1 + 4 * competition / dof)
        on_average = self._residual_dof() / np.maximum(self.measured, 1)
        factors = np.sqrt(np.nan_to_num(precisions / on_average[:, None], nan=1))
        linearised *= factors[:, None, self.groups]

    def scatter(self, dof: Array) -> Scatter:
        """What a test of the best fits against the stated noise compares."""
        variance = self.stated_sigma**2
        if self.noise.family == POISSON:
            return scatter_of_counts(self.misfits, self.observations.values, dof / self.counts)
        if self.noise.is_robust:
            squares = dof * self.robust_scales(self.misfits) ** 2
            width = variance / robust.MEDIAN_EFFICIENCY
            return Scatter(squares, variance * dof, width, robust.MEDIAN_EFFICIENCY * dof)
        residuals = self._plain_residuals(self.misfits)
        squares = np.vecdot(residuals, residuals)
        if self.noise.is_censored:
            # A censored value counts with the square that is expected of it, 1 + z * slope.
            found = self.reweigh(self.misfits)
            plain = reweighed(self._uncensored_loss(), self.misfits)
            slopes = found.residuals * found.factors / np.where(plain.factors, plain.factors, 1)
            squares = np.vecdot(residuals, slopes) + self.counts - self.measured
        return Scatter(squares, variance * dof, variance, dof)

    # Inference for one data set.

    def for_inference(self) -> "Likelihood":
        """That which profiles and posteriors follow: this one, unless the loss is robust.

        A robust cost flattens away from its minimum, so it would give intervals that are too wide.
        Huber's pseudo-observations replace each residual by the loss's slope there. Least squares
        on those has the same minimum, and the robust fit's standard errors.
        """
        self.require_noise()
        if not self.noise.is_robust:
            return self
        residuals = self.least_squares.residuals / self._effective_sigma[0]
        if not self.is_stated:  # The level is estimated from them again, and must come out as 1.
            mean_square = np.sum(residuals**2) / self.degrees_of_freedom[0]
            residuals /= np.sqrt(mean_square) + 1e-300

        values, whitener, _, sides = self.observations
        weights = self.observations.all_weights()
        fitted = values + self.misfits / np.where(weights, weights, 1)
        weights = weights / self._effective_sigma[0]
        if self.noise.family == LOGNORMAL:
            precisions = weights * values  # of log y
            values = np.maximum(fitted, FLOOR * values)
            values *= np.exp(-residuals / np.where(precisions, precisions, 1))
            weights = precisions / np.where(values, values, 1)
        else:
            values = fitted - residuals / np.where(weights, weights, 1)
        noise = self.noise._replace(loss=LINEAR, scale=1.0)
        plain = Likelihood(noise, Observations(values, whitener, weights, sides), self.parameters)
        return plain.at_misfits(weights * (fitted - values))

    def allowed_rise(self, level: float) -> float:
        """By how much the cost may exceed its minimum within a confidence interval.

        That is a chi-square test for a stated noise, and an F-test for an estimated one.
        """
        self.require_noise()
        quantile = stdtrit(self.degrees_of_freedom[0], (1 - level) / 2)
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
        dof = self.degrees_of_freedom[0]
        return Energy((dof + self.parameters) / 2, True, extra_variance * dof / 2)

    def deviance_residuals(self, outputs: Array) -> Array:
        """Signed roots of twice each observation's part of the cost, at the estimated noise."""
        return self._deviance_residuals(self.observations.residuals(outputs))

    def _deviance_residuals(self, misfits: Array) -> Array:
        if self.noise.is_robust:
            residuals = self._plain_residuals(misfits)
            loss = self._loss()._replace(family=NORMAL)
            parts = reweighed(loss, residuals.reshape(-1, 1), self.scale).costs
            return np.sign(residuals) * np.sqrt(2 * parts.reshape(residuals.shape))
        if self.noise.is_censored and not self.is_stated:
            return self._at_levels(misfits, np.nan_to_num(self.levels, nan=1.0)[:, self.groups])
        return self.reweigh(misfits).deviances

    def log_likelihood_of_squares(self, squares: Array, extra_variance: float = 0.0) -> Array:
        """From the (S, groups) sums of squared `deviance_residuals`.

        For censored values with an unknown level, it is right near the best fit only.
        """
        costs = 0.5 * squares.sum(axis=1)
        if len(self.noise.groups):
            counts = self.group_counts()[0]
            best = self._deviance_residuals(self.misfits)[0] ** 2 @ self._members()
            variances = np.nan_to_num(self.levels**2) + (squares - best) / np.maximum(counts, 1)
            # Censored values have a cost of their own, which could take the variance below 0.
            variances = np.maximum(variances, 1e-3 * squares / np.maximum(counts, 1) + 1e-200)
            costs = 0.5 * counts.sum() * np.exp(np.log(variances) @ counts / counts.sum())
        return -self.energy(extra_variance).of(costs)

    def draw_levels(
        self, outputs: Array, rng: np.random.Generator
    ) -> tuple[Array, dict[str, float]]:
        """(S, N_obs) standard deviations of the residuals, and the mean of each unknown level.

        Given the outputs, an unknown variance is a sum of squares over a chi-square number.
        """
        if self.noise.is_robust and not self.is_stated:
            return np.full(outputs.shape, self.robust_scales(self.misfits)[0]), {}
        if self.is_stated:
            return np.full(outputs.shape, self.stated_sigma[0]), {}
        found = self.reweigh(self.observations.residuals(outputs))
        counts = self.group_counts()[0]
        levels = found.levels if found.levels.size else np.sqrt(2 * found.costs[:, None] / counts)
        means = {}
        for group, name in enumerate(self.noise.group_names or ["all"]):
            if counts[group]:
                chi_square = rng.chisquare(counts[group], len(outputs))
                levels[:, group] *= np.sqrt(counts[group] / chi_square)
                means[name] = float(levels[:, group].mean())
        return levels[:, self.groups], means

    def simulate(
        self, outputs: Array, rng: np.random.Generator, deviations: Array | None = None
    ) -> Array:
        """New data for each row of outputs, uncensored, and NaN where the data are missing."""
        weights = self.observations.all_weights()
        weights = np.where(weights > 0, weights, np.nan)
        if self.noise.family == POISSON:
            return rng.poisson(np.maximum(outputs, 0)) * weights
        if deviations is None:
            deviations, _ = self.draw_levels(outputs, rng)
        noise = deviations * rng.standard_normal(outputs.shape) / weights
        if self.noise.family == LOGNORMAL:
            return np.maximum(outputs, 0) * np.exp(noise / self.y)
        return outputs + self._unwhitened(noise)

    def pointwise(self, outputs: Array, rng: np.random.Generator) -> Array:
        """The log density of each value, or NaN. With a covariance, given the values before it.

        For a count or a censored value it is a probability. A robust loss is no density, and is
        scored as normal noise.
        """
        misfits = self.observations.residuals(outputs)
        if self.noise.family == POISSON:
            y = self.y
            return xlogy(y, y) - y - gammaln(y + 1) - 0.5 * self.reweigh(misfits).deviances ** 2
        deviations, _ = self.draw_levels(outputs, rng)
        whitener = self.observations.whitener
        weights = self.observations.all_weights()
        if whitener is not None:
            weights = weights * (whitener if whitener.ndim == 1 else np.diag(whitener))
        peaks = np.log(np.where(weights > 0, weights, np.nan) / deviations / np.sqrt(2 * np.pi))
        peaks = np.where(self.observations.is_measured() | np.isnan(peaks), peaks, 0.0)
        return peaks - 0.5 * (self._at_levels(misfits, deviations) / deviations) ** 2

    def _at_levels(self, misfits: Array, deviations: Array) -> Array:
        """The deviance residuals if the noise had these standard deviations."""
        residuals = self._plain_residuals(misfits)
        if not self.noise.is_censored:
            return residuals
        loss = self._loss()._replace(family=NORMAL, kind=LINEAR)
        return deviations * reweighed(loss, residuals / deviations).deviances

    def _plain_residuals(self, misfits: Array) -> Array:
        """As if the loss were a square, and each limit a measured value."""
        if self.noise.family == NORMAL:
            return misfits
        return reweighed(self._uncensored_loss(), misfits).residuals

    def _loss(self) -> Loss:
        return kernel_loss(self.noise, self.observations)

    def _uncensored_loss(self) -> Loss:
        loss = self._loss()
        return loss._replace(kind=LINEAR, sides=loss.sides[:0])

    def _members(self) -> Array:
        """(N_obs, groups): 1 where the observation belongs to the group."""
        return (self.groups[:, None] == np.arange(self.groups.max() + 1)).astype(float)

    def _residual_dof(self) -> Array:
        return np.where(self.measured > self.parameters, self.measured - self.parameters, np.nan)

    def _unwhitened(self, whitened: Array) -> Array:
        whitener = self.observations.whitener
        seen = self.observations.all_weights() > 0
        if whitener is None or whitener.ndim == 1:
            return np.where(seen, whitened if whitener is None else whitened / whitener, np.nan)
        kept = seen[0]  # With a covariance, all data sets have the same gaps.
        plain = np.full(whitened.shape, np.nan)
        plain[:, kept] = np.linalg.solve(whitener[np.ix_(kept, kept)], whitened[:, kept].T).T
        return plain

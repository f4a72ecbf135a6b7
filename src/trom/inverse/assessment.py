"""How far to trust an estimate: standard errors, correlations and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from trom._support.arrays import Array, Mask
from trom.inverse.objectives import Objective, SurrogateObjective

_RIVALS = 32  # other local minima of the grid to follow downhill
_SPREAD_OF_THE_BOX = 12**-0.5  # of a uniform guess: with a larger error, the data say less than the box
_NULL = 1e-7  # singular values below this share of the largest are lost in the Jacobian's own error


@dataclass
class Assessment:
    """Everything is computed when first asked for, so that a plain fit stays fast."""

    objective: Objective  # on which the estimate was finished
    on_surrogate: SurrogateObjective | None
    weights: Array | None
    length: int
    x: Array
    residual: float
    lam: float
    stated_noise: float | None  # the expected norm of the weighted noise

    @cached_property
    def observations(self) -> int:
        return self.length if self.weights is None else int(np.count_nonzero(self.weights))

    @cached_property
    def degrees_of_freedom(self) -> int:
        return self.observations - int(np.count_nonzero(~self.objective.box.fixed))

    @cached_property
    def sigma(self) -> float:
        """The noise of one weighted observation: as stated, or else from the residual."""
        if self.stated_noise is not None:
            return self.stated_noise / self.observations**0.5
        return self.residual / self.degrees_of_freedom**0.5 if self.degrees_of_freedom > 0 else np.nan

    @cached_property
    def _covariance(self) -> tuple[Array, Mask]:
        """(J^T J)^-1 in the unit cube, and which parameters take part in a direction that changes nothing."""
        box = self.objective.box
        jacobian = self.objective.jacobian(self.x) * ~box.fixed
        lengths = np.linalg.norm(jacobian, axis=0)
        scales = np.where(lengths > 1e-11 * lengths.max(), lengths, np.inf)
        _, values, directions = np.linalg.svd(np.linalg.qr(jacobian / scales, mode="r"))
        seen = np.count_nonzero(values > _NULL * values.max())
        root = directions[:seen] / values[:seen, None] / scales
        return root.T @ root, (np.linalg.norm(directions[seen:], axis=0) > 1e-3) & ~box.fixed

    @cached_property
    def stderr(self) -> Array:
        covariance, blind = self._covariance
        return np.where(blind, np.inf, self.sigma * np.sqrt(np.diag(covariance)) * self.objective.box.stretch(self.x))

    @cached_property
    def correlation(self) -> Array:
        covariance, blind = self._covariance
        spread = np.sqrt(np.diag(covariance))
        spread = np.where(blind, np.nan, np.where(spread > 0, spread, 1.0))
        correlation = np.clip(covariance / np.outer(spread, spread), -1, 1)
        np.fill_diagonal(correlation, 1.0)
        return correlation

    @cached_property
    def warnings(self) -> list[str]:
        checks = self._bounds, self._identifiability, self._rivals, self._surrogate_error, self._misfit
        return [warning for check in checks for warning in check()]

    def _bounds(self) -> Iterator[str]:
        box = self.objective.box
        for name, unit, value, fixed in zip(box.names, box.to_unit(self.x), self.x, box.fixed, strict=True):
            if not fixed and min(unit, 1 - unit) < 1e-7:
                yield (
                    f"{name} is on its {'lower' if unit < 0.5 else 'upper'} bound, {value:.6g}. The best fit may "
                    "lie outside the box, and its standard error does not hold there; widen the box."
                )

    def _identifiability(self) -> Iterator[str]:
        if np.isnan(self.sigma):
            yield "There are no more observations than parameters, so the noise cannot be estimated; state it."
        covariance, blind = self._covariance
        blur = np.nanmax([self.sigma, self._jacobian_error()])
        tied = (np.abs(np.nan_to_num(self.correlation) - np.eye(len(blind))) > 0.99999).any(axis=0)
        vague = blind | tied | (blur * np.sqrt(np.diag(covariance)) > _SPREAD_OF_THE_BOX)
        vague |= (np.abs(np.nan_to_num(self.correlation[vague])) > 0.99).any(axis=0)
        if vague.any():
            yield (
                f"{', '.join(np.array(self.objective.box.names)[vague])} cannot be identified: very different "
                "values fit about as well. Fix a parameter, or add other observations."
            )

    def _rivals(self) -> Iterator[str]:
        if (objective := self.on_surrogate) is None:
            return
        box = objective.box
        starts = np.vstack([self.x, objective.local_minima(self.lam, _RIVALS)])
        points, residuals, _ = objective.solve_all(starts, self.lam)
        values = residuals**2 + self.lam * objective.options.distance(box, points)
        sigma = np.nan_to_num(self.sigma)
        margin = 9 * sigma**2 + 4 * self._error("rms") ** 2
        covariance, blind = self._covariance
        reach = np.where(blind, np.inf, np.maximum(3 * sigma * np.sqrt(np.diag(covariance)), 0.02))
        apart = (np.abs(box.to_unit(points) - box.to_unit(points[0])) > reach).any(axis=1)
        if (rivals := np.flatnonzero(apart & (values <= values[0] + margin))).size:
            best = rivals[values[rivals].argmin()]
            yield (
                f"Another basin fits {'better' if values[best] < values[0] - margin else 'about as well'}: "
                f"{box.describe(points[best], digits=4)}, with residual {residuals[best]:.4g} against "
                f"{residuals[0]:.4g}. Narrow the box or add observations to tell them apart."
            )

    def _surrogate_error(self) -> Iterator[str]:
        noise = self.sigma * self.observations**0.5
        if self.objective is self.on_surrogate and self._error("max") > noise:
            yield (
                f"The surrogate's error, up to {self._error('max'):.3g}, exceeds the noise, {noise:.3g}, and the "
                "standard errors leave it out. Refine on the true model, or build with more nodes or a tighter tol."
            )

    def _misfit(self) -> Iterator[str]:
        if self.stated_noise is None:
            return
        plausible = self.sigma * np.sqrt(chdtri(self.observations, 1e-3))
        allowance = self._error("max") if self.objective is self.on_surrogate else 0.0
        if self.residual > np.hypot(plausible, allowance):
            yield (
                f"The data cannot be fitted to the stated noise: the residual is {self.residual:.4g}, and the noise "
                f"explains {self.stated_noise:.4g}. The noise is larger, the model is wrong or the box is too small."
            )

    def _jacobian_error(self) -> float:
        """Interpolation errors vary within a cell, so their slopes are that many times larger."""
        if self.on_surrogate is None or self.objective is not self.on_surrogate:
            return 0.0
        surrogate = self.on_surrogate.surrogate
        interpolation_leads = surrogate.rms_error > 1.5 * surrogate.grid_error
        return self._error("rms") * (max(surrogate.grid.shape) if interpolation_leads else 1)

    def _error(self, kind: str) -> float:
        return surrogate_error(self.on_surrogate, kind) if self.on_surrogate else 0.0


def surrogate_error(objective: SurrogateObjective, kind: str = "rms") -> float:
    """The surrogate's "rms" or "max" error as a norm of weighted observations; 0 if it is not known."""
    surrogate, weights = objective.surrogate, objective.view.weights
    error = surrogate.rms_error * surrogate.rms_norm if kind == "rms" else surrogate.error_estimate * surrogate.max_norm
    return float(np.nan_to_num(error) * (1.0 if weights is None else np.sqrt(np.mean(weights**2))))

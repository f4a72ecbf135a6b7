"""The noise model, and data as it whitens them."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, Mask, real_array
from trom._support.checks import check_choice, check_level
from trom._support.jit import kernel
from trom.core import losses
from trom.errors import DataError, OptionError, ShapeError

NO_WEIGHTS, NO_GROUPS = np.empty((0, 0)), np.empty(0, np.int64)

USABLE, EMPTY, INFINITE, BAD_WEIGHT, TOO_LARGE, MODEL_FAILED = range(6)
FAULTS = {
    EMPTY: "there are no observations, as all are missing or have weight 0",
    INFINITE: "y is infinite{where}; use NaN for a missing value",
    BAD_WEIGHT: "the weight or sigma{where} is not usable; weights must be finite and at least 0, and sigma above 0",
    TOO_LARGE: "the data are too large to square; give them and the model in other units",
    MODEL_FAILED: "the model failed at every start",
}


class Observations(NamedTuple):
    """A block of data sets. The whitened residual of row b is weights[b] * (whiten(f, whitener) - values[b])."""

    values: Array  # (B, N_obs), whitened, and 0 where missing
    whitener: Array | None  # what all rows share: (N_obs,) factors or an (N_obs, N_obs) matrix
    weights: Array  # (B, N_obs), each row's own and 0 where missing; empty if no row has any

    def take(self, rows: Any) -> "Observations":
        return Observations(self.values[rows], self.whitener, self.weights[rows] if len(self.weights) else NO_WEIGHTS)

    def all_weights(self) -> Array:
        return self.weights if len(self.weights) else np.ones_like(self.values)

    def residuals(self, outputs: Array) -> Array:
        """Whitened, for (B, N_obs) outputs of the model, or any number of them if there is one data set."""
        residuals = whiten(outputs, self.whitener) - self.values
        return residuals * self.weights if len(self.weights) else residuals

    def sizes(self) -> Array:
        """(B,) norms of the whitened data."""
        weighted = self.values * self.weights if len(self.weights) else self.values
        return np.sqrt(np.vecdot(weighted, weighted))

    def counts(self) -> Indices:
        """(B,) numbers of observations that are not missing."""
        rows, length = self.values.shape
        return np.count_nonzero(self.weights, axis=1) if len(self.weights) else np.full(rows, length)


def whiten(values: Array, whitener: Array | None) -> Array:
    """Along the last axis."""
    if whitener is None:
        return values
    return values * whitener if whitener.ndim == 1 else values @ whitener.T


class NoiseModel(NamedTuple):
    """What is known of the noise, but for the numbers in `sigma` and `weights`, which come with the data."""

    is_stated: bool = False  # whitened noise has the standard deviation 1
    share: float | None = None  # or its norm is this share of the whitened data's
    covariance: Array | None = None
    loss: int = losses.LINEAR
    scale: float | None = 1.0  # of a robust loss; None to estimate it
    groups: Indices = NO_GROUPS  # (N_obs,): which of the unknown noise levels each observation has
    group_names: tuple[str, ...] = ()

    @property
    def is_robust(self) -> bool:
        return self.loss not in (losses.LINEAR, losses.UNKNOWN_LEVELS)

    def members(self) -> Array:
        """(N_obs, groups): 1 where the observation belongs to the group."""
        return (self.groups[:, None] == np.arange(len(self.group_names))).astype(float)

    def observe(self, values: Array, weights: Array | None) -> Observations:
        """Whiten (B, N_obs) rows. With a covariance they must all have the same gaps."""
        is_complete = all_finite(values)
        if is_complete and weights is None and self.covariance is None and values.shape[1]:
            return Observations(values, None, NO_WEIGHTS)
        refuse_faults(values, weights)
        seen = ~np.isnan(values)
        values, whitener = np.where(seen, values, 0.0), None
        if self.covariance is not None:
            whitener = _inverse_root(self.covariance, seen[0])
        elif weights is not None and weights.ndim == 1 and 0 < weights.min() <= weights.max() < np.inf:
            whitener = weights
        elif weights is not None:
            return Observations(values, None, np.where(seen, weights, 0.0))
        return Observations(whiten(values, whitener), whitener, NO_WEIGHTS if is_complete else seen.astype(float))

    def factors(self, residuals: Array, weights: Array, scales: Array) -> Array:
        """Those by which the loss weighs (B, N_obs) whitened residuals."""
        factors, sums = np.empty_like(residuals), np.empty((2, len(self.group_names)))
        losses.reweigh_rows(self.loss, scales, self.groups, sums, residuals, weights, factors)
        return factors


@kernel(_nrt=False, fastmath={"reassoc"})
def all_finite(values: Array) -> bool:
    """And not too large to square. For one data set numpy takes three times as long."""
    total = 0.0
    for value in values.flat:
        total += value * value
    return total < np.inf


def robust_scales(residuals: Array, observations: Observations, parameters: int) -> Array:
    """(B,) standard deviations from the median size of the residuals, less as many small ones as the fit can zero."""
    counts = observations.counts()
    sizes = np.sort(np.abs(residuals), axis=1)  # missing values come first, as zeros
    middle = residuals.shape[1] - (np.maximum(counts - parameters, 1) + 1) / 2
    rows = np.arange(len(sizes))
    return 1.4826 * (sizes[rows, np.floor(middle).astype(int)] + sizes[rows, np.ceil(middle).astype(int)]) / 2


def faults(values: Array, weights: Array | None) -> Indices | None:
    """(B,) keys of FAULTS, or 0 for a row that can be fitted. None if all can."""
    if not values.shape[1]:
        return np.full(len(values), EMPTY)
    if weights is None or (weights.ndim == 1 and weights.min() > 0):
        largest = 1.0 if weights is None else float(weights.max())
        if math.isfinite(float(np.vdot(values, values)) * largest * largest):
            return None
    used = np.where(np.isnan(values), 0.0, 1.0 if weights is None else weights)
    with np.errstate(over="ignore", invalid="ignore"):
        weighted = np.where(used == 0, 0.0, values * used)
        too_large = ~np.isfinite(np.vecdot(weighted, weighted))
    tests = [np.isinf(values).any(axis=1), _is_bad(used).any(axis=1), ~used.any(axis=1), too_large]
    found = np.select(tests, [INFINITE, BAD_WEIGHT, EMPTY, TOO_LARGE], USABLE)
    return found if found.any() else None


def refuse_faults(values: Array, weights: Array | None) -> None:
    if (found := faults(values, weights)) is not None:
        fault = int(found.max())
        is_bad = np.isinf(values) if weights is None or fault != BAD_WEIGHT else _is_bad(weights) & ~np.isnan(values)
        raise DataError(FAULTS[fault].format(where=f" at index [{is_bad.argmax() if is_bad.size else 0}]"))


def _is_bad(weights: Array) -> Mask:
    return ~(weights >= 0) | np.isinf(weights)


def _inverse_root(covariance: Array, seen: Mask) -> Array:
    """L^-1 for the covariance L L^T of the values that are `seen`, with zeros for the others."""
    from scipy.linalg import solve_triangular  # slow to import, and most fits do without

    part, whitener = np.ix_(seen, seen), np.zeros_like(covariance)
    whitener[part] = solve_triangular(np.linalg.cholesky(covariance[part]), np.eye(seen.sum()), lower=True)
    return whitener


PLAIN = NoiseModel()


def noise_model(
    length: int,
    noise: float | None,
    sigma: ArrayLike | None,
    weights: ArrayLike | None,
    covariance: ArrayLike | None,
    loss: str,
    f_scale: float | None,
    groups: tuple[Indices, tuple[str, ...]] | None,
) -> NoiseModel:
    """From the arguments of `invert`. `groups` numbers the observations by their unknown level, and names those."""
    given = {"noise": noise, "weights": weights, "sigma": sigma, "covariance": covariance, "noise_by": groups}
    names = [name for name, value in given.items() if value is not None]
    if len(names) > 1 and names not in (["noise", "weights"], ["weights", "noise_by"]):
        clash = [name for name in names if name != "weights"] if len(names) > 2 else names
        raise OptionError(f"give {clash[0]} or {clash[1]}, not both: each describes the noise")
    kind = losses.NAMES.index(check_choice(loss, "loss", losses.NAMES))
    if kind != losses.LINEAR and (noise is not None or groups is not None):
        raise OptionError(f"loss={loss!r} goes with sigma, weights or covariance, but not with noise or noise_by")
    if f_scale is not None and (kind == losses.LINEAR or not check_level(f_scale, "f_scale")):
        raise OptionError("f_scale is the residual at which a robust loss sets in; give it above 0, and with a loss")
    if groups is not None:
        return NoiseModel(loss=losses.UNKNOWN_LEVELS, groups=groups[0], group_names=groups[1])
    is_stated = sigma is not None or covariance is not None
    return NoiseModel(
        is_stated,
        None if noise is None else check_level(noise, "noise"),
        None if covariance is None else _check_covariance(covariance, length),
        kind,
        float(f_scale) if f_scale else 1.0 if is_stated or kind == losses.LINEAR else None,
    )


def _check_covariance(covariance: ArrayLike, length: int) -> Array:
    if any(isinstance(label, str) for label in getattr(covariance, "columns", ())):
        raise ShapeError("covariance has labels; give a plain array, in the order of the model's outputs")
    matrix = real_array(covariance, "covariance").copy()
    if matrix.shape != (length, length):
        raise ShapeError(f"covariance has shape {matrix.shape}; give ({length}, {length})")
    spread = np.sqrt(np.abs(np.diag(matrix)))
    try:
        if not (np.abs(matrix - matrix.T) <= 1e-6 * np.outer(spread, spread)).all():
            raise np.linalg.LinAlgError
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise OptionError("covariance must be finite, symmetric and positive definite") from None
    return matrix

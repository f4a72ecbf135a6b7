"""The noise model, and data as it whitens them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, Mask, real_array
from trom._support.checks import check_choice, check_level
from trom._support.frames import has_columns, names_of
from trom.core.reduction import whiten
from trom.errors import OptionError, ShapeError
from trom.fitting import losses
from trom.fitting.faults import refuse_faults
from trom.fitting.observations import Groups
from trom.fitting.options import Options

NO_WEIGHTS = np.empty((0, 0))
NO_GROUPS = np.empty(0, np.int64)

_MEDIAN_TO_SIGMA = 1.4826  # 1 / median of |z| for a standard normal z


class Observations(NamedTuple):
    """A block of B data sets.

    The whitened residual of row b is weights[b] * (whiten(f, whitener) - values[b]).
    """

    values: Array  # (B, N_obs), whitened, and 0 where missing
    whitener: Array | None  # what all rows share: (N_obs,) factors or an (N_obs, N_obs) matrix
    weights: Array  # (B, N_obs), each row's own and 0 where missing; empty if no row has any

    def take(self, rows: Any) -> "Observations":
        weights = self.weights[rows] if len(self.weights) else NO_WEIGHTS
        return Observations(self.values[rows], self.whitener, weights)

    def all_weights(self) -> Array:
        return self.weights if len(self.weights) else np.ones_like(self.values)

    def residuals(self, outputs: Array) -> Array:
        """Whitened, for (B, N_obs) outputs of the model, or any number of them if B is 1."""
        residuals = whiten(outputs, self.whitener) - self.values
        return residuals * self.weights if len(self.weights) else residuals

    def sizes(self) -> Array:
        """(B,) norms of the whitened data."""
        weighted = self.values * self.weights if len(self.weights) else self.values
        return np.sqrt(np.vecdot(weighted, weighted))

    def counts(self) -> Indices:
        """(B,) numbers of observations that are not missing."""
        if len(self.weights):
            return np.count_nonzero(self.weights, axis=1)
        return np.full(len(self.values), self.values.shape[1])


class NoiseModel(NamedTuple):
    """What is known of the noise. The numbers in `sigma` and `weights` come with the data."""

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

    def kernel_loss(self, scale: float) -> losses.Loss:
        """The loss as kernels take it."""
        sums = np.empty((2, len(self.group_names)))
        return losses.Loss(self.loss, scale, self.groups, sums)

    def observe(self, values: Array, weights: Array | None) -> Observations:
        """Whiten (B, N_obs) rows. With a covariance they must all have the same gaps."""
        refuse_faults(values, weights)
        seen = ~np.isnan(values)
        values = np.where(seen, values, 0.0)
        if self.covariance is not None:
            whitener = _inverse_root(self.covariance, seen[0])
        elif weights is None or _can_be_shared(weights):
            whitener = weights
        else:
            return Observations(values, None, np.where(seen, weights, 0.0))
        own_weights = NO_WEIGHTS if seen.all() else seen.astype(float)
        return Observations(whiten(values, whitener), whitener, own_weights)

    def factors(self, residuals: Array, weights: Array, scales: Array) -> Array:
        """Those by which the loss weighs (B, N_obs) whitened residuals."""
        factors = np.empty_like(residuals)
        losses.reweigh_rows(self.kernel_loss(1.0), scales, residuals, weights, factors)
        return factors


def _can_be_shared(weights: Array) -> bool:
    """Whether they are the same for all data sets, and drop no observation."""
    return weights.ndim == 1 and weights.min() > 0 and weights.max() < np.inf


def _inverse_root(covariance: Array, seen: Mask) -> Array:
    """L^-1 for the covariance L L^T of the values that are `seen`, with zeros for the others."""
    from scipy.linalg import solve_triangular  # slow to import, and most fits do without

    part = np.ix_(seen, seen)
    root = np.linalg.cholesky(covariance[part])
    whitener = np.zeros_like(covariance)
    whitener[part] = solve_triangular(root, np.eye(len(root)), lower=True)
    return whitener


def robust_scales(residuals: Array, observations: Observations, parameters: int) -> Array:
    """(B,) standard deviations, from the median size of the residuals.

    A fit can bring as many residuals to zero as it has parameters, so those are left out.
    """
    sizes = np.sort(np.abs(residuals), axis=1)  # missing values come first, as zeros
    used = np.maximum(observations.counts() - parameters, 1)
    middle = residuals.shape[1] - (used + 1) / 2
    rows = np.arange(len(sizes))
    below = sizes[rows, np.floor(middle).astype(int)]
    above = sizes[rows, np.ceil(middle).astype(int)]
    return _MEDIAN_TO_SIGMA * (below + above) / 2


def noise_model(length: int, options: Options, groups: Groups | None) -> NoiseModel:
    """For data sets of this `length`. `groups` are those of `options.noise_by`."""
    _check_one_description(options)
    loss = losses.NAMES.index(check_choice(options.loss, "loss", losses.NAMES))
    is_robust = loss != losses.LINEAR
    if is_robust and (options.noise is not None or groups is not None):
        raise OptionError(
            f"loss={options.loss!r} goes with sigma, weights or covariance, "
            "but not with noise or noise_by"
        )
    if options.f_scale is not None and not (is_robust and check_level(options.f_scale, "f_scale")):
        raise OptionError(
            "f_scale is the residual at which a robust loss sets in; "
            "give it above 0, and with a loss"
        )
    if groups is not None:
        return NoiseModel(
            loss=losses.UNKNOWN_LEVELS, groups=groups.numbers, group_names=groups.names
        )

    share = None
    if options.noise is not None:
        share = check_level(options.noise, "noise")
    covariance = None
    if options.covariance is not None:
        covariance = _check_covariance(options.covariance, length)
    is_stated = options.sigma is not None or covariance is not None
    scale: float | None = 1.0
    if options.f_scale is not None:
        scale = float(options.f_scale)
    elif is_robust and not is_stated:
        scale = None
    return NoiseModel(is_stated, share, covariance, loss, scale)


def _check_one_description(options: Options) -> None:
    """Weights give only ratios, so they may go with an option that gives or estimates the level."""
    descriptions = ("noise", "weights", "sigma", "covariance", "noise_by")
    given = [name for name in descriptions if getattr(options, name) is not None]
    if len(given) <= 1 or given in (["noise", "weights"], ["weights", "noise_by"]):
        return
    if len(given) > 2 and "weights" in given:
        given.remove("weights")
    raise OptionError(f"give {given[0]} or {given[1]}, not both: each describes the noise")


def _check_covariance(covariance: ArrayLike, length: int) -> Array:
    if has_columns(covariance) and names_of(covariance):
        raise ShapeError(
            "covariance has labels; give a plain array, in the order of the model's outputs"
        )
    matrix = real_array(covariance, "covariance").copy()
    if matrix.shape != (length, length):
        raise ShapeError(f"covariance has shape {matrix.shape}; give ({length}, {length})")
    if not (_is_symmetric(matrix) and _is_positive_definite(matrix)):
        raise OptionError("covariance must be finite, symmetric and positive definite")
    return matrix


def _is_symmetric(matrix: Array) -> bool:
    """To six digits, as a matrix that was printed and read back may be."""
    deviations = np.sqrt(np.abs(np.diag(matrix)))
    return bool((np.abs(matrix - matrix.T) <= 1e-6 * np.outer(deviations, deviations)).all())


def _is_positive_definite(matrix: Array) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True

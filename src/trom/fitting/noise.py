"""The noise model, and data as it whitens them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trom._support.arrays import Array, Indices, Mask, real_array
from trom._support.checks import check_choice, check_level
from trom._support.names import has_columns, names_of
from trom.core.reduction import whiten
from trom.errors import OptionError, ShapeError
from trom.fitting import losses
from trom.fitting.faults import refuse_faults
from trom.fitting.observations import Groups, RawData
from trom.fitting.options import Options

NO_WEIGHTS = np.empty((0, 0))
NO_SIDES = np.empty((0, 0))
NO_GROUPS = np.empty(0, np.int64)

_SHORT_ROUNDING = 1e-5  # what six digits can do to an eigenvalue of a correlation matrix

# The options that each likelihood has no use for, and the same for censored values.
_REFUSED = {
    "normal": (),
    "poisson": ("sigma", "weights", "covariance", "noise", "noise_by", "loss", "censored"),
    "lognormal": ("covariance", "noise"),
    "censored": ("covariance", "noise", "loss"),
}


class Observations(NamedTuple):
    """A block of B data sets.

    The misfit, or whitened residual, of row b is weights[b] * (whiten(f, whitener) - values[b]).
    """

    values: Array  # (B, N_obs), whitened, and 0 where missing
    whitener: Array | None  # what all rows share: (N_obs,) factors or an (N_obs, N_obs) matrix
    weights: Array  # (B, N_obs), each row's own and 0 where missing; empty if no row has any
    sides: Array = NO_SIDES  # (B, N_obs), as `censored` gives them; empty without it

    def take(self, rows: Any) -> "Observations":
        weights = self.weights[rows] if len(self.weights) else NO_WEIGHTS
        sides = self.sides[rows] if len(self.sides) else NO_SIDES
        return Observations(self.values[rows], self.whitener, weights, sides)

    def is_measured(self) -> Mask:
        """(B, N_obs): neither missing nor censored."""
        seen = self.all_weights() > 0
        return seen & (self.sides == 0) if len(self.sides) else seen

    def whiten_errors(self, errors: Array) -> Array:
        """(B, N_obs): the sizes of the misfits' errors, for independent errors of the outputs."""
        if self.whitener is not None:
            errors = np.sqrt(whiten(errors**2, self.whitener**2))
        if len(self.weights):
            return errors * self.weights
        return np.tile(errors, (len(self.values), 1))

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
    family: int = losses.NORMAL
    is_censored: bool = False

    @property
    def is_robust(self) -> bool:
        return self.loss not in (losses.LINEAR, losses.UNKNOWN_LEVELS)

    @property
    def is_least_squares(self) -> bool:
        """Whether the cost is half the sum of the squared misfits."""
        return self.family == losses.NORMAL and self.loss == losses.LINEAR and not self.is_censored

    def observe(self, data: RawData) -> Observations:
        """Whiten the rows. With a covariance they must all have the same gaps."""
        refuse_faults(data, self.family)
        values, weights, given_sides = data
        seen = ~np.isnan(values)
        is_complete = np.count_nonzero(seen) == seen.size
        if not is_complete:
            values = np.where(seen, values, 0.0)
        if self.family == losses.LOGNORMAL:
            # The misfit is then the residual of the logarithms, to first order.
            weights = (1.0 if weights is None else weights) / np.where(values > 0, values, np.inf)

        whitener = None
        own_weights = NO_WEIGHTS if is_complete else seen.astype(float)
        if self.covariance is not None:
            whitener = _inverse_root(self.covariance, seen[0])
        elif weights is None or _can_be_shared(weights):
            whitener = weights
        else:
            own_weights = np.where(seen, weights, 0.0)
        sides = NO_SIDES
        if given_sides is not None:
            sides = given_sides * (own_weights > 0 if len(own_weights) else seen)
        return Observations(whiten(values, whitener), whitener, own_weights, sides)


def kernel_loss(noise: NoiseModel, observations: Observations) -> losses.Loss:
    """The noise of these data sets as kernels take it."""
    weights = NO_WEIGHTS if noise.is_least_squares else observations.all_weights()
    return losses.Loss(
        noise.family, noise.loss, noise.groups, observations.values, weights, observations.sides
    )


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


def noise_model(length: int, options: Options, groups: Groups | None) -> NoiseModel:
    """For data sets of this `length`. `groups` are those of `options.noise_by`."""
    family = losses.FAMILIES.index(check_choice(options.likelihood, "likelihood", losses.FAMILIES))
    _check_combination(options)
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
    is_stated = options.sigma is not None or options.covariance is not None
    noise = NoiseModel(
        is_stated=is_stated or family == losses.POISSON,
        loss=loss,
        family=family,
        is_censored=options.censored is not None,
    )
    if noise.is_censored and not is_stated and groups is None:
        # Unlike a sum of squares, their likelihood has a minimum that moves with the noise level.
        groups = Groups(np.zeros(length, np.int64), ())
    if groups is not None:
        return noise._replace(
            loss=losses.UNKNOWN_LEVELS, groups=groups.numbers, group_names=groups.names
        )
    if options.noise is not None:
        noise = noise._replace(share=check_level(options.noise, "noise"))
    if options.covariance is not None:
        noise = noise._replace(covariance=_check_covariance(options.covariance, length))
    if options.f_scale is not None:
        return noise._replace(scale=float(options.f_scale))
    return noise._replace(scale=None) if is_robust and not is_stated else noise


def _check_combination(options: Options) -> None:
    choices = {f"likelihood={options.likelihood!r}": _REFUSED[options.likelihood]}
    if options.censored is not None:
        choices["censored"] = _REFUSED["censored"]
    for choice, refused in choices.items():
        for name in refused:
            value = getattr(options, name)
            if value != "linear" if name == "loss" else value is not None:
                raise OptionError(f"{choice} does not go with {name}; leave one of them out")


def _check_one_description(options: Options) -> None:
    """Weights give only ratios, so they may go with an option that gives or estimates the level."""
    descriptions = ("noise", "weights", "sigma", "covariance", "noise_by")
    given = list(options.given(descriptions))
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
    demand = "covariance must be finite, symmetric and positive definite"
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all() and _is_symmetric(matrix)):
        raise OptionError(demand)
    rank = _numerical_rank(matrix)
    if rank < length:
        raise OptionError(
            f"{demand}, but only {rank} of its {length} eigenvalues are above rounding error. An "
            "estimate of it needs many more replicates than values; with fewer, give sigma"
        )
    return matrix


def _is_symmetric(matrix: Array) -> bool:
    """To six digits, as a matrix that was printed and read back may be."""
    deviations = np.sqrt(np.abs(np.diag(matrix)))
    return bool((np.abs(matrix - matrix.T) <= 1e-6 * np.outer(deviations, deviations)).all())


def _numerical_rank(covariance: Array) -> int:
    """Cholesky's method would not do, since it passes about half of all singular matrices."""
    deviations = np.sqrt(np.diag(covariance))
    eigenvalues = np.linalg.eigvalsh(covariance / np.outer(deviations, deviations))
    rounding = 10 * np.finfo(float).eps * eigenvalues[-1] * np.sqrt(len(covariance))
    if eigenvalues[0] < _SHORT_ROUNDING and _has_few_digits(covariance):
        rounding = _SHORT_ROUNDING
    return int(np.sum(eigenvalues > rounding))


def _has_few_digits(matrix: Array) -> bool:
    """Whether it has been through single precision, or was printed with at most seven digits."""
    sample = np.concatenate([np.diag(matrix), matrix[0]])
    is_single = sample == sample.astype(np.float32)
    return bool(is_single.all()) or all(value == float(f"{value:.7g}") for value in sample)

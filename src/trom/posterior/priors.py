"""Priors by name. Each is cut off at the box. The default is uniform on the parameter's scale.

A prior's energy is minus the logarithm of its density in the unit cube. Kernels cannot call scipy,
so they interpolate the energy in a table.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.jit import helper
from trom.core.region import Region
from trom.errors import OptionError

_KINDS = ("normal", "lognormal", "log-normal")
_FARTHEST = 4.0  # standard deviations of a normal prior from the box; more is surely a mistake
_FIRST_KNOTS = 257  # evenly spaced, and as many at the prior's quantiles
_TABLE_ERROR = 1e-5  # in the energy; relative where it is more than 1 above its least value
_CLOSEST_KNOTS = 1e-14  # round a jump or a pole
_MOST_KNOTS = 100_000  # a density that is computed with noise would never meet the error


class PriorTable(NamedTuple):
    """Parameter d has the knots starts[d] to starts[d + 1] - 1, and none if its prior is flat."""

    starts: Indices
    knots: Array
    energies: Array


class Priors:
    """From {name: "uniform", (kind, mean, deviation) or a continuous scipy distribution}.

    `bounds` narrows the region to where the densities are not 0, for those that end within it.
    """

    def __init__(self, priors: Mapping[str, Any] | None, region: Region) -> None:
        if priors is not None and not isinstance(priors, Mapping):
            raise OptionError(
                f"priors must be {{name: ('normal', mean, deviation)}}, not {priors!r}"
            )
        box = region.box
        self.bounds: dict[str, tuple[float, float]] = {}
        self.notes: list[str] = []
        self._region = region
        self._distributions: dict[int, Any] = {}
        for name, prior in (priors or {}).items():
            if name not in box.names:
                raise OptionError(
                    f"priors names {name!r}, but the parameters are {', '.join(box.names)}"
                )
            axis = box.names.index(name)
            if isinstance(prior, str) and prior == "uniform":
                if region.whole.log[axis] and not box.fixed[axis]:
                    self.notes.append(_log_uniform_note(name, box.lower[axis], box.upper[axis]))
                continue
            distribution = _checked(name, prior, box.lower[axis], box.upper[axis])
            self._distributions[axis] = distribution
            lower, upper = np.clip(distribution.support(), box.lower[axis], box.upper[axis])
            if lower > box.lower[axis] or upper < box.upper[axis]:
                self.bounds[name] = (float(lower), float(upper))

    def energy(self, units: Array) -> Array:
        """At (S, D) points of the unit cube, but for a constant. Infinite for a density of 0."""
        total = np.zeros(len(units))
        for axis in self._distributions:
            total += self._axis_energy(axis, units[:, axis])
        return total

    def table(self) -> PriorTable:
        knots = [np.empty(0)] * self._region.box.dim
        energies = list(knots)
        for axis in self._distributions:
            knots[axis], energies[axis] = self._tabulate(axis)
        starts = np.cumsum([0, *map(len, knots)])
        return PriorTable(starts, np.concatenate(knots), np.concatenate(energies))

    def _axis_energy(self, axis: int, positions: Array) -> Array:
        whole = self._region.whole
        points = whole.from_unit(np.repeat(positions[:, None], whole.dim, axis=1))
        with np.errstate(all="ignore"):
            log_density = self._distributions[axis].logpdf(points[:, axis])
        energy = -log_density - np.log(whole.stretch(points)[:, axis])
        return np.where(np.isnan(energy), np.inf, energy)

    def _tabulate(self, axis: int) -> tuple[Array, Array]:
        """Halve intervals until straight lines between the knots are exact enough."""
        region = self._region
        shares = np.linspace(0, 1, _FIRST_KNOTS)
        points = np.tile(region.box.lower, (_FIRST_KNOTS, 1))
        points[:, axis] = np.fmax(_quantiles(self._distributions[axis], shares), points[:, axis])
        at_quantiles = region.units(points)[:, axis]
        evenly = np.linspace(region.lower[axis], region.upper[axis], _FIRST_KNOTS)
        knots = np.union1d(evenly, at_quantiles)
        energies = self._axis_energy(axis, knots)
        least = energies[np.isfinite(energies)].min()
        while len(knots) < _MOST_KNOTS:
            middles = (knots[1:] + knots[:-1]) / 2
            exact = self._axis_energy(axis, middles)
            allowed = _TABLE_ERROR * np.clip(exact - least, 1, 1e300)
            with np.errstate(invalid="ignore"):  # Where both are infinite, nothing is amiss.
                lines = (energies[1:] + energies[:-1]) / 2
                is_off = np.abs(lines - exact) > allowed
            is_off |= np.isfinite(energies[1:]) != np.isfinite(energies[:-1])  # the density's edge
            split = np.flatnonzero(is_off & (np.diff(knots) > _CLOSEST_KNOTS))
            if not len(split):
                break
            knots = np.insert(knots, split + 1, middles[split])
            energies = np.insert(energies, split + 1, exact[split])

        # Tempering needs finite energies. Where the density is 0, a steep slope leads back.
        finite = energies[np.isfinite(energies)]
        wall = finite.max() + 1e6 * (1 + np.abs(knots - at_quantiles[_FIRST_KNOTS // 2]))
        return knots, np.where(energies == np.inf, wall, np.maximum(energies, finite.min()))


@helper
def prior_energy(table: PriorTable, unit: Array) -> float:
    """`Priors.energy` for one point."""
    knots = table.knots
    total = 0.0
    for axis in range(len(unit)):
        left = table.starts[axis]
        right = table.starts[axis + 1] - 1
        if right < left:
            continue
        while right - left > 1:
            middle = (left + right) // 2
            if knots[middle] <= unit[axis]:
                left = middle
            else:
                right = middle
        share = (unit[axis] - knots[left]) / (knots[right] - knots[left])
        total += (1 - share) * table.energies[left] + share * table.energies[right]
    return total


def _log_uniform_note(name: str, lower: float, upper: float) -> str:
    return (
        f"{name} has a log scale, so its uniform prior is log-uniform. For one that is flat in "
        f"{name} itself, give scipy's uniform(loc={lower:.10g}, scale={upper - lower:.10g})."
    )


def _checked(name: str, prior: Any, lower: float, upper: float) -> Any:
    """The prior as a scipy distribution, if it suits a parameter with these bounds."""
    from scipy import stats  # slow to import

    if not (_is_triple(prior) or _is_distribution(prior)):
        raise OptionError(
            f"the prior of {name!r} must be 'uniform', ('normal', mean, deviation) or "
            "('lognormal', mean, deviation) with a deviation above 0, or one continuous scipy "
            f"distribution with valid values, such as scipy.stats.gamma(2), not {prior!r}"
        )
    if lower == upper:
        raise OptionError(f"{name!r} is fixed, so it takes no prior")
    hint = ""
    if _is_triple(prior):
        kind, mean, deviation = prior
        prior = stats.norm(mean, deviation)
        if kind != "normal":
            if lower < 0:
                raise OptionError(
                    f"a log-normal prior needs a positive parameter, but {name!r} may be {lower:g}"
                )
            prior = stats.lognorm(deviation, scale=np.exp(np.clip(mean, -700, 700)))
            hint = ", and its mean is that of the natural logarithm"
    if _lies_outside(prior, lower, upper):
        raise OptionError(
            f"the prior of {name!r} lies outside its bounds{hint}; change one of them"
        )
    return prior


def _is_triple(prior: Any) -> bool:
    if not (isinstance(prior, list | tuple) and len(prior) == 3):
        return False
    kind, mean, deviation = prior
    are_numbers = isinstance(mean, Real) and isinstance(deviation, Real)
    return kind in _KINDS and are_numbers and math.isfinite(mean) and 0 < deviation < math.inf


def _is_distribution(prior: Any) -> bool:
    """Whether it is one continuous distribution, of scipy's older classes or its newer ones."""
    from scipy import stats

    # A family that is not frozen would silently act as its standard member.
    is_family = isinstance(prior, stats.rv_continuous) and not isinstance(prior, stats.rv_histogram)
    if is_family or isinstance(prior, type) or not hasattr(prior, "support"):
        return False
    if np.shape(prior.support()) != (2,) or np.isnan(prior.support()).any():
        return False
    has_point_masses = hasattr(prior, "pmf") and prior.pmf(prior.median()) > 0
    return hasattr(prior, "logpdf") and not has_point_masses


def _lies_outside(distribution: Any, lower: float, upper: float) -> bool:
    """Whether the box lies beyond its support, or far in a tail where the density is low too.

    A very wide prior has little of its mass in the box, but a density as high as elsewhere.
    """
    start, end = distribution.support()
    if start >= upper or end <= lower:
        return True
    tail = math.erfc(_FARTHEST / math.sqrt(2)) / 2
    first, median, last = _quantiles(distribution, np.array([tail, 0.5, 1 - tail]))
    if first < upper and last > lower:
        return False
    with np.errstate(all="ignore"):
        fall = distribution.logpdf(median) - distribution.logpdf(np.clip(median, lower, upper))
    return bool(fall > _FARTHEST**2 / 4)


def _quantiles(distribution: Any, shares: Array) -> Array:
    return distribution.ppf(shares) if hasattr(distribution, "ppf") else distribution.icdf(shares)

"""Profile-likelihood intervals: how far one parameter can move, with all others fitted again."""

import copy
import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, fdtri

from trom._support.arrays import Array
from trom._support.checks import check_share
from trom.core import losses
from trom.errors import DataError, ModelError
from trom.fitting.noise import Observations
from trom.fitting.outcome import Estimates
from trom.fitting.route import find_minima, search_model
from trom.fitting.setup import Setup

_STARTS = 4


def intervals(setup: Setup, observations: Observations, fit: Estimates, stderr: Array, level: float) -> Array:
    """(D, 2). Like the standard errors, they are those of the data alone, without a penalty."""
    check_share(level, "level")
    setup = copy.copy(setup)
    setup.paper, setup.last_call, scale = False, np.inf, fit.outcome["scale"][0]

    def refit(within: Setup, start: Array, starts: int = _STARTS) -> Estimates:
        start = np.clip(start, within.region.box.lower, within.region.box.upper)[None]
        if setup.model:
            return search_model(within, observations, start, 0.0, scale, alone=True)
        return find_minima(within, observations, 0.0, scale, starts, start)

    try:
        best = refit(setup, fit.x[0], 8 * _STARTS)
        least = best.outcome["value"][0]
        rise = _allowed_rise(setup, observations, least, scale, level)
        # Another basin that fits within the limit belongs to the interval, so each search begins at the outermost.
        rivals = [found.minima[0, found.values[0] < least + rise] for found in (best, fit) if len(found.values)]
        inside = np.vstack(
            [best.x, *map(setup.region.points, rivals[: 1 + bool(setup.model and not fit.outcome["lam"][0])])]
        )
        ends = np.column_stack([best.x[0], best.x[0]])
        for axis in np.flatnonzero(setup.region.free).tolist():
            for side, outermost in enumerate((np.argmin, np.argmax)):
                start = inside[outermost(inside[:, axis])]
                ends[axis, side] = _end(setup, refit, start, axis, side, stderr[axis], least, rise)
    finally:
        setup.close()
    box = setup.region.box
    if open_ends := [
        f"{box.names[axis]} at its {('lower', 'upper')[side]} bound"
        for axis, side in np.argwhere(ends == np.column_stack([box.lower, box.upper]))
        if not box.fixed[axis]
    ]:
        message = f"the interval is open for {', '.join(open_ends)}: the data allow that value, and maybe some beyond"
        warnings.warn(message, stacklevel=3)
    return ends


def _allowed_rise(setup: Setup, observations: Observations, least: float, scale: float, level: float) -> float:
    """Of the data term: by a chi-square test for a known noise level, and by an F-test for an unknown one."""
    noise, count, chi_square = setup.noise, int(observations.counts()[0]), chdtri(1, 1 - level)
    if noise.share is not None:
        return chi_square / 2 * (noise.share * observations.sizes()[0]) ** 2 / count
    if noise.is_stated:
        return chi_square / 2
    if (spare := count - setup.region.free.sum()) < 1:
        raise DataError("there are no more observations than parameters, so the noise cannot be estimated; give sigma")
    ratio = fdtri(1, spare, level)
    return ratio / 2 * scale**2 if noise.loss not in (losses.LINEAR, losses.UNKNOWN_LEVELS) else least * ratio / spare


def _end(
    setup: Setup, refit: Callable[[Setup, Array], Estimates], start: Array, axis: int, side: int, stderr: float,
    least: float, rise: float,
) -> float:  # fmt: skip
    """Walk outwards in doubling steps until the profile passes the limit, and then find the crossing."""
    region, unit = setup.region, setup.region.units(start)
    known: dict[float, tuple[float, Array]] = {}

    def point_at(position: float) -> float:
        return float(region.points(np.where(np.arange(len(unit)) == axis, position, unit))[axis])

    def excess(position: float) -> float:
        """The root of the rise is nearly linear in the position, so the crossing takes few fits."""
        if position not in known:
            within = [place for place in known if known[place][0] < 0]
            near = known[min(within, key=lambda place: abs(place - position))][1] if within else start
            try:
                found = refit(setup.narrowed({region.box.names[axis]: point_at(position)}), near)
                known[position] = np.sqrt(max(found.outcome["value"][0] - least, 0) / rise) - 1, found.x[0]
            except ModelError:  # where the model fails, it does not fit
                known[position] = 1.0, near
        return known[position][0]

    bound, inner = (region.floor, region.ceiling)[side][axis], unit[axis]
    width = region.ceiling[axis] - region.floor[axis]
    step = float(np.clip(np.nan_to_num(2 * stderr / region.whole.stretch(start)[axis], nan=1), 1e-14, width / 8))
    while inner != bound and rise:
        outer = min(inner + step, bound) if side else max(inner - step, bound)
        if excess(outer) > 0:
            return point_at(
                inner if excess(inner) >= 0 else brentq(excess, inner, outer, xtol=1e-4 * abs(outer - inner))
            )
        inner, step = outer, min(2 * step, width / 8)
    return point_at(inner)

"""The Metropolis-Hastings step, compiled.

Every proposal leaves the mixture q invariant, so one rule accepts them all: with the probability
min(1, w' / w), where w = exp(-E) / q. An independence move draws afresh from q. A preconditioned
Crank-Nicolson (pCN) move stays near: it picks a component by its share at the current point, and
takes an autoregressive step that keeps that component's density.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import helper, kernel, subroutine
from trom._support.loops import copy
from trom.fitting.data_term import Block, DataTerm, new_memory, term_of
from trom.posterior.density import Density, Target, energy_at
from trom.posterior.mixture import DEGREES_OF_FREEDOM, Mixture, log_density
from trom.posterior.quadratic import Quadratic, approximate_cost

_REDRAWS = 20  # of an independence move that lands outside the box, which costs no evaluation
_EXACT_SHARE = 0.1  # of steps that do without the quadratic, which may know nothing of a small mode
_SHORTEST_PCN = 0.2  # of the longest; random lengths suit both thin and thick parts of a ridge
_PCN, _INDEPENDENCE = range(2)


class Moves(NamedTuple):
    inverse_temperature: float  # the density is exp(-inverse_temperature * E)
    pcn_step: float  # 1 is as long as a component is wide
    independence_share: float
    cheap_steps: int = 0  # on the quadratic, for each exact one
    cheap_only: bool = False  # no exact steps at all, which serves only to learn a proposal


class Walk(NamedTuple):
    points: Array  # (walkers, records, D)
    energies: Array  # (walkers, records)
    independence_acceptance: float
    pcn_acceptance: float


class _Walker(NamedTuple):
    """What a chain needs, and its working memory."""

    term: DataTerm
    target: Target
    mixture: Mixture
    quadratic: Quadratic
    moves: Moves
    point: Array  # on the free axes
    trial: Array
    previous: Array  # the point before a series of cheap steps
    normals: Array  # the trial's random numbers
    unit: Array  # a point among all axes of the unit cube
    shares: Array  # (2, K): each component's, at the point and at the trial, in either order
    distances: Array  # (2, K): the same for their squared Mahalanobis distances
    residual: Array  # of the quadratic
    tried: Array  # the counts of each kind of move
    accepted: Array


def walk(
    density: Density,
    mixture: Mixture,
    quadratic: Quadratic,
    moves: Moves,
    starts: Array,
    records: int,
    thin: int,
    rng: np.random.Generator,
) -> Walk:
    """From each of the (walkers, D) starts, record every `thin`-th step, `records` times."""
    starts = np.ascontiguousarray(starts)
    points, energies, tried, accepted = _walk_all(
        density.block, density.target, mixture, quadratic, moves, starts, records, thin, rng
    )
    acceptance = (accepted / np.maximum(tried, 1)).tolist()
    return Walk(points, energies, acceptance[_INDEPENDENCE], acceptance[_PCN])


@kernel
def _walk_all(
    block: Block,
    target: Target,
    mixture: Mixture,
    quadratic: Quadratic,
    moves: Moves,
    starts: Array,
    records: int,
    thin: int,
    rng: Any,
) -> tuple[Array, Array, Array, Array]:
    walkers, dim = starts.shape
    walker = _Walker(
        term=term_of(block, 0, target.scale, new_memory(block)),
        target=target,
        mixture=mixture,
        quadratic=quadratic,
        moves=moves,
        point=np.empty(dim),
        trial=np.empty(dim),
        previous=np.empty(dim),
        normals=np.empty(dim),
        unit=np.empty(len(target.axes)),
        shares=np.empty((2, len(mixture.weights))),
        distances=np.empty((2, len(mixture.weights))),
        residual=np.empty(quadratic.coefficients.shape[1]),
        tried=np.zeros(2),
        accepted=np.zeros(2),
    )
    for axis in range(len(target.axes)):
        walker.unit[axis] = target.axes[axis]["lower"]  # the value of a fixed parameter
    points = np.empty((walkers, records, dim))
    energies = np.empty((walkers, records))
    for number in range(walkers):
        copy(starts[number], walker.point)
        energy = _energy(walker, walker.point, moves.cheap_only)
        for record in range(records):
            if moves.cheap_steps and not moves.cheap_only:
                for _ in range(thin):
                    energy = _delayed_step(walker, energy, rng)
            else:
                energy = _steps(walker, energy, thin, moves.cheap_only, rng)
            energies[number, record] = energy
            copy(walker.point, points[number, record])
    return points, energies, walker.tried, walker.accepted


@helper
def _delayed_step(walker: _Walker, energy: float, rng: Any) -> float:
    """Several steps on the quadratic, which the exact energy accepts or rejects together."""
    # Typed values, since numba would compile the callees anew for each literal.
    cheap = np.bool_(True)
    exact = np.bool_(False)
    if rng.random() < _EXACT_SHARE:
        return _steps(walker, energy, np.int64(1), exact, rng)
    copy(walker.point, walker.previous)
    cheap_before = _energy(walker, walker.point, cheap)
    cheap_after = _steps(walker, cheap_before, walker.moves.cheap_steps, cheap, rng)
    after = _energy(walker, walker.point, exact)
    surprise = (after - cheap_after) - (energy - cheap_before)
    if rng.standard_exponential() > walker.moves.inverse_temperature * surprise:
        return after
    copy(walker.previous, walker.point)
    return energy


@subroutine
def _steps(walker: _Walker, energy: float, count: int, cheap: bool, rng: Any) -> float:
    """Move the point, which has this `energy`, and return its new energy."""
    here = np.int64(0)  # the row of `shares` and `distances` that belongs to the point
    log_weight = _log_weight(walker, walker.point, energy, here)
    for _ in range(count):
        kind = _INDEPENDENCE if rng.random() < walker.moves.independence_share else _PCN
        walker.tried[kind] += 1
        if not _propose(walker, kind, here, rng):
            continue
        trial_energy = _energy(walker, walker.trial, cheap)
        trial_log_weight = _log_weight(walker, walker.trial, trial_energy, 1 - here)
        if rng.standard_exponential() > log_weight - trial_log_weight:
            copy(walker.trial, walker.point)
            here = 1 - here
            energy = trial_energy
            log_weight = trial_log_weight
            walker.accepted[kind] += 1
    return energy


@helper
def _log_weight(walker: _Walker, point: Array, energy: float, row: int) -> float:
    log_proposal = log_density(walker.mixture, point, walker.shares[row], walker.distances[row])
    return -walker.moves.inverse_temperature * energy - log_proposal


@helper
def _energy(walker: _Walker, point: Array, cheap: bool) -> float:
    for axis in range(len(point)):
        walker.unit[walker.target.free[axis]] = point[axis]
    if cheap:
        cost = approximate_cost(walker.quadratic, point, walker.residual)
    else:
        cost = walker.term.evaluate(walker.unit)
    return energy_at(walker.target, cost, walker.unit)


@helper
def _propose(walker: _Walker, kind: int, here: int, rng: Any) -> bool:
    """Fill `walker.trial`. False if it lies outside the box."""
    for _ in range(_REDRAWS if kind == _INDEPENDENCE else 1):
        # A t density is a normal one of random width. A pCN move draws that width given the point.
        if kind == _INDEPENDENCE:
            component = _pick(walker.mixture.weights, rng.random())
            step = 1.0
            dof = DEGREES_OF_FREEDOM
            distance = 0.0
        else:
            component = _pick(walker.shares[here], rng.random())
            step = walker.moves.pcn_step * _SHORTEST_PCN ** rng.random()
            dof = DEGREES_OF_FREEDOM + len(walker.point)
            distance = walker.distances[here, component]
        chi_square = 2 * rng.standard_gamma(dof / 2)
        width = math.sqrt((DEGREES_OF_FREEDOM + distance) / chi_square)
        if _autoregressive_step(walker, component, step, width, rng):
            return True
    return False


@helper
def _pick(shares: Array, chance: float) -> int:
    for k in range(len(shares) - 1):
        chance -= shares[k]
        if chance < 0:
            return k
    return len(shares) - 1


@helper
def _autoregressive_step(
    walker: _Walker, component: int, step: float, width: float, rng: Any
) -> bool:
    """trial = mean + sqrt(1 - step^2) (point - mean) + step * noise. False outside the box."""
    mean = walker.mixture.means[component]
    root = walker.mixture.roots[component]
    kept = math.sqrt(1 - step * step)
    for row in range(len(mean)):
        walker.normals[row] = step * width * rng.standard_normal()
        value = mean[row] + kept * (walker.point[row] - mean[row])
        for column in range(row + 1):
            value += root[row, column] * walker.normals[column]
        span = walker.target.axes[walker.target.free[row]]
        if not span["lower"] <= value <= span["upper"]:
            return False
        walker.trial[row] = value
    return True

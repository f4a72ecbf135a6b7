"""The Metropolis-Hastings step, compiled.

Every proposal leaves the mixture q invariant, so one rule accepts them all: with probability min(1, w' / w), where
w = exp(-E) / q. A jump draws afresh from q. A stride stays near: it picks a component by its share at the current
point, and takes an autoregressive (Crank-Nicolson) step that keeps that component's density.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom._support.jit import helper, kernel
from trom._support.short_loops import internal, short_loops
from trom.core.objective import DataTerm, misfit
from trom.fitting.on_surrogate import Block, block_memory, copy_into, term_of
from trom.posterior.density import Density, Target, energy
from trom.posterior.mixture import FREEDOM, Mixture, log_density
from trom.posterior.sketch import Sketch, rough_misfit

_REDRAWS = 20  # of a jump that lands outside the box, which costs no evaluation
_PLAIN_SHARE = 0.1  # of steps that do without the sketch, which may know nothing of a small mode


class Gait(NamedTuple):
    heat: float  # the density is exp(-heat * E)
    stride: float  # 1 is as long as a component is wide
    jump_share: float
    rough_steps: int = 0  # on the sketch, for each exact one
    rough_only: bool = False  # no exact steps at all, which serves only to learn a proposal


class Walk(NamedTuple):
    points: Array  # (walkers, records, D)
    energies: Array  # (walkers, records)
    jump_rate: float  # the shares that were accepted
    stride_rate: float


def walk(
    density: Density,
    mixture: Mixture,
    sketch: Sketch,
    gait: Gait,
    starts: Array,
    records: int,
    thin: int,
    rng: np.random.Generator,
) -> Walk:
    """From each of the (walkers, D) starts, `records` times `thin` steps, with every thin-th one recorded."""
    points, energies = np.empty((len(starts), records, starts.shape[1])), np.empty((len(starts), records))
    tally = np.zeros((2, 2))
    _walk_all(
        density.block,
        density.target,
        mixture,
        sketch,
        gait,
        np.ascontiguousarray(starts),
        thin,
        rng,
        points,
        energies,
        tally,
    )
    return Walk(points, energies, *(tally[:, 1] / np.maximum(tally[:, 0], 1)).tolist())


class _Walker(NamedTuple):
    term: DataTerm
    target: Target
    mixture: Mixture
    sketch: Sketch
    gait: Gait
    unit: Array  # the point among all axes of the unit cube
    vectors: Array  # (4, D): the point, a trial, its random numbers, and a point to return to
    parts: Array  # (2, 2, K): the components' shares and distances, at the point and at the trial in turn
    work: Array
    tally: Array  # (jumps or strides, tried or accepted)


@kernel
def _walk_all(
    block_fields: Any, target: Target, mixture: Mixture, sketch: Sketch, gait: Gait, starts: Array, thin: int, rng: Any,
    points: Array, energies: Array, tally: Array,
) -> None:  # fmt: skip
    block = Block(*block_fields)
    term, unit = term_of(block, 0, target.scale, block_memory(block)), np.empty(len(target.axes))
    for axis in range(len(unit)):
        unit[axis] = target.axes[axis]["floor"]
    vectors, parts = np.empty((4, starts.shape[1])), np.empty((2, 2, len(mixture.weights)))
    walker = _Walker(
        term, target, mixture, sketch, gait, unit, vectors, parts, np.empty(sketch.coefficients.shape[1]), tally
    )
    for number in range(len(starts)):
        _walk(walker, starts[number], thin, rng, points[number], energies[number])


@internal
def _walk(walker: _Walker, start: Array, thin: int, rng: Any, points: Array, energies: Array) -> None:
    point, gait = walker.vectors[0], walker.gait
    # Not literals, each of which would compile `_steps` anew.
    rough, exact, one = gait.rough_steps > 0 and not gait.rough_only, np.bool_(False), np.int64(1)
    copy_into(start, point)
    current = _energy(walker, point, gait.rough_only)
    for record in range(len(points)):
        if not rough:
            current = _steps(walker, current, thin, gait.rough_only, rng)
        for _ in range(thin if rough else 0):
            if rng.random() < _PLAIN_SHARE:
                current = _steps(walker, current, one, exact, rng)
                continue
            copy_into(point, walker.vectors[3])
            before = _energy(walker, point, rough)
            after = _steps(walker, before, gait.rough_steps, rough, rng)
            value = _energy(walker, point, exact)
            if rng.standard_exponential() > gait.heat * ((value - after) - (current - before)):
                current = value
            else:
                copy_into(walker.vectors[3], point)
        energies[record] = current
        copy_into(point, points[record])


@internal
def _steps(walker: _Walker, current: float, count: int, rough: bool, rng: Any) -> float:
    """Move the point, whose energy is `current`, and return the new energy."""
    short_loops()
    mixture, gait, parts, point, trial = walker.mixture, walker.gait, walker.parts, walker.vectors[0], walker.vectors[1]
    log_weight, here = -gait.heat * current - log_density(mixture, point, parts[0, 0], parts[0, 1]), 0
    for _ in range(count):
        jumps, inside = rng.random() < gait.jump_share, False
        walker.tally[1 - jumps, 0] += 1
        for _ in range(_REDRAWS if jumps else 1):
            k = _pick(mixture.weights if jumps else parts[here, 0], rng.random())
            stride = 1.0 if jumps else gait.stride * 0.2 ** rng.random()
            # A t density is a normal one of random width. A stride draws that width given the current point.
            freedom, distance = (FREEDOM, 0.0) if jumps else (FREEDOM + len(trial), parts[here, 1, k])
            width = math.sqrt((FREEDOM + distance) / (2 * rng.standard_gamma(freedom / 2)))
            inside = _propose(mixture, k, point, stride, width, walker.target, rng, walker.vectors[2], trial)
            if inside:
                break
        if inside:
            value = _energy(walker, trial, rough)
            proposed = -gait.heat * value - log_density(mixture, trial, parts[1 - here, 0], parts[1 - here, 1])
            if rng.standard_exponential() > log_weight - proposed:
                here, current, log_weight = 1 - here, value, proposed
                walker.tally[1 - jumps, 1] += 1
                copy_into(trial, point)
    return current


@helper
def _energy(walker: _Walker, point: Array, rough: bool) -> float:
    for axis in range(len(point)):
        walker.unit[walker.target.free[axis]] = point[axis]
    value = rough_misfit(walker.sketch, point, walker.work) if rough else misfit(walker.term, walker.unit)
    return energy(walker.target, value, walker.unit)


@helper
def _pick(shares: Array, chance: float) -> int:
    for k in range(len(shares) - 1):
        chance -= shares[k]
        if chance < 0:
            return k
    return len(shares) - 1


@helper
def _propose(
    mixture: Mixture, k: int, point: Array, stride: float, width: float, target: Target, rng: Any, noise: Array,
    trial: Array,
) -> bool:  # fmt: skip
    """Fill `trial`, unless it leaves the box."""
    kept = math.sqrt(1 - stride * stride)
    for row in range(len(point)):
        noise[row] = stride * width * rng.standard_normal()
        value = mixture.means[k, row] + kept * (point[row] - mixture.means[k, row])
        for column in range(row + 1):
            value += mixture.roots[k, row, column] * noise[column]
        span = target.axes[target.free[row]]
        if not span["floor"] <= value <= span["ceiling"]:
            return False
        trial[row] = value
    return True

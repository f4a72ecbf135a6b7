"""Vector-valued TT-Cross. docs/algorithms/building.md describes it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from trom.errors import OptionError
from trom.tt.held_out import HeldOutTest
from trom.tt.samples import FibreFunction, Samples
from trom.tt.svd import tt_svd_with_error
from trom.tt.sweep import IndexSets
from trom.tt.train import TensorTrain
from trom.tt.truncation import check_tolerance

# Shares of `tol`. The aim leaves a margin, since a sample tends to underrate an error that sits in corners.
_AIM, _TRUNCATION, _BASIS = 0.6, 0.35, 0.05
_PROBES = 64  # random fibres in one test
_FIRST_PREFIXES = 3
_EXHAUST = 0.8  # beyond this share of the grid, sampling the rest buys TT-SVD's guarantee
_PATIENCE = 8  # give up once this many times the calls have not lowered the error by a fifth


class Cross(NamedTuple):
    train: TensorTrain
    error: float  # relative, in the Frobenius norm, at random fibres drawn after the train was made
    calls: int


def least_calls(shape: Sequence[int]) -> int:
    """What a train of rank one and the smallest test need."""
    return min(math.prod(shape), sum(shape) + 4)


def tt_cross(
    function: FibreFunction,
    shape: Sequence[int],
    tol: float,
    *,
    seed: int | np.random.SeedSequence = 0,
    max_calls: int | None = None,
    report: Callable[[Cross], object] = lambda cross: None,
) -> Cross:
    """Approximate T[:, i_1, .., i_D] from few of its fibres, aiming at a relative Frobenius error of `tol`.

    `function` maps (B, D) multi-indices to (B, n_0) fibres, and sees none twice; `shape` is (n_1, .., n_D).
    The result is the best within `max_calls`, whether or not it meets `tol`. `report` sees each round's.
    """
    check_tolerance(tol)
    size, budget = math.prod(shape), math.inf if max_calls is None else max_calls
    if budget < least_calls(shape):
        raise OptionError(f"max_calls={max_calls} is too few for this grid; allow at least {least_calls(shape)}")
    rng, samples = np.random.default_rng(seed), Samples(function, _BASIS * tol)
    probes = int(max(1, min(_PROBES, size // 16, (budget - sum(shape)) // 12)))

    # Train the basis, then test and enrich it until a fresh sample passes.
    samples(rng.integers(0, shape, (probes, len(shape))))
    while not samples.held and len(samples) + probes <= min(budget / 8, 4 * _PROBES):
        samples(rng.integers(0, shape, (probes, len(shape))))

    sets, aim, truncation = IndexSets(shape), max(_AIM * tol, 1e-14), max(_TRUNCATION * tol, 2e-15)
    rounds: list[Cross] = []
    prefixes = _FIRST_PREFIXES
    while size > budget or len(samples) + sets.cost(prefixes) < _EXHAUST * size:
        spendable = budget - len(samples) - min(3 * probes, budget - len(samples) - sum(shape) * (not rounds))
        while prefixes > sets.prefix_count + 1 and sets.cost(prefixes) > spendable:
            prefixes -= 1
        if rounds and (sets.cost(prefixes) > spendable or _stalled(rounds)):
            return _best(rounds, len(samples))
        train = sets.sweep(samples, prefixes, truncation, len(samples) + spendable, rng)

        test = HeldOutTest(train, rounds[-1].train if rounds else None, samples, rng)
        test.extend(int(min(probes, budget - len(samples))))
        may_be_last = test.error <= 1.2 * aim or sets.cost(prefixes + 1) > budget - len(samples) - 4 * probes
        if may_be_last:
            test.extend(int(min(3 * probes, budget - len(samples))))
        error = test.error
        rounds.append(Cross(train, error, len(samples)))
        report(rounds[-1])
        if error <= aim:
            return rounds[-1]
        sets.enrich(test.worst)
        if len(rounds) > 1 and sum(train.ranks) <= 1.03 * sum(rounds[-2].train.ranks):
            truncation *= 0.7  # more samples alone have stopped adding directions
        prefixes = math.ceil(prefixes * np.clip(error / aim, 1.25, 2))
    return _exhaust(samples, shape, tol)


def _stalled(rounds: list[Cross]) -> bool:
    earlier = [
        cross.error
        for number, cross in enumerate(rounds[:-3])
        if cross.calls * _PATIENCE <= rounds[-1].calls or number + 12 < len(rounds)
    ]
    return bool(earlier) and min(cross.error for cross in rounds) > 0.8 * min(earlier)


def _best(rounds: list[Cross], calls: int) -> Cross:
    """The last, which has seen the most, unless another tested better by more than chance."""
    least = min(cross.error for cross in rounds)
    return next(cross for cross in reversed(rounds) if cross.error <= 1.5 * least)._replace(calls=calls)


def _exhaust(samples: Samples, shape: Sequence[int], tol: float) -> Cross:
    reduced = samples(np.indices(shape).reshape(len(shape), -1).T)
    train, error = tt_svd_with_error([reduced], shape, _TRUNCATION * tol)
    return Cross(samples.expand(train), math.hypot(error, _BASIS * tol), len(samples))

"""TT-Cross for a tensor that is sampled fibre by fibre (section 2.1.2).

Each round is a sweep (`sweep.py`) and a test at new fibres (`held_out.py`), and the next round
samples more. docs/algorithms/building.md compares it with the routine that the paper calls.
"""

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

# Shares of `tol`. A test tends to underrate an error that sits in corners, so it aims lower.
_AIM = 0.6
_TRUNCATION = 0.35  # leaves room below the aim for the error of interpolation
_BASIS = 0.05  # directions of the basis cost no calls, so it can be far more exact

_TEST_SIZE = 64  # random fibres; a test that may be the last takes four times as many
_FIRST_PREFIXES = 3
_EXHAUST = 0.8  # beyond this share of the grid, sampling the rest buys TT-SVD's guarantee


class Cross(NamedTuple):
    train: TensorTrain
    error: float  # relative, in the Frobenius norm, at fibres drawn after the train was made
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
    """Approximate T[:, i_1, .., i_D] from few fibres, to a relative Frobenius error of `tol`.

    `function` maps (B, D) multi-indices to (B, n_0) fibres, and sees none twice; `shape` is
    (n_1, .., n_D). The result is the best within `max_calls`, whether or not it meets `tol`.
    `report` sees the result of each round.
    """
    check_tolerance(tol)
    budget = math.inf if max_calls is None else max_calls
    if budget < least_calls(shape):
        raise OptionError(
            f"max_calls={max_calls} is too few for this grid; allow at least {least_calls(shape)}"
        )
    size = math.prod(shape)
    rng = np.random.default_rng(seed)
    samples = Samples(function, _BASIS * tol)
    # On a small grid or budget, tests must leave most of the calls to the sweeps.
    test_size = int(max(1, min(_TEST_SIZE, size // 16, (budget - sum(shape)) // 12)))

    # Section 2.1.3: train the basis, then enrich it until a fresh sample needs nothing new.
    samples(rng.integers(0, shape, (test_size, len(shape))))
    training_budget = min(budget / 8, 4 * _TEST_SIZE)
    while not samples.basis_sufficed and len(samples) + test_size <= training_budget:
        samples(rng.integers(0, shape, (test_size, len(shape))))

    sets = IndexSets(shape)
    aim = max(_AIM * tol, 1e-14)  # these floors are those of rounding
    truncation = max(_TRUNCATION * tol, 2e-15)
    prefixes = _FIRST_PREFIXES
    rounds: list[Cross] = []
    while size > budget or len(samples) + sets.cost(prefixes) < _EXHAUST * size:
        # Calls are kept back for the test, but the first sweep must get a line along each mode.
        remaining = budget - len(samples)
        spendable = max(remaining - 3 * test_size, 0 if rounds else sum(shape))
        while prefixes > sets.prefix_count + 1 and sets.cost(prefixes) > spendable:
            prefixes -= 1
        if rounds and (sets.cost(prefixes) > spendable or _has_stalled(rounds)):
            return _best(rounds)._replace(calls=len(samples))
        train = sets.sweep(samples, prefixes, truncation, len(samples) + spendable, rng)

        previous = rounds[-1].train if rounds else None
        test = HeldOutTest(train, previous, samples, rng)
        test.extend(int(min(test_size, budget - len(samples))))
        remaining = budget - len(samples)
        may_be_last = test.error <= 1.2 * aim or sets.cost(prefixes + 1) > remaining - 4 * test_size
        if may_be_last:
            test.extend(int(min(3 * test_size, remaining)))
        rounds.append(Cross(train, test.error, len(samples)))
        report(rounds[-1])
        if test.error <= aim:
            return rounds[-1]

        sets.enrich(test.worst)
        if previous and sum(train.ranks) <= 1.03 * sum(previous.ranks):
            truncation *= 0.7  # more samples alone have stopped adding directions
        # Short steps near the aim waste few calls, and long ones far from it save tests.
        prefixes = math.ceil(prefixes * np.clip(test.error / aim, 1.25, 2))
    return _sample_whole_grid(samples, shape, tol)


def _has_stalled(rounds: list[Cross]) -> bool:
    """Whether 8 times the calls, or 12 more rounds, have failed to lower the error by a fifth."""
    earlier = [
        cross.error
        for number, cross in enumerate(rounds[:-3])
        if 8 * cross.calls <= rounds[-1].calls or number + 12 < len(rounds)
    ]
    return bool(earlier) and min(cross.error for cross in rounds) > 0.8 * min(earlier)


def _best(rounds: list[Cross]) -> Cross:
    """The last, which has seen the most, unless another tested better by more than chance."""
    least = min(cross.error for cross in rounds)
    return next(cross for cross in reversed(rounds) if cross.error <= 1.5 * least)


def _sample_whole_grid(samples: Samples, shape: Sequence[int], tol: float) -> Cross:
    reduced = samples(np.indices(shape).reshape(len(shape), -1).T)
    train, error = tt_svd_with_error([reduced], shape, _TRUNCATION * tol)
    return Cross(samples.expand(train), math.hypot(error, _BASIS * tol), len(samples))

"""Mending a surrogate where the posterior lies, with a few calls of the true model.

Over a posterior the surrogate's error is nearly a quadratic polynomial of the parameters. That is itself a tensor
train, so the mended surrogate is sampled like any other, and gives thousands of draws for a hundred calls.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.tt.train import TensorTrain

Powers = tuple[int, ...]


class _Polynomial(NamedTuple):
    misses: Array  # (N_obs,): the rms error at points that were left out in turn
    adds: bool  # to the surrogate; or else it takes the surrogate's place
    terms: list[Powers]
    coefficients: Array
    nodes: list[Array]  # the grid's, in the polynomial's own variables


def mended(surrogate: Surrogate, points: Array, outputs: Array, harm: Callable[[Array], float]) -> Surrogate:
    """A surrogate that follows the model's `outputs` at (B, D) `points`, the likeliest of which come first.

    `harm` says how much errors of given sizes matter, with 1 for as much as the noise. If no polynomial follows all
    points that well, the likelier half is tried, and so on. Its leave-one-out error is the new `observation_errors`.
    """
    fits: list[_Polynomial] = []
    count, free = len(points), int(np.count_nonzero(np.ptp(points, axis=0)))
    while not fits or (harm(fits[-1].misses) > 1 and count >= 3 * (free + 1)):
        fits.append(min(_polynomials(surrogate, points[:count], outputs[:count]), key=lambda fit: harm(fit.misses)))
        count //= 2
    best = min(fits, key=lambda fit: harm(fit.misses))
    train = _polynomial_train(best.terms, best.coefficients, best.nodes)
    return replace(surrogate, tensor=surrogate.tensor + train if best.adds else train, observation_errors=best.misses)


def _polynomials(surrogate: Surrogate, points: Array, outputs: Array) -> Iterator[_Polynomial]:
    """Fits of the surrogate's error, and of the model itself, which is smoother where the posterior is tiny."""
    units, errors, shape = surrogate.box.to_unit(points), outputs - surrogate(points), surrogate.grid.shape
    centre, spread = units.mean(axis=0), np.ptp(units, axis=0)
    # Interpolation on an axis is exact for powers below its number of nodes and the order.
    highest, spread = np.where(spread > 0, np.minimum(shape, surrogate.order) - 1, 0), np.where(spread > 0, spread, 1)
    nodes = [(np.linspace(0, 1, count) - centre[axis]) / spread[axis] for axis, count in enumerate(shape)]
    for degree in range(3):
        terms = _monomials(highest, degree)
        if degree and 3 * len(terms) > 2 * len(points):
            break
        features = np.prod(((units - centre) / spread)[:, None] ** np.array(terms), axis=2)
        inverse = np.linalg.pinv(features, 1e-8)
        leverages = np.minimum(np.vecdot(features, inverse.T), 0.999)
        for adds, values in ((True, errors), (False, outputs))[: 1 + (degree > 0)]:
            misses = (values - features @ (coefficients := inverse @ values)) / (1 - leverages[:, None])
            yield _Polynomial(np.sqrt(np.mean(misses**2, axis=0)), adds, terms, coefficients, nodes)


def _monomials(highest: Array, degree: int) -> list[Powers]:
    choices = (combinations_with_replacement(range(len(highest)), total) for total in range(degree + 1))
    terms = (np.bincount(axes, minlength=len(highest)) if axes else 0 * highest for group in choices for axes in group)
    return [tuple(powers.tolist()) for powers in terms if (powers <= highest).all()]


def _polynomial_train(terms: list[Powers], coefficients: Array, nodes: list[Array]) -> TensorTrain:
    """Each rank counts the distinct monomials in the parameters that are still to come."""
    cores = [coefficients.T[None]]
    for values in nodes:
        rests = list(dict.fromkeys(powers[1:] for powers in terms))
        core = np.zeros((len(terms), len(values), len(rests)))
        for row, powers in enumerate(terms):
            core[row, :, rests.index(powers[1:])] = values ** powers[0]
        cores.append(core)
        terms = rests
    return TensorTrain(cores)

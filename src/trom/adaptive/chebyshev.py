"""The cross on nested nodes of Chebyshev's density, which grow on the axes that need them."""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import linalg

from trom._support.arrays import Array, Indices
from trom.adaptive.expansion import FINE, Expansion, orthonormal
from trom.tt.samples import Samples
from trom.tt.svd import tt_svd
from trom.tt.sweep import IndexSets
from trom.tt.train import TensorTrain

_MOST_NODES = 200
_MARGIN = 1e-5  # of an axis, between its ends and its nodes
_GROWTH = (1.5, 1.3, 1.15, 1.05)  # the first that the budget allows


@cache
def leja_nodes(axis: int) -> Array:
    """Each node maximises the product of its distances to those before, so the first n interpolate well for any n.

    Axes get different nodes, since formulas such as 1 / (k1 - k2) fail where two parameters are equal.
    """
    shift = (axis + 1) * (math.sqrt(5) - 1) / 2 % 1
    margin = _MARGIN * (1 + shift)
    candidates = margin + (1 - 2 * margin) * np.sin(np.linspace(0, np.pi / 2, 4000)) ** 2
    nodes, products = [0.45 + 0.1 * shift], np.ones(len(candidates))
    while len(nodes) < _MOST_NODES:
        products *= 4 * np.abs(candidates - nodes[-1])
        nodes.append(candidates[products.argmax()])
    return np.array(nodes)


class ChebyshevCross:
    """Approximates `function`, (B, D) points of the unit cube -> (B, n_0), by polynomials of low rank.

    `error` is the rms error at the `test` points, whose values and weights (of sum 1) come with them.
    """

    def __init__(self, function: Callable[[Array], Array], test: tuple[Array, Array, Array], aim: float) -> None:
        self._test, self._aim, dim = test, aim, test[0].shape[1]
        self._size = math.sqrt(test[2] @ (test[1] ** 2).sum(axis=1))
        self._samples = Samples(lambda indices: function(_points(indices)), 0.05 * aim / self._size)
        self._sets = IndexSets([0] * dim, grows=True)
        self._coefficients: TensorTrain | None = None  # of orthonormal Legendre polynomials
        self.shape, self.prefixes, self.error = (3,) * dim, 3, math.inf

    @property
    def calls(self) -> int:
        return len(self._samples)

    def rounds(self, budget: int, rng: np.random.Generator) -> Iterator[float]:
        """Yields the error of each round, until it meets the aim, stops falling, or the budget allows no more."""
        errors: list[float] = []
        plans = [(self.shape, self.prefixes)]
        while plan := next((plan for plan in plans if self.calls + min(self._costs(*plan)) <= budget), None):
            self.shape, self.prefixes = plan
            self._sample(budget, rng)
            errors.append(self.error)
            yield self.error
            if self.error <= self._aim or min(errors[-4:]) > 0.7 * min(errors[:-4], default=math.inf):
                return
            plans = [self._grown(factor) for factor in _GROWTH]

    def expansion(self) -> Expansion:
        assert self._coefficients is not None, "no round has run"
        bases, changes = zip(
            *(orthonormal(_legendre(FINE, size)) for size in self._coefficients.shape[1:]), strict=True
        )
        return Expansion(_transformed(self._coefficients, list(changes)), list(bases))

    def _costs(self, shape: tuple[int, ...], prefixes: int) -> tuple[int, int]:
        """The new calls of the whole grid, and of a sweep."""
        self._sets.shape = shape
        if self._coefficients:
            self._sets.guide(self._samples.reduce(_transformed(self._coefficients, _at_nodes(shape))))
        return math.prod(shape) - self.calls, self._sets.cost(prefixes)

    def _sample(self, budget: int, rng: np.random.Generator) -> None:
        whole, sweep = self._costs(self.shape, self.prefixes)
        tol = max(max(0.3 * self._aim, 0.01 * min(self.error, 0.01 * self._size)) / self._size, 2e-15)
        if whole <= min(1.5 * sweep, budget - self.calls):
            reduced = self._samples(np.indices(self.shape).reshape(len(self.shape), -1).T)
            train = self._samples.expand(tt_svd([reduced], self.shape, max(0.1 * self._aim / self._size, 1e-15)))
        else:
            train = self._sets.sweep(self._samples, self.prefixes, tol, budget, rng)
        self._coefficients = _transformed(train, [linalg.inv(matrix) for matrix in _at_nodes(self.shape)])

        unit, values, weights = self._test
        first, *cores = self._coefficients.cores
        vectors = np.ones((len(unit), 1))
        for core, column in zip(reversed(cores), unit.T[::-1], strict=True):
            spread = _legendre(column, core.shape[1])[:, :, None] * vectors[:, None]
            vectors = spread.reshape(len(unit), -1) @ core.reshape(len(core), -1).T
        misses = weights * ((vectors @ first[0].T - values) ** 2).sum(axis=1)
        self.error, worst = math.sqrt(misses.sum()), unit[misses.argmax()]
        self._sets.enrich(np.array([np.abs(leja_nodes(k)[:n] - worst[k]).argmin() for k, n in enumerate(self.shape)]))

    def _grown(self, factor: float) -> tuple[tuple[int, ...], int]:
        """More nodes where the last coefficients are large, and more prefixes if those do not explain the error."""
        assert self._coefficients is not None
        tails = np.zeros(len(self.shape))
        for axis, size in enumerate(self.shape):
            tails[axis] = np.linalg.norm(
                self._coefficients.orthogonalized(axis + 1).cores[axis + 1][:, -1 - (size > 3) :]
            )
        coarse = tails > max(0.03 * tails.max(), 0.1 * self._aim)
        shape = np.where(coarse, np.minimum(np.ceil(factor * np.array(self.shape)), _MOST_NODES), self.shape)
        low_rank = self.error > np.linalg.norm(tails)
        return tuple(map(int, shape)), math.ceil(factor * self.prefixes) if low_rank else self.prefixes


def _points(indices: Indices) -> Array:
    return np.column_stack([leja_nodes(axis)[column] for axis, column in enumerate(indices.T)])


def _legendre(unit: Array, size: int) -> Array:
    """(B, size), orthonormal on [0, 1]."""
    return np.asarray(legvander(2 * unit - 1, size - 1) * np.sqrt(2 * np.arange(size) + 1))


def _at_nodes(shape: tuple[int, ...]) -> list[Array]:
    """For each axis, the matrix from coefficients to values at the nodes."""
    return [_legendre(leja_nodes(axis)[:size], size) for axis, size in enumerate(shape)]


def _transformed(train: TensorTrain, matrices: list[Array]) -> TensorTrain:
    """A matrix applied to each mode but the first. Columns beyond the mode's size meet zeros."""
    first, *cores = train.cores
    return TensorTrain([first, *(m[:, : core.shape[1]] @ core for m, core in zip(matrices, cores, strict=True))])

"""The cross on nested nodes of Chebyshev's density, which grow on the axes that need them."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import linalg

from trom._support.arrays import Array, Indices
from trom.adaptive.expansion import FINE_NODES, Expansion, orthonormal, transformed
from trom.tt.samples import Samples
from trom.tt.svd import tt_svd
from trom.tt.sweep import IndexSets
from trom.tt.train import TensorTrain

_MOST_NODES = 200  # a map that needs polynomials of a higher degree suits the regression better
_MARGIN = 1e-5  # the share of an axis that is kept free at its ends, where formulas often fail
_GROWTH_FACTORS = (1.5, 1.3, 1.15, 1.05)  # a round takes the first that the budget allows

# Shares of the target error, so small that together they leave most of it to the interpolation.
_BASIS_SHARE = 0.05
_SVD_SHARE = 0.1
_SWEEP_SHARE = 0.3
_NEGLIGIBLE_SHARE = 0.1  # an axis whose last coefficients are below this needs no more nodes

_EXPECTED_FALL = 0.01  # of the error in one round at best, so a sweep need be no more accurate
_WHOLE_GRID_PREMIUM = 1.5  # TT-SVD is the more accurate, so it is worth this many times the calls
_TAIL_SHARE = 0.03  # an axis grows if its last coefficients reach this share of the worst axis's
# The cross has stalled when this many rounds have not lowered the error to this share.
_STALL_ROUNDS = 4
_STALL_SHARE = 0.7


class HeldOut(NamedTuple):
    """Test points, the function's values there, and weights of sum 1."""

    unit: Array
    values: Array
    weights: Array


class Plan(NamedTuple):
    """The size of one round: the nodes on each axis, and the prefixes of a sweep."""

    shape: tuple[int, ...]
    prefixes: int


class _Costs(NamedTuple):
    """The new calls that a round would take, by either method."""

    whole_grid: int
    sweep: int


@cache
def leja_nodes(axis: int) -> Array:
    """Leja's nodes on [0, 1]: each maximises the product of its distances to those before it.

    So the first n interpolate well, for any n. Axes get slightly different nodes, since formulas
    such as 1 / (k1 - k2) fail where two parameters are equal.
    """
    shift = (axis + 1) * (math.sqrt(5) - 1) / 2 % 1  # multiples of the golden ratio never repeat
    margin = _MARGIN * (1 + shift)
    candidates = margin + (1 - 2 * margin) * np.sin(np.linspace(0, np.pi / 2, 4000)) ** 2
    nodes = [0.45 + 0.1 * shift]
    products = np.ones(len(candidates))
    while len(nodes) < _MOST_NODES:
        products *= 4 * np.abs(candidates - nodes[-1])  # the factor 4 keeps them near 1
        nodes.append(candidates[products.argmax()])
    return np.array(nodes)


class ChebyshevCross:
    """Approximates `function`, (B, D) points of the unit cube -> (B, n_0), by polynomials.

    Their coefficients form a tensor train. `error` is the rms error at the `held_out` points, and
    the rounds end when it is within `target`. `plan` is the latest round's, or the first one's.
    """

    def __init__(
        self,
        function: Callable[[Array], Array],
        held_out: HeldOut,
        target: float,
        plan: Plan | None = None,
    ) -> None:
        dim = held_out.unit.shape[1]
        self.plan = plan or Plan(shape=(3,) * dim, prefixes=3)
        self.error = math.inf
        self._held_out = held_out
        self._target = target
        self._rms = math.sqrt(held_out.weights @ (held_out.values**2).sum(axis=1))
        self._samples = Samples(
            lambda indices: function(_points(indices)), _BASIS_SHARE * target / self._rms
        )
        self._index_sets = IndexSets([0] * dim, grows=True)
        self._coefficients: TensorTrain | None = None  # of orthonormal Legendre polynomials

    @property
    def shape(self) -> tuple[int, ...]:
        return self.plan.shape

    @property
    def calls(self) -> int:
        return len(self._samples)

    def rounds(self, budget: int, rng: np.random.Generator) -> Iterator[float]:
        """Yield each round's error, until it meets the target or stalls, or the budget ends."""
        errors: list[float] = []
        plan = self._first_affordable([self.plan], budget)
        while plan:
            self.plan = plan
            self._coefficients = self._interpolate(budget, rng)
            self._test(self._coefficients)
            errors.append(self.error)
            yield self.error
            if self.error <= self._target or _has_stalled(errors):
                return
            plan = self._first_affordable(self._larger_plans(self._coefficients), budget)

    def expansion(self) -> Expansion:
        assert self._coefficients is not None, "no round has run"
        bases = []
        changes_of_basis = []
        for size in self._coefficients.shape[1:]:
            basis, coordinates = orthonormal(_legendre(FINE_NODES, size))
            bases.append(basis)
            changes_of_basis.append(coordinates)
        return Expansion(transformed(self._coefficients, changes_of_basis), bases)

    def _first_affordable(self, plans: list[Plan], budget: int) -> Plan | None:
        for plan in plans:
            if self.calls + min(self._prepare(plan)) <= budget:
                return plan
        return None

    def _prepare(self, plan: Plan) -> _Costs:
        """Set the index sets up for this plan, and return what it would cost."""
        self._index_sets.shape = plan.shape
        if self._coefficients:
            at_nodes = transformed(self._coefficients, _vandermonde_matrices(plan.shape))
            self._index_sets.guide(self._samples.reduce(at_nodes))
        return _Costs(math.prod(plan.shape) - self.calls, self._index_sets.cost(plan.prefixes))

    def _interpolate(self, budget: int, rng: np.random.Generator) -> TensorTrain:
        """Sample as planned, and return the coefficients."""
        costs = self._prepare(self.plan)
        if costs.whole_grid <= min(_WHOLE_GRID_PREMIUM * costs.sweep, budget - self.calls):
            indices = np.indices(self.shape).reshape(len(self.shape), -1).T
            tol = max(_SVD_SHARE * self._target / self._rms, 1e-15)
            train = self._samples.expand(tt_svd([self._samples(indices)], self.shape, tol))
        else:
            # Before the first round the error is unknown, and taken as one fall from the rms.
            best_case = _EXPECTED_FALL * min(self.error, _EXPECTED_FALL * self._rms)
            tol = max(max(_SWEEP_SHARE * self._target, best_case) / self._rms, 2e-15)
            train = self._index_sets.sweep(self._samples, self.plan.prefixes, tol, budget, rng)
        inverses = [linalg.inv(matrix) for matrix in _vandermonde_matrices(self.shape)]
        return transformed(train, inverses)

    def _test(self, coefficients: TensorTrain) -> None:
        """Measure the error, and have the next sweep pass near the worst test point."""
        held_out = self._held_out
        residuals = _evaluate(coefficients, held_out.unit) - held_out.values
        squares = held_out.weights * (residuals**2).sum(axis=1)
        self.error = math.sqrt(squares.sum())
        worst = held_out.unit[squares.argmax()]
        nearest_node = [
            np.abs(leja_nodes(axis)[:size] - worst[axis]).argmin()
            for axis, size in enumerate(self.shape)
        ]
        self._index_sets.enrich(np.array(nearest_node))

    def _larger_plans(self, coefficients: TensorTrain) -> list[Plan]:
        """More nodes where the last coefficients are large; more prefixes if they are not."""
        tails = _tails(coefficients)
        needs_nodes = tails > max(_TAIL_SHARE * tails.max(), _NEGLIGIBLE_SHARE * self._target)
        needs_rank = self.error > np.linalg.norm(tails)
        plans = []
        for factor in _GROWTH_FACTORS:
            grown = np.minimum(np.ceil(factor * np.array(self.shape)), _MOST_NODES)
            shape = tuple(int(size) for size in np.where(needs_nodes, grown, self.shape))
            prefixes = math.ceil(factor * self.plan.prefixes) if needs_rank else self.plan.prefixes
            plans.append(Plan(shape, prefixes))
        return plans


def _has_stalled(errors: list[float]) -> bool:
    best_before = min(errors[:-_STALL_ROUNDS], default=math.inf)
    return min(errors[-_STALL_ROUNDS:]) > _STALL_SHARE * best_before


def _tails(coefficients: TensorTrain) -> Array:
    """For each axis, the norm of the coefficients of its highest degrees."""
    tails = []
    for mode, size in enumerate(coefficients.shape[1:], 1):
        degrees = 2 if size > 3 else 1  # two, since a symmetric function lacks every other one
        core = coefficients.orthogonalized(mode).cores[mode]
        tails.append(np.linalg.norm(core[:, -degrees:]))
    return np.array(tails)


def _evaluate(coefficients: TensorTrain, unit: Array) -> Array:
    """The polynomials' (B, n_0) values at (B, D) points."""
    first, *cores = coefficients.cores
    vectors = np.ones((len(unit), 1))
    for core, column in zip(reversed(cores), unit.T[::-1], strict=True):
        outer = _legendre(column, core.shape[1])[:, :, None] * vectors[:, None]
        vectors = outer.reshape(len(unit), -1) @ core.reshape(len(core), -1).T
    return np.asarray(vectors @ first[0].T)


def _points(indices: Indices) -> Array:
    return np.column_stack([leja_nodes(axis)[column] for axis, column in enumerate(indices.T)])


def _legendre(unit: Array, size: int) -> Array:
    """(B, size): the first Legendre polynomials, orthonormal on [0, 1]."""
    return np.asarray(legvander(2 * unit - 1, size - 1) * np.sqrt(2 * np.arange(size) + 1))


def _vandermonde_matrices(shape: tuple[int, ...]) -> list[Array]:
    """For each axis, the matrix from coefficients to values at the nodes."""
    return [_legendre(leja_nodes(axis)[:size], size) for axis, size in enumerate(shape)]

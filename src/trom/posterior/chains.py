"""From the minima to converged chains, with nothing for the user to tune.

The warm-up tempers a population of particles from the whole box to the posterior (sequential Monte
Carlo), and fits the proposal to them at each stage. A hot ridge is thick and easy to follow, so
the particles find all of it. The Gaussians at the minima are always part of the proposal, so a
narrow mode that the particles have missed is still found, and weighed. The proposal is then
frozen, and the chains are plain Metropolis-Hastings chains.

"The acceptance" is that of independence moves, which says how well the proposal fits.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.fitting.outcome import Estimates
from trom.posterior.density import Density, laplace
from trom.posterior.diagnostics import ess_and_rhat
from trom.posterior.mixture import Components, fitted, mixture_of
from trom.posterior.moves import Moves, Walk, walk
from trom.posterior.quadratic import NO_QUADRATIC, fit_quadratic

RHAT_LIMIT = 1.01  # as Vehtari et al. (2021) advise

_EFFECTIVE_SHARE = 0.3  # of the particles, that a stage of tempering leaves
_GOOD_ACCEPTANCE = 0.6  # below it the proposal gets more components
_FINE_ACCEPTANCE = 0.85  # above it steps on a quadratic would gain nothing
_PCN_ACCEPTANCE = 0.45  # at which the length of pCN steps aims
_MOST_COMPONENTS = 48  # more would cost more in each step than a surrogate does
_POINTS_PER_NUMBER = 8  # for each number that describes the mixture, lest it fit their noise
_MODES_SHARE = 0.05  # of the proposal: enough to visit every mode, and little waste otherwise
_MOST_THINNING = 64  # beyond it, a warning serves the user better than the wait
_WORK_OF_A_STEP = 1500  # on the quadratic, in the surrogate's multiplications
_MOST_CHEAP_STEPS = 16  # for each exact one; by then the point has forgotten where it was
_MOST_POINTS_TO_LEARN = 8000  # more would hardly change the mixture


class Chains(NamedTuple):
    points: Array  # (chains, draws, free axes) in the unit cube
    ess: Array
    rhat: Array


class _Population:
    """The particles, and the proposal that is learnt from them."""

    def __init__(self, density: Density, minima: Estimates, rng: np.random.Generator) -> None:
        region = density.problem.region
        free = density.target.free
        self.dim = len(free)
        self.moves = Moves(inverse_temperature=0.0, pcn_step=0.5, independence_share=0.7)
        self.acceptance = 1.0
        self._density = density
        self._modes = density.modes(minima)
        self._rng = rng
        self._widths = (region.upper - region.lower)[free]
        self._quadratic = NO_QUADRATIC
        self._components: Components | None = None

        count = 200 + 30 * self.dim
        self.particles = region.lower[free] + self._widths * rng.random((count, self.dim))
        self.learn(self.particles)
        self._last = self.walk(self.particles, records=1, thin=0)

    def temper(self) -> None:
        """Lower the temperature, and resample the particles from all points of their last walk."""
        points = self._last.points.reshape(-1, self.dim)
        energies = self._last.energies.ravel() - self._last.energies.min()
        before = self.moves.inverse_temperature
        step = _tempering_step(energies, 1 - before)
        self.moves = self.moves._replace(inverse_temperature=min(before + step, 1.0))
        cumulative = np.cumsum(np.exp(-step * energies))

        def resampled(count: int) -> Array:
            shares = (self._rng.random() + np.arange(count)) / count
            return points[np.searchsorted(cumulative, shares * cumulative[-1])]

        self.particles = resampled(len(self.particles))
        self.learn(resampled(max(len(points) // 2, len(self.particles))))

    def learn(self, points: Array) -> None:
        """Fit the proposal to the points, with more components if it has been poor."""
        count = len(self._components.weights) if self._components else 1
        if self.acceptance < _GOOD_ACCEPTANCE:
            numbers = self.dim * (self.dim + 3) // 2  # of a mean and a covariance
            affordable = min(len(points) // (_POINTS_PER_NUMBER * numbers), _MOST_COMPONENTS)
            count = max(count, min(2 * count, affordable))
        self._components = fitted(points, self._components, count)
        at_modes = laplace(self._modes, self.moves.inverse_temperature, self._widths)
        self._mixture = mixture_of(self._components.joined(at_modes, _MODES_SHARE))

    def use_quadratic(self, wanted: bool) -> None:
        """Take most steps on a quadratic from now on, if it is wanted and one is faithful."""
        self._quadratic = NO_QUADRATIC
        if wanted:
            points = self._last.points.reshape(-1, self.dim)
            self._quadratic = fit_quadratic(self._density, points, self._rng)
        steps = 0
        if self._quadratic is not NO_QUADRATIC:
            # The quadratic gets as much time as the surrogate, and enough steps for a few to count.
            surrogate = self._density.surrogate
            work = surrogate.order * sum(core[:, 0].size for core in surrogate.cores)
            steps = max(int(work / _WORK_OF_A_STEP), self.steps_for(2.5))
            steps = min(max(steps, 2), _MOST_CHEAP_STEPS)
        self.moves = self.moves._replace(cheap_steps=steps)

    def steps_for(self, accepted: float) -> int:
        """How many steps it takes until so many independence moves are accepted."""
        return int(accepted / max(self.acceptance, 0.01))

    def explore(self) -> Array:
        """Points from a walk on the quadratic alone. They are nearly free. No particle moves."""
        found = self.walk(self.particles, 8, 6, self.moves._replace(cheap_only=True))
        self.acceptance = found.independence_acceptance
        return found.points.reshape(-1, self.dim)

    def move(self, records: int) -> Array:
        """Move the particles, adapt the moves, and return the points that were passed."""
        thin = 1 if self.moves.cheap_steps else min(max(self.steps_for(0.6), 1), 4)
        self._last = self.walk(self.particles, records, thin)
        self.particles = self._last.points[:, -1]
        self.acceptance = self._last.independence_acceptance
        growth = np.exp(2 * (self._last.pcn_acceptance - _PCN_ACCEPTANCE))
        self.moves = self.moves._replace(
            pcn_step=float(np.clip(self.moves.pcn_step * growth, 1e-3, 1)),
            independence_share=min(0.2 + self.acceptance, 0.9),
        )
        return self._last.points.reshape(-1, self.dim)

    def walk(self, starts: Array, records: int, thin: int, moves: Moves | None = None) -> Walk:
        moves = moves or self.moves
        return walk(
            self._density, self._mixture, self._quadratic, moves, starts, records, thin, self._rng
        )


def run_chains(
    density: Density,
    minima: Estimates,
    chains: int,
    draws: int,
    rng: np.random.Generator,
    insist: bool,
) -> Chains:
    """If it is to `insist`, poor chains are run again with a better proposal and more thinning."""
    population = _warm_up(density, minima, rng)
    thin = 1
    if not population.moves.cheap_steps:
        thin = int(np.clip(round(1.2 / max(population.acceptance, 0.01)), 1, 8))
    while True:
        starts = population.particles[rng.choice(len(population.particles), chains)]
        points = population.walk(starts, draws, thin).points
        ess, rhat = ess_and_rhat(points)
        is_good = ess.min() >= chains * draws / 10 and rhat.max() <= RHAT_LIMIT
        if is_good or thin == _MOST_THINNING or not insist:
            return Chains(points, ess, rhat)
        # Chains linger where the proposal is too thin, so their draws teach it most.
        spacing = max(1, chains * draws // _MOST_POINTS_TO_LEARN)
        lingering = points.reshape(-1, population.dim)[::spacing]
        for _ in range(2):
            population.learn(np.vstack([lingering, population.move(16)]))
        population.use_quadratic(thin < 4)  # After that it may be the cause of the trouble.
        thin = min(2 * thin, _MOST_THINNING)


def _warm_up(density: Density, minima: Estimates, rng: np.random.Generator) -> _Population:
    population = _Population(density, minima, rng)
    while population.moves.inverse_temperature < 1:
        population.temper()
        is_poor = population.acceptance <= _GOOD_ACCEPTANCE
        population.move(max(3, 32 // population.dim) if is_poor else 3)
    population.use_quadratic(population.acceptance < _FINE_ACCEPTANCE)
    for _ in range(4):
        before = population.acceptance
        population.learn(
            population.explore() if population.moves.cheap_steps else population.move(8)
        )
        has_stalled = before < population.acceptance < 1.05 * before
        if population.acceptance > _GOOD_ACCEPTANCE or has_stalled:
            break
    return population


def _tempering_step(energies: Array, most: float) -> float:
    """The largest step that leaves enough effective particles, to within a factor of 1.2."""
    step = min(most, 5 / (np.quantile(energies, 0.05) + 1e-300))  # surely too large, or the last
    while True:
        weights = np.exp(-step * energies)
        if weights.sum() ** 2 >= _EFFECTIVE_SHARE * len(weights) * (weights @ weights):
            return step
        step /= 1.2

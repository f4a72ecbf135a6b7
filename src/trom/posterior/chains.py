"""From the minima to converged chains, with nothing for the user to tune.

The warm-up cools a crowd of walkers from the whole box to the posterior (sequential Monte Carlo), and fits the proposal
to the crowd at each stage. A hot ridge is thick and easy to follow, so the crowd finds all of it. The Gaussians at the
minima are always part of the proposal, so a narrow mode that the crowd has missed is still found, and weighed.
The proposal is then frozen, and the chains are plain Metropolis-Hastings chains.
"""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array
from trom.fitting.outcome import Estimates
from trom.posterior.density import Density, laplace
from trom.posterior.diagnostics import ess_and_rhat
from trom.posterior.mixture import Components, Mixture, fitted, mixture_of
from trom.posterior.moves import Gait, Walk, walk
from trom.posterior.sketch import NO_SKETCH, sketch_of

_SURVIVORS = 0.3  # the effective share of the crowd after a stage of cooling
_MOST_COMPONENTS, _POINTS_PER_NUMBER = 48, 8
_GOOD_RATE = 0.6  # of accepted jumps, below which the proposal gets more components
_FINE_RATE = 0.85  # above which a sketch would gain nothing
_MINIMA_SHARE = 0.05
_MOST_THINNING = 64
_WORK_OF_A_STEP = 1500  # on the sketch, in the surrogate's multiplications; both get about the same time
_MOST_ROUGH, _REHEARSAL = 16, 6
RHAT_LIMIT = 1.01


class Chains(NamedTuple):
    points: Array  # (chains, draws, free axes) in the unit cube
    ess: Array
    rhat: Array


class _Crowd:
    def __init__(self, density: Density, minima: Estimates, rng: np.random.Generator) -> None:
        region, free = density.setup.region, density.target.free
        self._density, self._minima, self._rng = density, density.near_minima(minima), rng
        self._widths, self.dim = (region.ceiling - region.floor)[free], len(free)
        self.walkers = region.floor[free] + self._widths * rng.random((200 + 30 * self.dim, self.dim))
        self.gait, self.jump_rate = Gait(0.0, 0.5, 0.7), 1.0
        self._sketch = NO_SKETCH
        self._components: Components | None = None
        self.learn(self.walkers)
        self.last = self.walk(self.walkers, 1, 0)

    def cool(self) -> None:
        """Lower the temperature, and draw the new crowd from all points that the old one passed, by their weights."""
        points, energies = self.last.points.reshape(-1, self.dim), self.last.energies.ravel() - self.last.energies.min()
        step = _cooling_step(energies, 1 - self.gait.heat)
        self.gait = self.gait._replace(heat=min(self.gait.heat + step, 1.0))
        shares = np.cumsum(np.exp(-step * energies))

        def drawn(count: int) -> Array:
            return points[np.searchsorted(shares, (self._rng.random() + np.arange(count)) / count * shares[-1])]

        self.walkers = drawn(len(self.walkers))
        self.learn(drawn(max(len(points) // 2, len(self.walkers))))

    def learn(self, points: Array) -> None:
        count = len(self._components.weights) if self._components else 1
        affordable = min(len(points) // (_POINTS_PER_NUMBER * self.dim * (self.dim + 3) // 2), _MOST_COMPONENTS)
        if self.jump_rate < _GOOD_RATE:
            count = max(count, min(2 * count, affordable))
        self._components = fitted(points, self._components, count)
        at_minima = laplace(self._minima, self.gait.heat, self._widths)
        self._mixture: Mixture = mixture_of(self._components.joined(at_minima, _MINIMA_SHARE))

    def sketch(self, wanted: bool) -> bool:
        """Take most steps on a sketch of the energy from now on, if it is wanted and a faithful one is found."""
        points = self.last.points.reshape(-1, self.dim)
        self._sketch = sketch_of(self._density, points, self._rng) if wanted else NO_SKETCH
        work = sum(core.size // core.shape[1] for core in self._density.surrogate.cores) * self._density.surrogate.order
        steps = int(np.clip(max(work / _WORK_OF_A_STEP, 2.5 / max(self.jump_rate, 0.01)), 2, _MOST_ROUGH))
        self.gait = self.gait._replace(rough_steps=steps if len(self._sketch.centre) else 0)
        return self.gait.rough_steps > 0

    def rehearse(self) -> Array:
        """Points from a walk on the sketch alone. They are nearly free, and the walkers stay where they are."""
        rough = self.gait._replace(rough_only=True)
        walked = walk(self._density, self._mixture, self._sketch, rough, self.walkers, 8, _REHEARSAL, self._rng)
        self.jump_rate = walked.jump_rate
        return walked.points.reshape(-1, self.dim)

    def move(self, records: int) -> Array:
        """Walk on, adapt the gait, and return the points that were passed."""
        self.last = self.walk(
            self.walkers, records, 1 if self.gait.rough_steps else int(np.clip(0.6 / max(self.jump_rate, 0.01), 1, 4))
        )
        self.walkers, self.jump_rate = self.last.points[:, -1], self.last.jump_rate
        stride = float(np.clip(self.gait.stride * np.exp(2 * (self.last.stride_rate - 0.45)), 1e-3, 1))
        self.gait = self.gait._replace(stride=stride, jump_share=min(0.2 + self.jump_rate, 0.9))
        return self.last.points.reshape(-1, self.dim)

    def walk(self, starts: Array, records: int, thin: int) -> Walk:
        return walk(self._density, self._mixture, self._sketch, self.gait, starts, records, thin, self._rng)


def run_chains(
    density: Density, minima: Estimates, chains: int, draws: int, rng: np.random.Generator, insist: bool
) -> Chains:
    """If it is to `insist`, poor chains are run again with a better proposal and more thinning."""
    crowd = _Crowd(density, minima, rng)
    while crowd.gait.heat < 1:
        crowd.cool()
        crowd.move(3 if crowd.jump_rate > _GOOD_RATE else max(3, 32 // crowd.dim))
    is_sketched = crowd.sketch(crowd.jump_rate < _FINE_RATE)
    for _ in range(4):
        before = crowd.jump_rate
        crowd.learn(crowd.rehearse() if is_sketched else crowd.move(8))
        if crowd.jump_rate > _GOOD_RATE or before < crowd.jump_rate < 1.05 * before:
            break
    thin = 1 if is_sketched else int(np.clip(round(1.2 / max(crowd.jump_rate, 0.01)), 1, 8))
    while True:
        starts = crowd.walkers[rng.choice(len(crowd.walkers), chains)]
        points = crowd.walk(starts, draws, thin).points
        ess, rhat = ess_and_rhat(points)
        if (ess.min() >= chains * draws / 10 and rhat.max() <= RHAT_LIMIT) or thin == _MOST_THINNING or not insist:
            return Chains(points, ess, rhat)
        # Chains linger where the proposal is too thin, so their draws teach it most.
        for _ in range(2):
            crowd.learn(
                np.vstack([points.reshape(-1, crowd.dim)[:: max(1, points.size // crowd.dim // 8000)], crowd.move(16)])
            )
        crowd.sketch(thin < 4)
        thin = min(2 * thin, _MOST_THINNING)


def _cooling_step(energies: Array, most: float) -> float:
    """The largest step that leaves enough of the crowd, to within a factor of 1.2."""

    def is_gentle(step: float) -> bool:
        weights = np.exp(-step * energies)
        return bool(weights.sum() ** 2 >= _SURVIVORS * len(weights) * (weights @ weights))

    step = min(most, 5 / (np.quantile(energies, 0.05) + 1e-300))
    while not is_gentle(step):
        step /= 1.2
    return step

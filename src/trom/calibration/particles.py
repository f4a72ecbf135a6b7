"""Sequential Monte Carlo on an energy that is cheap to evaluate."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Mask
from trom.calibration.proposal import Proposal, proposal_for

Energy = Callable[[Array], Array]

_SURVIVORS = 0.4  # the effective share of the particles after a stage of tempering
_GOOD_RATE = 0.45  # of accepted independence moves, below which the proposal gains components
_MOST_COMPONENTS = 8
_MOST_STAGES = 25
_STILL_SPREADING = 1.15  # the growth of a variance, beyond what chance gives
_MOST_SPREADINGS = 10
_CREEPING_MOVES = 6  # each may add only 5% to the variance


class Particles:
    """Draws from exp(-energy) in the unit cube, each of which is a Metropolis-Hastings chain.

    They start as draws from the `guess`, and are led to their own density through geometric means
    of the two.
    """

    def __init__(
        self, energy: Energy, guess: Proposal, count: int, rng: np.random.Generator
    ) -> None:
        self.proposal = guess
        self.acceptance = 1.0  # of the last independence move
        self.points = draws_inside(guess, 2 * count, rng)
        self._rng = rng
        self._step_size = 0.5
        self._share = 0.0  # of the way from the guess to the energy
        self._energy = lambda points: (
            self._share * energy(points) + (1 - self._share) * guess.energy(points)
        )
        for stage in range(1, _MOST_STAGES + 1):
            gaps = energy(self.points) - guess.energy(self.points)
            gaps -= gaps.min()
            rest = 1 - self._share
            step = rest if stage == _MOST_STAGES else _gentle_step(gaps, rest)
            self._share += step
            self.points = _resampled(self.points, np.exp(-step * gaps), count, rng)
            self.energies = self._energy(self.points)
            self._learn_and_move()
            if step == rest:
                break
        self._energy = energy
        self._spread_out(1)

    def fill_ridge(self) -> None:
        """A bend holds only just beyond the particles, so they creep along a thin curved ridge."""
        if self.proposal.shear:
            self._spread_out(_CREEPING_MOVES)

    def move(self) -> float:
        """An independence move and a local one. Returns the acceptance rate of the second."""
        self.acceptance = self._try(self.proposal.draw(len(self.points), self._rng))
        return self._try(self.proposal.step(self.points, self._step_size, self._rng))

    def log_mass(self) -> float:
        """Of exp(-energy), but for a constant: a lower bound, close if the proposal is good."""
        return float(np.mean(self.proposal.energy(self.points) - self.energies))

    def _spread_out(self, moves: int) -> None:
        """Move on while the cloud grows, as it does along a ridge of which it knew only a part."""
        for _ in range(_MOST_SPREADINGS):
            before = self.points.var(axis=0)
            for _ in range(moves):
                self._learn_and_move()
            if (self.points.var(axis=0) <= _STILL_SPREADING * before).all():
                break

    def _learn_and_move(self) -> None:
        count = len(self.proposal.components.weights)
        is_poor = self.acceptance < _GOOD_RATE
        count = int(np.clip(2 * count if is_poor else count, 2, _MOST_COMPONENTS))
        self.proposal = proposal_for(self.points, count, self.proposal)
        for _ in range(1 + is_poor):
            rate = self.move()
            self._step_size = float(np.clip(self._step_size * np.exp(2 * (rate - 0.4)), 1e-3, 1))

    def _try(self, trials: Array) -> float:
        rows = np.flatnonzero(is_inside(trials))
        if not len(rows):
            return 0.0
        trials = trials[rows]
        energies = self._energy(trials)
        gain = self.energies[rows] - energies
        gain += self.proposal.energy(trials) - self.proposal.energy(self.points[rows])
        accepted = gain > -self._rng.exponential(size=len(rows))
        self.points[rows[accepted]] = trials[accepted]
        self.energies[rows[accepted]] = energies[accepted]
        return float(accepted.sum() / len(self.points))


def is_inside(points: Array) -> Mask:
    return np.all((points >= 0) & (points <= 1), axis=1)


def draws_inside(proposal: Proposal, count: int, rng: np.random.Generator) -> Array:
    """In a corner of many faces hardly any lie inside. Then the rest are mirrored into the cube."""
    points = np.empty((0, proposal.components.means.shape[1]))
    for _ in range(20):
        drawn = proposal.draw(2 * count, rng)
        points = np.vstack([points, drawn[is_inside(drawn)]])
        if len(points) >= count:
            break
    return np.vstack([points, 1 - np.abs(1 - drawn % 2)])[:count]


def _gentle_step(gaps: Array, most: float) -> float:
    """The largest step that leaves enough of the particles, to within a factor of 1.3."""
    step = min(most, 5 / (np.quantile(gaps, 0.1) + 1e-300))
    while True:
        weights = np.exp(-step * gaps)
        if weights.sum() ** 2 >= _SURVIVORS * len(weights) * (weights @ weights):
            return step
        step /= 1.3


def _resampled(points: Array, weights: Array, count: int, rng: np.random.Generator) -> Array:
    shares = np.cumsum(weights)
    return points[np.searchsorted(shares, (rng.random() + np.arange(count)) / count * shares[-1])]

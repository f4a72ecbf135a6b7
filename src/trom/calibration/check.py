"""The posterior that the searches have found, and its check on the true model."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.calibration.particles import Particles, is_inside
from trom.calibration.search import Search

# The share of the draws that weights for the true model would leave effective. At 0.94 the energy
# is off by 0.25, which moves a distribution function by at most 0.1.
GOOD_AGREEMENT = 0.94

_PARTICLES = 1000
_MOST_THINNING = 6
_TWIN_OFFSET = 0.1  # of the way to a draw: near enough that only jitter tells the twins apart


class Verdict(NamedTuple):
    agreement: float
    jitter: float  # of one output, in deviations of the noise
    checked: int  # the draws at which the model ran
    failed: int  # and those at which it did not

    @property
    def has_passed(self) -> bool:
        return self.agreement >= GOOD_AGREEMENT and self.checked >= max(3, 2 * self.failed)


class Modes:
    """Untempered particles for each search, and the share of the posterior that each one holds."""

    def __init__(self, searches: list[Search], rng: np.random.Generator) -> None:
        self.emulators = [search.emulator for search in searches]
        self.minimum = searches[0].minima.points[0]
        self.particles = [
            Particles(search.emulator.energy, search.guess, _PARTICLES, rng) for search in searches
        ]
        for particles in self.particles:
            particles.fill_ridge()
        self.shares = np.ones(1)
        if len(searches) > 1:
            log_masses = np.array([self._log_mass(mode, rng) for mode in range(len(searches))])
            self.shares = np.exp(log_masses - np.logaddexp.reduce(log_masses))
        self._owners = np.empty(0, np.int64)

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """(count, D): a short walk of each particle, one after the other."""
        length = -(-count // _PARTICLES)
        walks = []
        sizes = np.diff(np.round(_PARTICLES * self.shares.cumsum()), prepend=0).astype(int)
        for particles, size in zip(self.particles, sizes, strict=True):
            moves = int(np.clip(0.4 / (particles.acceptance + 0.01), 1, _MOST_THINNING))
            steps = []
            for _ in range(length):
                for _ in range(moves):
                    particles.move()
                steps.append(particles.points.copy())
            walks.append(rng.permutation(np.stack(steps, axis=1))[:size])
        return np.concatenate(rng.permutation(np.concatenate(walks)))[:count]

    def points_to_check(self, count: int, rng: np.random.Generator) -> Array:
        """The minimum, a twin beside it, and draws."""
        places = (rng.random() + np.arange(count - 2)) / (count - 2)
        self._owners = np.concatenate([[0, 0], np.searchsorted(self.shares.cumsum()[:-1], places)])
        chosen = zip(self._owners, rng.choice(_PARTICLES, count, replace=False), strict=True)
        points = np.array([self.particles[owner].points[row] for owner, row in chosen])
        points[0] = self.minimum
        # The straight way to a draw may leave a curved ridge, or lead to another mode. The
        # regression's error there would pass for jitter, and excuse any error at the draws.
        twins = self.minimum + _TWIN_OFFSET * (points[1:] - self.minimum)
        points[1] = twins[self.emulators[0].errors(twins).argmin()]
        return points

    def rows_of(self, mode: int, rows: Indices) -> Indices:
        """Those calls of the check that fell to this mode."""
        return rows[self._owners == mode]

    def judge(self, rows: Indices) -> Verdict:
        """Compare the calls at `points_to_check` with what was predicted for them."""
        calls = self.emulators[0].calls
        predicted = np.empty((len(rows), calls.residuals.shape[1]))
        for mode, emulator in enumerate(self.emulators):
            own = self._owners == mode
            predicted[own] = emulator.interpolate(calls.residuals, calls.points[rows[own]])
        ran = calls.ran[rows]
        draws = 2 + np.flatnonzero(ran[2:])
        failed = len(rows) - 2 - len(draws)
        if len(draws) < 2:
            return Verdict(0.0, 0.0, len(draws), failed)
        actual = calls.residuals[rows]
        energies = [
            calls.data_energy(one[draws] ** 2 @ calls.members) for one in (actual, predicted)
        ]
        variance = float(np.var(energies[0] - energies[1], ddof=1))

        # Jitter scatters the true energies, but is no error of the posterior. The factors 2 and 3
        # allow for the chance in so few calls.
        factors = self.emulators[0].factors
        errors = factors * (actual - predicted)
        jitter = (errors[0] - errors[1]) / np.sqrt(2) if ran[:2].all() else 0 * factors
        effects = factors * predicted[draws] * jitter
        scatter = np.maximum(np.sum(effects**2, axis=1), np.sum(effects, axis=1) ** 2).mean()
        # Where that hides the error of the energy, the error of the residuals stands in for it.
        unexplained = np.mean(np.sum(errors[draws] ** 2, axis=1)) - 3 * jitter @ jitter
        variance = max(variance - 2 * scatter, min(variance, unexplained), 0)
        size = np.sqrt(jitter @ jitter / calls.likelihood.counts[0])
        return Verdict(float(np.exp(-variance)), float(size), len(draws), failed)

    def _log_mass(self, mode: int, rng: np.random.Generator) -> float:
        """By importance sampling, but for a constant that all modes share."""
        proposal = self.particles[mode].proposal
        points = proposal.draw(8 * _PARTICLES, rng)
        points = points[is_inside(points)]
        gaps = proposal.energy(points) - self.emulators[mode].energy(points)
        return float(np.logaddexp.reduce(gaps))

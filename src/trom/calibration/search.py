"""One population of particles, which follows the data from its first calls to a posterior."""

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.calibration.calls import Calls
from trom.calibration.emulator import Emulator
from trom.calibration.minima import descend
from trom.calibration.particles import Particles, draws_inside, is_inside
from trom.calibration.proposal import Proposal, gaussian, proposal_for

# Calls are placed in a posterior of at least this many times the variance, so that the tails of
# the true one lie among them.
_LEAST_TEMPERATURE = 1.5
_TRAINING_CALLS = 14  # times D + 1; more take time, and bring in what is too far away to matter
_MOST_TRAINING_CALLS = 300
_CANDIDATES = 250


class Search:
    """It sees only the calls in `rows`, so that searches can be independent of each other.

    `update` sets these:

    emulator, minima, particles: the regression, its minima and draws from its tempered posterior.
    temperature: grows with the regression's error, so that a poor one gives a wide posterior.
    error: the root mean square of the energy's expected error at the particles.
    gain: by how much the emulator's minimum lies below the best call.
    """

    def __init__(self, calls: Calls, rows: Indices, guess: Proposal, cloud: Array) -> None:
        self.calls = calls
        self.rows = rows
        self.guess = guess
        self.cloud = cloud  # draws from the guess
        self.has_new_calls = True
        self.temperature = np.inf
        self.history: list[int] = []  # the best call at each update
        self.finds = 1  # the searches that ended here, and were merged into this one
        self.probes: list[Array] = []  # the rivals that were tried, by round
        self._starts = np.empty((0, calls.dim))
        self._settings: Array | None = None

    @property
    def best(self) -> int:
        return int(self.rows[self.calls.energies[self.rows].argmin()])

    @property
    def energy(self) -> float:
        return float(self.calls.energies[self.best])

    @property
    def is_near(self) -> bool:
        """Whether its best call is within about the posterior's own width of its minimum."""
        return self.temperature == _LEAST_TEMPERATURE and self.gain < 2 * self.calls.dim + 4

    @property
    def is_located(self) -> bool:
        """Whether it has reached its minimum, or gets no further."""
        recent = self.calls.energies[self.history[-7:]]
        has_stalled = len(recent) == 7 and recent[0] - recent[-1] < 1
        is_known = self.emulator.errors(self.minima.points[:1])[0] < 0.3
        return bool(has_stalled or (self.is_near and is_known and self.gain < 1))

    def add(self, rows: Indices) -> None:
        self.rows = np.union1d(self.rows, rows)
        self.has_new_calls |= len(rows) > 0

    def update(self, rng: np.random.Generator) -> None:
        self.has_new_calls = False
        dim = self.calls.dim
        self.history.append(self.best)
        self.emulator = self.regress()
        self._settings = self.emulator.process.settings
        self.temperature = max(_LEAST_TEMPERATURE, self.emulator.typical_error / dim)
        starts = np.vstack([self.calls.points[self.emulator.rows[:3]], self._starts, *self.probes])
        self.minima = descend(self.emulator, starts, self.temperature)
        self._starts = self.minima.points[self.minima.energies < self.minima.energies[0] + 8][:4]
        pair = np.vstack([self.calls.points[self.best], self.minima.points[0]])
        self.gain = float(np.subtract(*self.emulator.energy(pair)))

        self.particles = Particles(self._tempered, self._next_guess(rng), 200 + 30 * dim, rng)
        if self.is_near:
            self.particles.fill_ridge()
        self.guess = self.particles.proposal
        self.cloud = self.particles.points
        # An error that all particles share does not change the posterior.
        covariance = self.emulator.process.covariance(rng.permutation(self.cloud)[:_CANDIDATES])
        variances = np.diag(covariance) - 2 * covariance.mean(axis=1) + covariance.mean()
        errors = np.minimum(self.emulator.error_at(np.maximum(variances, 0)), 1.5)
        self.error = float(np.sqrt(np.mean(errors**2)))

    def propose(self, count: int, rng: np.random.Generator) -> Array:
        """The minimum, and those particles that most reduce the variance at the others."""
        particles = rng.permutation(np.unique(self.cloud, axis=0))[:_CANDIDATES]
        candidates = np.vstack([self.minima.points[:1], particles])
        if self.emulator.has_jitter and self.is_near:  # it disturbs a long baseline least
            centre = candidates[0]
            farther = [centre + stretch * (particles[:100] - centre) for stretch in (3, 8)]
            outer = np.vstack(farther)
            outer = outer[is_inside(outer)]
            candidates = np.vstack([candidates, outer[~self.emulator.fails(outer)]])
        covariance = self.emulator.process.covariance(candidates)
        nugget = self.emulator.process.nuggets.min()
        chosen: list[int] = []
        for _ in range(min(count, len(candidates))):
            variances = np.maximum(np.diag(covariance), 0) + nugget
            scores = covariance[:, : len(particles) + 1].var(axis=1) / variances
            scores[[0, *chosen]] = -1
            row = 0 if not chosen and self.gain > 0.1 else int(scores.argmax())
            chosen.append(row)
            covariance -= np.outer(covariance[row], covariance[row] / variances[row])
        return candidates[chosen]

    def rivals(self, starts: Array) -> Array:
        """Minima of the emulator, away from the particles, at which the model may fit as well."""
        minima = descend(self.emulator.without_caution(), starts, 1.0).points
        is_elsewhere = self.guess.distances(minima) > 10 * self.calls.dim + 20
        is_elsewhere &= self.emulator.errors(minima) > 0.5
        is_elsewhere &= ~self.emulator.fails(minima)
        return minima[is_elsewhere & self.emulator.could_fit(minima)]

    def would_hold(self, points: Array) -> Mask:
        """Which points would lie within the posterior, if the model ran there."""
        is_near = self.guess.distances(points) < 4 * self.calls.dim + 12
        energies = self.emulator.energy(points, shuns_failures=False)
        return is_near & (energies < self.energy + self.calls.dim / 2 + 3)

    def absorb(self, other: "Search") -> None:
        self.rows = np.union1d(self.rows, other.rows)
        self.finds += other.finds

    def linear_changes(self, rows: Indices) -> tuple[Array, Array]:
        """How the residuals at these calls differ from the best's: linearised, and in truth."""
        calls = self.calls
        centre = calls.points[self.best]
        slopes = self.emulator.slopes(calls.residuals, centre, 0.25)
        linear = (calls.points[rows] - centre) @ slopes
        actual = calls.residuals[rows] - calls.residuals[self.best]
        return linear * self.emulator.factors, actual * self.emulator.factors

    def _tempered(self, points: Array) -> Array:
        return self.emulator.energy(points, self.temperature)

    def _next_guess(self, rng: np.random.Generator) -> Proposal:
        """The last particles, and Laplace's approximation at each minimum that they do not hold."""
        dim = self.calls.dim
        strays = np.flatnonzero(self.guess.distances(self._starts) > 3 * dim + 6)
        if not len(strays):
            return self.guess.widened(1.5)
        pool = [self.cloud]
        for stray in strays:
            laplace = gaussian(self._starts[stray], self.minima.covariances()[stray])
            pool.append(draws_inside(laplace, len(self.cloud) // (2 * len(strays)), rng))
        return proposal_for(np.vstack(pool), 4).widened(1.5)

    def regress(self) -> Emulator:
        """On the calls that fit well, and the nearest of the others."""
        calls = self.calls
        unit = calls.dim + 1
        rows = self.rows[calls.ran[self.rows]]
        rows = rows[np.argsort(calls.energies[rows], kind="stable")]
        excess = calls.energies[rows] - calls.energies[rows[0]]
        plausible = int(np.sum(excess < _LEAST_TEMPERATURE * (calls.dim + 4)))
        matter = np.arange(len(rows)) < max(plausible, 3 * unit // 2)
        distances = self.guess.distances(calls.points[rows])
        if self.temperature == _LEAST_TEMPERATURE:  # a poor fit among the particles is a lesson
            matter |= distances < calls.dim + 2
        distances[matter] = 0
        size = max(_TRAINING_CALLS * unit, min(matter.sum() + 4 * unit, _MOST_TRAINING_CALLS))
        near = np.sort(np.argsort(distances, kind="stable")[:size])
        return Emulator(calls, rows[near], matter[near], _whitener(self.cloud), self._settings)


def _whitener(points: Array) -> Array:
    """Offsets times this matrix have unit covariance."""
    _, lengths, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    return axes.T * np.sqrt(len(points)) / np.maximum(lengths, 1e-7 * lengths.max() + 1e-15)

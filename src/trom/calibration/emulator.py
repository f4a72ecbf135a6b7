"""A stand-in for the model near some calls: a regression of the whole vector of residuals.

The residuals are smooth where their sum of squares is a narrow valley, so they take far fewer calls
to learn. The regression's own variance tells explored from unexplored.
"""

import copy

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.calibration.calls import Calls
from trom.calibration.process import Process, Training

_CAUTION = 0.25  # the share of the expected squared error that is added to the misfit
_FELT_JITTER = 0.2  # in the energy
_FORBIDDEN = 1e4  # the energy added where the model fails


class Emulator:
    """Of the calls in `rows`, the best first. Errors are measured at those that `matter`."""

    def __init__(
        self, calls: Calls, rows: Indices, matter: Mask, whitener: Array, settings: Array | None
    ) -> None:
        self.calls = calls
        self.rows = rows
        self._caution = _CAUTION
        self.whitener = whitener
        blocks = [_compressed(calls.residuals[np.ix_(rows, group)]) for group in calls.members.T]
        self._best_squares = np.array([block[0] @ block[0] for block in blocks])
        groups = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])
        precisions = _precisions(calls, self._best_squares)
        self._to_squares = np.equal.outer(groups, np.arange(len(blocks))) / precisions
        values = np.hstack(blocks) * np.sqrt(precisions[groups])
        self.factors = np.sqrt(calls.members @ precisions)  # (N_obs,), to deviations of the noise
        self._best = values[0]
        offsets = values - self._best
        excess = np.maximum(np.vecdot(values, values) - self._best @ self._best, 0)
        training = Training(calls.points[rows], offsets, matter, excess, whitener)
        self.process = Process(training, settings)

        variances = self.process.loo_variances[matter]
        standardised = self.process.loo_residuals[matter] / np.sqrt(variances)[:, None]
        self._amplitude = np.mean(np.vecdot(standardised, standardised))
        # An error e changes the energy by r.e + |e|^2 / 2. Over a posterior, r is the best call's
        # residual and a part of about one deviation along e.
        self._slope = np.sqrt(np.mean((standardised @ self._best) ** 2) + self._amplitude)
        self.has_jitter = bool(self.error_at(self.process.nuggets.min()) > _FELT_JITTER)
        without_jitter = np.maximum(variances - self.process.nuggets[matter], 0)
        self.typical_error = float(np.median(self.error_at(without_jitter)))

    def residuals(self, points: Array) -> tuple[Array, Array]:
        """(S, M) in deviations of the noise, and the (S,) squares that their error adds."""
        offsets, variances = self.process.predict(points)
        return self._best + offsets, self._caution * self._amplitude * variances

    def energy(self, points: Array, temperature: float = 1.0, shuns_failures: bool = True) -> Array:
        """(S,). The data count 1 / temperature times, and what is unexplored counts as misfit."""
        residuals, doubts = self.residuals(points)
        gains = residuals**2 @ self._to_squares - self._best_squares
        data = self.calls.data_energy(self._best_squares + gains / temperature)
        penalty = doubts / (2 * temperature)
        if shuns_failures:
            penalty += _FORBIDDEN * self.fails(points)
        return data + penalty + self.calls.prior_energy(points)

    def unexplained_share(self) -> float:
        """The leave-one-out error over the scatter of the calls that matter, both as squares."""
        matter = self.process.training.matters
        errors = self.process.loo_residuals[matter]
        scatter = self.process.training.values[matter]
        scatter = scatter - scatter.mean(axis=0)
        spread = np.median(np.vecdot(scatter, scatter))
        return float(np.median(np.vecdot(errors, errors)) / (spread + 1))

    def without_caution(self) -> "Emulator":
        """One whose energy does not shun the unexplored."""
        bold = copy.copy(self)
        bold._caution = 0.0
        return bold

    def could_fit(self, points: Array) -> Mask:
        """Whether twice the expected error would bring the misfit near the best call's."""
        residuals, doubts = self.residuals(points)
        least = np.linalg.norm(residuals, axis=1) - 2 * np.sqrt(doubts / _CAUTION)
        return least < np.sqrt(self._best @ self._best + 16)

    def errors(self, points: Array) -> Array:
        """(S,): the expected size of the error in the energy."""
        return self.error_at(self.process.predict(points)[1])

    def interpolate(self, known: Array, points: Array) -> Array:
        """(S, K), for any (calls, K) values that are `known` at the calls, such as the outputs."""
        known = known[self.rows]
        return known[0] + self.process.weights(points) @ (known - known[0])

    def slopes(self, known: Array, point: Array, reach: float) -> Array:
        """(D, K): secants of `interpolate`, over so many of the posterior's deviations."""
        steps = reach * np.linalg.inv(self.whitener)
        ends = self.interpolate(known, np.vstack([point + steps, point - steps]))
        return self.whitener @ np.subtract(*np.split(ends, 2)) / (2 * reach)

    def fails(self, points: Array) -> Mask:
        """Whether the two nearest calls failed. A lone failure may be chance."""
        ran = self.calls.ran
        if np.count_nonzero(~ran) < 2:
            return np.zeros(len(points), bool)
        centre = self.calls.points[self.rows[0]]
        known = (self.calls.points - centre) @ self.whitener
        distances = np.vecdot(known, known) - 2 * (points - centre) @ self.whitener @ known.T
        return np.partition(distances[:, ~ran], 1)[:, 1] < distances[:, ran].min(axis=1)

    def error_at(self, variances: Array) -> Array:
        """Of the energy, for variances that are shares of the kernel's."""
        return self._slope * np.sqrt(variances) + self._amplitude * variances / 2


def _compressed(residuals: Array) -> Array:
    """The rows in an orthonormal basis of their span, so that the number of data costs nothing."""
    if residuals.shape[1] <= len(residuals):
        return residuals
    return np.transpose(np.linalg.qr(residuals.T, "r"))


def _precisions(calls: Calls, squares: Array) -> Array:
    """(G,): 1 / variance of each group's noise, from the slope of the energy at these squares."""
    steps = 1e-4 * (squares + 1e-6 * squares.mean() + calls.least_squares + 1e-100)
    energies = calls.data_energy(np.vstack([squares, squares + np.diag(steps)]))
    return np.maximum(2 * (energies[1:] - energies[0]) / steps, 1e-300)

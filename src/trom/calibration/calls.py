"""What is known: the calls so far, and how well each fits the data and the prior."""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices, Mask
from trom.fitting.likelihood import Likelihood

# An unknown noise level counts as at least this share of the data. Made-up data without noise
# would otherwise shrink the posterior for ever.
_LEAST_NOISE = 1e-7


class Calls:
    """A call that failed, or whose outputs cannot have caused the data, has an infinite energy."""

    def __init__(
        self, likelihood: Likelihood, prior_energy: Callable[[Array], Array], dim: int
    ) -> None:
        self.likelihood = likelihood
        self.prior_energy = prior_energy
        self.dim = dim
        groups = likelihood.groups
        self.members = np.equal.outer(groups, np.arange(groups.max() + 1))  # (N_obs, groups)
        self.points = np.empty((0, dim))
        self.outputs = np.empty((0, len(groups)))
        self.residuals = np.empty((0, len(groups)))
        self.rounds = np.empty(0, np.int64)
        self.energies = np.empty(0)
        self.least_squares = np.zeros(self.members.shape[1])
        if not likelihood.is_stated:
            self.least_squares += _LEAST_NOISE**2 * likelihood.observations.sizes()[0] ** 2
        self._given = likelihood
        self._is_settled = False

    @property
    def ran(self) -> Mask:
        return np.isfinite(self.energies)

    def add(self, points: Array, outputs: Array, round_number: int) -> Indices:
        """Returns their rows."""
        rows = len(self.points) + np.arange(len(points))
        self.points = np.vstack([self.points, points])
        self.outputs = np.vstack([self.outputs, outputs])
        self.rounds = np.append(self.rounds, np.full(len(points), round_number))
        with np.errstate(all="ignore"):
            if self._is_settled:
                residuals = self.likelihood.deviance_residuals(outputs)
            else:
                residuals = self.likelihood.residuals(outputs)
            self.residuals = np.vstack([self.residuals, residuals])
            self._settle_noise()
            squares = self.residuals**2 @ self.members
            self.energies = np.full(len(squares), np.inf)
            ran = squares.sum(axis=1) < 1e100
            if ran.any():
                self.energies[ran] = self.data_energy(squares[ran])
                self.energies[ran] += self.prior_energy(self.points[ran])
        return rows

    def data_energy(self, squares: Array) -> Array:
        """(S,), from the (S, groups) sums of squared residuals."""
        return -self.likelihood.log_likelihood_of_squares(squares + self.least_squares)

    def _settle_noise(self) -> None:
        """Unknown scales and levels follow the best call, and the residuals follow them."""
        squares = np.nan_to_num(np.vecdot(self.residuals, self.residuals), nan=np.inf)
        if not (squares < 1e100).any():
            return
        settled = self._given.at(self.outputs[[squares.argmin()]])
        if not self._is_settled or not _is_alike(settled, self.likelihood):
            self.likelihood = settled
            self.residuals = settled.deviance_residuals(self.outputs)
            self._is_settled = True


def _is_alike(first: Likelihood, second: Likelihood) -> bool:
    """To within the sampling error of such estimates."""
    sizes = [np.append(np.asarray(one.scale), one.levels) for one in (first, second)]
    return np.allclose(sizes[0], sizes[1], rtol=0.05, atol=0, equal_nan=True)

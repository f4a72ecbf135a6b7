"""Which searches are begun, merged and dropped.

A regression that holds over much of the box shows other minima by itself. If it cannot predict the
first design, or the first search takes long, the problem is hard. Then independent searches start
from designs of their own, until they bring no new minima.
"""

import numpy as np

from trom.calibration.calls import Calls
from trom.calibration.search import Search

_EASY_ROUNDS = 6  # within which a nearly linear problem reaches its minimum
_UNPREDICTABLE = 0.35  # of the first design's scatter; oscillations and moving peaks leave more
_NEGLIGIBLE_MASS = 7.0  # the logarithm of the heaviest mode's mass over one that is dropped
_NONLINEAR = 0.15  # the share of the squared linear change that a call in the same basin may miss


class Searches:
    """`active` holds those that go on or bear the posterior, the best first."""

    def __init__(self, calls: Calls) -> None:
        self.calls = calls
        self.active: list[Search] = []
        self.dropped: list[Search] = []  # at minima that do not matter
        self.begun = 0
        self.is_hard = False
        self._has_arrived = False

    @property
    def minima(self) -> list[Search]:
        return [search for search in self.active if search.is_located] + self.dropped

    @property
    def wanted(self) -> int:
        """How many more searches to begin, to have 2 W + 2 for W minima.

        Four searches all miss one of two equal basins once in eight times.
        """
        return max(2 * max(len(self.minima), 1) + 2 - self.begun, 0) if self.is_hard else 0

    def add(self, search: Search) -> None:
        self.active.append(search)
        self.begun += 1

    def update(self, rng: np.random.Generator) -> None:
        """After new calls."""
        for search in self.active:
            if search.has_new_calls:
                search.update(rng)
        self.active.sort(key=lambda search: search.energy)
        for search in self.active[1:]:
            known = [other for other in self.active + self.dropped if other.energy <= search.energy]
            leader = next((other for other in known if _joins(search, other)), None)
            if leader is not None:
                leader.absorb(search)
                self.active.remove(search)
        best = self.active[0]
        if len(best.history) == self.begun == 1:
            self.is_hard = best.emulator.unexplained_share() > _UNPREDICTABLE
        self.is_hard |= len(best.history) > _EASY_ROUNDS and not self._has_arrived
        self._has_arrived |= best.is_near
        for search in self.active[1:]:
            lighter = best.particles.log_mass() - search.particles.log_mass()
            if search.is_located and best.is_located and lighter > _NEGLIGIBLE_MASS:
                self.active.remove(search)
                self.dropped.append(search)

    def stop_exploring(self) -> None:
        """Give up the searches that trail the best and have reached no minimum."""
        self.active[1:] = [search for search in self.active[1:] if search.is_located]


def _joins(search: Search, leader: Search) -> bool:
    """Whether their particles mix, or the leader's linearisation explains the other's best call."""
    if search is leader or not (leader.is_near or leader.is_located):
        return False
    dim = search.calls.dim
    if np.mean(leader.guess.distances(search.cloud) < 2 * dim + 4) > 0.1 and search.is_near:
        return True
    linear, actual = leader.linear_changes(np.array([search.best]))
    return bool(np.sum((actual - linear) ** 2) < _NONLINEAR * np.sum(linear**2))

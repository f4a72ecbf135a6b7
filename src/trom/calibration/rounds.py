"""The rounds: `ask` says where to call the model next, and `tell` takes what it gave."""

from typing import NamedTuple

import numpy as np

from trom._support.arrays import Array, Indices
from trom.calibration.calls import Calls
from trom.calibration.check import Modes, Verdict
from trom.calibration.proposal import gaussian, proposal_for
from trom.calibration.search import Search
from trom.calibration.searches import Searches

# Numbers of calls, each times D + 1.
DEFAULT_CALLS = 100
_DESIGN = 4
_BATCH = 1.5

_PROBE_ROUNDS = 3  # a mirror image of the fit shows within these
_GOOD_ERROR = 0.3  # of the energy, as the emulator expects it, at which a check is worth its calls
# Shares of the budget, after which no search begins, and none goes on that trails the best.
_LAST_START = 0.65
_LAST_EXPLORATION = 0.85


class Request(NamedTuple):
    purpose: str  # "design", "search", "probe" or "check"
    points: Array
    search: Search | None = None


def least_calls(dim: int) -> int:
    """A design that leaves a linear trend something to spare, and a check."""
    return dim + 8


class Rounds:
    """`calls` may hold earlier ones already, and `cloud` draws from a surrogate's posterior.

    When `ask` has no more requests, `modes` holds the posterior and `verdict` its check. Both are
    None if the model ran too seldom for a regression.
    """

    def __init__(
        self, calls: Calls, budget: int, rng: np.random.Generator, cloud: Array | None = None
    ) -> None:
        self.calls = calls
        self.budget = budget
        self.searches = Searches(calls)
        self.spent = 0
        self.number = 0
        self.modes: Modes | None = None
        self.verdict: Verdict | None = None
        self._is_unfinished = True
        self._rng = rng
        self._cloud = cloud
        self._design = np.arange(len(calls.points))
        self._unit = calls.dim + 1
        # A budget above the default is no reason to look for other minima for longer.
        self._allowance = min(budget, DEFAULT_CALLS * self._unit)
        self._check_size = calls.dim + 6

    @property
    def has_converged(self) -> bool:
        """Whether the emulator expected to pass the check, and did."""
        return self.verdict is not None and self.verdict.has_passed and not self._is_unfinished

    def ask(self) -> list[Request]:
        left = self.budget - self.spent
        if left < 4 or (self.verdict is not None and self.verdict.has_passed):
            return []
        if not self.searches.active:
            return self._first_design(left)
        self.searches.update(self._rng)
        if self.spent > _LAST_EXPLORATION * self._allowance:
            self.searches.stop_exploring()
        requests = []
        for search in self.searches.active:
            if not (search.is_located and search.error < _GOOD_ERROR):
                count = int(np.ceil(_BATCH * self._unit))
                requests.append(Request("search", search.propose(count, self._rng), search))
        self._is_unfinished = bool(requests)
        requests = _within(requests + self._explore(), left - self._check_size)
        if requests:
            return requests
        self.searches.stop_exploring()
        self.modes = Modes(self.searches.active, self._rng)
        count = min(self._check_size, left)
        return [Request("check", self.modes.points_to_check(count, self._rng))]

    def tell(self, requests: list[Request], points: Array, outputs: Array) -> None:
        """For all points of the requests, in their order."""
        self.number += 1
        self.spent += len(points)
        ends = np.cumsum([len(request.points) for request in requests])
        new_rows = np.split(self.calls.add(points, outputs, self.number), ends[:-1])
        for request, rows in zip(requests, new_rows, strict=True):
            if request.search is not None:
                request.search.add(rows)
            elif request.purpose == "design":
                self._begin_search(rows)
            else:
                assert self.modes is not None
                self.verdict = self.modes.judge(rows)
                for mode, search in enumerate(self.searches.active):
                    search.add(self.modes.rows_of(mode, rows))

    def _first_design(self, left: int) -> list[Request]:
        """Again if too few calls of the last one ran, but not for ever."""
        if self.number == 4 or (self.number == 2 and not self.calls.ran.any()):
            return []
        wanted = max(_DESIGN * self._unit - int(self.calls.ran.sum()), self._unit)
        count = min(wanted, left - 4, max(left // 2, self._unit + 3))
        if self._cloud is not None and not self.number:
            return [Request("design", _spread_out(self._cloud, min(count, 3 * self._unit)))]
        return [Request("design", self._latin_hypercube(count))] if count else []

    def _begin_search(self, rows: Indices) -> None:
        is_first = not self.searches.active
        if is_first:
            self._design = np.concatenate([self._design, rows])
            rows = self._design
        if np.count_nonzero(self.calls.ran[rows]) < self._unit + 2:
            return
        dim = self.calls.dim
        if is_first and self._cloud is not None:
            search = Search(self.calls, rows, proposal_for(self._cloud, 4), self._cloud)
        else:
            whole_box = gaussian(np.full(dim, 0.5), np.eye(dim) / 12)
            search = Search(self.calls, rows, whole_box, self._rng.random((200, dim)))
        self.searches.add(search)

    def _explore(self) -> list[Request]:
        """Look for other minima."""
        requests = self._probes()
        under_way = sum(not search.is_located for search in self.searches.active)
        has_room = self.spent + _DESIGN * self._unit < _LAST_START * self._allowance
        # Side by side they save rounds, but each must be able to finish.
        at_once = 2 if self.spent < 0.3 * self._allowance else 1
        if has_room and self.searches.wanted and under_way < at_once:
            requests.append(Request("design", self._latin_hypercube(_DESIGN * self._unit)))
        return requests

    def _probes(self) -> list[Request]:
        """Calls at the best search's other minima, by which its regression finds or drops them."""
        best = self.searches.active[0]
        if not best.is_near or len(best.probes) == _PROBE_ROUNDS:
            return []
        order = np.argsort(self.calls.energies[self._design], kind="stable")
        starts = self.calls.points[self._design[order[: _DESIGN * self._unit]]]
        rivals = best.rivals(starts)[: self._unit]
        if not len(rivals):
            return []
        best.probes.append(rivals)
        return [Request("probe", rivals, best)]

    def _latin_hypercube(self, count: int) -> Array:
        strata = np.tile(np.arange(count), (self.calls.dim, 1))
        return (self._rng.permuted(strata, axis=1) + self._rng.random(strata.shape)).T / count


def _within(requests: list[Request], calls: int) -> list[Request]:
    """The requests, cut off after so many points."""
    kept = []
    for request in requests:
        if calls > 0:
            kept.append(request._replace(points=request.points[:calls]))
        calls -= len(request.points)
    return kept


def _spread_out(cloud: Array, count: int) -> Array:
    """Points of the cloud, each the farthest from those before it."""
    whitened = np.linalg.qr(cloud - cloud.mean(axis=0))[0]
    chosen = [int(np.vecdot(whitened, whitened).argmin())]
    distances = np.full(len(cloud), np.inf)
    for _ in range(count - 1):
        distances = np.minimum(distances, np.sum((whitened - whitened[chosen[-1]]) ** 2, axis=1))
        chosen.append(int(distances.argmax()))
    return cloud[chosen]

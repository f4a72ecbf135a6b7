"""One sweep of the cross, and the index sets that it carries to the next."""

import math
from collections.abc import Sequence

import numpy as np

from trom._support.arrays import Array, Indices
from trom._support.limits import require_memory
from trom.tt.maxvol import maxvol
from trom.tt.samples import Samples
from trom.tt.train import TensorTrain, left_matrices
from trom.tt.truncation import norm, truncation_rank

_CANDIDATES = 500  # random prefixes for maxvol to choose from
_FINE = 0.2  # of the tolerance: directions down to this size still inform the interpolation
_MOST_GAIN = 5  # by which interpolating through the suffixes may amplify an error

Index = tuple[int, ...]


class IndexSets:
    """Mode k is sampled at prefixes[k] x (all its nodes) x suffixes[k + 1].

    The sets only grow, so a sweep uses all samples of those before it. Suffixes are nested. As every sample
    is a whole fibre, a prefix gives many rows, and far fewer are needed than in a scalar cross.
    With `grows`, the caller may enlarge `shape` between sweeps.
    """

    def __init__(self, shape: Sequence[int], grows: bool = False) -> None:
        self.shape, self._grows = tuple(shape), grows
        self.prefixes: list[list[Index]] = [[] for _ in shape]
        self.suffixes: list[list[Index]] = [[] for _ in shape] + [[()]]
        self.prefix_count = 0
        self._swept = self.shape
        self._wanted: list[Index] = []
        self._train: TensorTrain | None = None  # the latest, in reduced coordinates

    def enrich(self, point: Indices) -> None:
        """Have the next sweep pass through this multi-index."""
        self._wanted = [tuple(point.tolist())]

    def guide(self, train: TensorTrain) -> None:
        """Have the next sweep choose its prefixes by this train, in reduced coordinates and of the present shape."""
        self._train = train

    def cost(self, prefixes: int) -> int:
        """The calls that the next sweep is expected to add. A budget can hold it to this."""
        return sum(
            self._block_cost(k, prefixes, self._expected_suffixes(k + 1, prefixes)) for k in range(len(self.shape))
        )

    def sweep(
        self, samples: Samples, prefixes: int, tol: float, max_calls: float, rng: np.random.Generator
    ) -> TensorTrain:
        """From the last mode to the first: sample, choose the next suffixes, and interpolate through them."""
        dim = len(self.shape)
        expected = [self._expected_suffixes(k + 1, prefixes) for k in range(dim)]
        costs = [self._block_cost(k, prefixes, expected[k]) for k in range(dim)]
        self._choose_prefixes(prefixes, rng)
        cores: list[Array] = []
        interface = np.ones((1, 1))  # the cores so far, at the suffixes
        for k in reversed(range(dim)):
            columns = [(node, *suffix) for node in range(self.shape[k]) for suffix in self.suffixes[k + 1]]
            unfolding = self._sample(samples, k, columns, interface)
            _, values, directions = np.linalg.svd(unfolding, full_matrices=False)
            weights = values / norm(values) if values[0] else np.ones(1)
            weights = weights[: truncation_rank(weights, _FINE * tol / math.sqrt(dim))]
            core = directions[: len(weights)].reshape(len(weights), self.shape[k], -1)
            if k:
                spare = max(max_calls - len(samples) - sum(costs[:k]), 0) / k
                limit = expected[k - 1] + spare / (len(self.prefixes[k - 1]) * self.shape[k - 1])
                at_columns = (core @ interface.T).reshape(len(core), -1).T
                chosen = self._choose_suffixes(k, columns, at_columns, weights, tol / math.sqrt(dim), limit)
                if self._grows:
                    chosen = _steadied(chosen, at_columns, weights, limit)
                self.suffixes[k] = [columns[number] for number in chosen]
                mix = _likeliest_span(at_columns[chosen], weights)
                core, interface = np.tensordot(mix.T, core, 1), at_columns[chosen] @ mix
            cores.insert(0, core)
        self._train = TensorTrain([(unfolding @ directions[: len(weights)].T)[None], *cores]).round(tol / 2)
        self._wanted, self._swept = [], self.shape
        return samples.expand(self._train)

    def _sample(self, samples: Samples, k: int, columns: list[Index], interface: Array) -> Array:
        """(prefix and observation) x (node and right rank): least-squares coefficients in the later cores."""
        rows = _as_array(self.prefixes[k])
        require_memory(
            32 * len(rows) * len(columns) * (samples.vectors.shape[1] if len(samples) else 1),
            "this cross",
            "loosen tol or set max_calls",
        )
        block = samples(np.hstack([np.repeat(rows, len(columns), axis=0), np.tile(columns, (len(rows), 1))]))
        block = block.reshape(len(rows), self.shape[k], len(interface), -1).transpose(0, 3, 1, 2)
        return np.tensordot(block, np.linalg.pinv(interface).T, 1).reshape(-1, self.shape[k] * interface.shape[1])

    def _choose_prefixes(self, prefixes: int, rng: np.random.Generator) -> None:
        """Those of the enriching point, then maxvol on the latest train's left interfaces; at first, random."""
        counts = [self._prefixes_at(k, prefixes) for k in range(len(self.shape))]
        for k, count in enumerate(counts):
            chosen = list(dict.fromkeys(self.prefixes[k] + [point[:k] for point in self._wanted]))[:count]
            random = rng.integers(0, self.shape[:k], (max(_CANDIDATES, 4 * count), k)).tolist()
            candidates = list(dict.fromkeys(chosen + list(map(tuple, random))))
            if self._train is None or count >= len(candidates):
                self.prefixes[k] = candidates[:count]
            else:
                first, *cores = self._train.orthogonalized(k + 1).cores[: k + 1]
                blocks = left_matrices(np.eye(first.shape[2]), cores, _as_array(candidates))
                self.prefixes[k] = [candidates[row] for row in maxvol(blocks, count, range(len(chosen)))]
        self.prefix_count = prefixes

    def _choose_suffixes(
        self, k: int, columns: list[Index], at_columns: Array, weights: Array, tol: float, limit: float
    ) -> list[int]:
        """The old ones, that of the enriching point, then maxvol's until they explain the samples to `tol`."""
        place = {column: number for number, column in enumerate(columns)}
        wanted = [point[k:] for point in self._wanted if point[k:] in place]
        kept = [place[suffix] for suffix in dict.fromkeys(self.suffixes[k] + wanted)]
        kept = kept[: int(min(limit, len(kept)))]
        weighted = at_columns * weights
        order = maxvol(weighted[:, None], int(min(len(weights), limit)), kept, ridge=max(_FINE * tol, 1e-13))
        explained = np.linalg.qr(weighted[order].T, mode="complete")[0].T * weights
        return order[: max(truncation_rank(np.linalg.norm(explained, axis=1), tol), len(kept))]

    def _prefixes_at(self, k: int, prefixes: int) -> int:
        """A mode of low rank has no use for many prefixes, and early modes have few to offer."""
        useful = max(2 * self._train.ranks[k + 1] + 2, len(self.prefixes[k]) + 1) if self._train else prefixes
        return min(prefixes, useful, math.prod(self.shape[:k]))

    def _expected_suffixes(self, k: int, prefixes: int) -> int:
        growth = (prefixes / self.prefix_count) ** 0.2 if self.prefix_count else 1
        return min(math.prod(self.shape[k:]), int(len(self.suffixes[k]) * growth) + 1)

    def _block_cost(self, k: int, prefixes: int, suffixes: int) -> int:
        done = len(self.prefixes[k]) * len(self.suffixes[k + 1])
        return self.shape[k] * self._prefixes_at(k, prefixes) * suffixes - self._swept[k] * done


def _steadied(chosen: list[int], at_columns: Array, weights: Array, limit: float) -> list[int]:
    """More suffixes, where those from a coarser grid would have to extrapolate to the new nodes."""
    while len(chosen) + 1 <= limit:
        spanned = at_columns @ _likeliest_span(at_columns[chosen], weights)
        gains = np.linalg.norm(spanned @ np.linalg.pinv(spanned[chosen], rcond=0), axis=1)
        gains[chosen] = 0
        if gains.max() <= _MOST_GAIN:
            break
        chosen = [*chosen, int(gains.argmax())]
    return chosen


def _likeliest_span(at_suffixes: Array, weights: Array) -> Array:
    """An orthonormal basis of the combinations of singular vectors that values at the suffixes point to.

    Of all combinations through those values it takes the least in units of the singular values. On the heat
    problem that is a third more accurate than least squares on the leading vectors, for the same samples.
    """
    return np.linalg.qr(weights[:, None] * np.linalg.qr((at_suffixes * weights).T)[0])[0]


def _as_array(indices: list[Index]) -> Indices:
    return np.array(indices, np.int64).reshape(len(indices), len(indices[0]))

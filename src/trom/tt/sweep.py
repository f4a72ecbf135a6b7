"""One sweep of the cross, and the index sets that it carries to the next.

A multi-index splits at mode k into a prefix (the modes before k), a node, and a suffix.
"""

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

    The sets only grow, so a sweep uses all samples of those before it. Suffixes are nested. As
    every sample is a whole fibre, a prefix gives many rows, and far fewer are needed than in a
    scalar cross. With `grows`, the caller may enlarge `shape` between sweeps.
    """

    def __init__(self, shape: Sequence[int], grows: bool = False) -> None:
        self.shape = tuple(shape)
        self.prefixes: list[list[Index]] = [[] for _ in shape]
        self.suffixes: list[list[Index]] = [[] for _ in shape] + [[()]]
        self.prefix_count = 0  # that the latest sweep was given
        self._grows = grows
        self._swept_shape = self.shape
        self._required: list[Index] = []
        self._train: TensorTrain | None = None  # the latest, in reduced coordinates

    def enrich(self, point: Indices) -> None:
        """Have the next sweep pass through this multi-index."""
        self._required = [tuple(point.tolist())]

    def guide(self, train: TensorTrain) -> None:
        """Have the next sweep choose its prefixes by this reduced train of the present shape."""
        self._train = train

    def cost(self, prefixes: int) -> int:
        """The calls that the next sweep is expected to add. A budget can hold it to this."""
        return sum(self._mode_cost(k, prefixes) for k in range(len(self.shape)))

    def sweep(
        self,
        samples: Samples,
        prefixes: int,
        tol: float,
        max_calls: float,
        rng: np.random.Generator,
    ) -> TensorTrain:
        """From the last mode to the first: sample, choose suffixes, interpolate through them."""
        dim = len(self.shape)
        expected = [self._expected_suffixes(k, prefixes) for k in range(dim + 1)]
        costs = [self._mode_cost(k, prefixes) for k in range(dim)]
        self._choose_prefixes(prefixes, rng)
        cores: list[Array] = []
        interface = np.ones((1, 1))  # the product of the cores so far, at the suffixes
        for k in reversed(range(dim)):
            nodes = range(self.shape[k])
            columns = [(node, *suffix) for node in nodes for suffix in self.suffixes[k + 1]]
            unfolding = self._sample(samples, k, columns, interface)
            _, values, directions = np.linalg.svd(unfolding, full_matrices=False)
            weights = values / norm(values) if values[0] else np.ones(1)
            rank = truncation_rank(weights, _FINE * tol / math.sqrt(dim))
            weights = weights[:rank]
            core = directions[:rank].reshape(rank, self.shape[k], -1)
            if k > 0:
                # The modes still to come share the calls that their expected costs leave over.
                spare_calls = max(max_calls - len(samples) - sum(costs[:k]), 0) / k
                calls_per_suffix = len(self.prefixes[k - 1]) * self.shape[k - 1]
                limit = expected[k] + spare_calls / calls_per_suffix
                at_columns = (core @ interface.T).reshape(rank, -1).T
                kept = self._suffixes_to_keep(k, columns, limit)
                chosen = _extend_by_maxvol(kept, at_columns, weights, tol / math.sqrt(dim), limit)
                if self._grows:
                    chosen = _extend_for_stability(chosen, at_columns, weights, limit)
                self.suffixes[k] = [columns[number] for number in chosen]
                span = _minimum_norm_span(at_columns[chosen], weights)
                core = np.tensordot(span.T, core, 1)
                interface = at_columns[chosen] @ span
            cores.insert(0, core)
        first_core = (unfolding @ directions[:rank].T)[None]
        self._train = TensorTrain([first_core, *cores]).round(tol / 2)
        self._required = []
        self._swept_shape = self.shape
        return samples.expand(self._train)

    def _sample(self, samples: Samples, k: int, columns: list[Index], interface: Array) -> Array:
        """(prefix, observation) x (node, right rank): the samples, fitted by the later cores."""
        rows = _as_array(self.prefixes[k])
        width = samples.vectors.shape[1] if len(samples) else 1
        size = 4 * 8 * len(rows) * len(columns) * width  # the block and its copies in the SVD
        require_memory(size, "this cross", "loosen tol or set max_calls")
        left = np.repeat(rows, len(columns), axis=0)
        block = samples(np.hstack([left, np.tile(columns, (len(rows), 1))]))
        block = block.reshape(len(rows), self.shape[k], len(interface), -1).transpose(0, 3, 1, 2)
        coefficients = np.tensordot(block, np.linalg.pinv(interface).T, 1)
        return coefficients.reshape(-1, self.shape[k] * interface.shape[1])

    def _choose_prefixes(self, prefixes: int, rng: np.random.Generator) -> None:
        """Keep the old and the required ones. Add others by maxvol, or at first at random."""
        for k in range(len(self.shape)):
            count = self._useful_prefixes(k, prefixes)
            kept = _distinct(self.prefixes[k] + [point[:k] for point in self._required])[:count]
            drawn = rng.integers(0, self.shape[:k], (max(_CANDIDATES, 4 * count), k))
            candidates = _distinct(kept + [tuple(prefix) for prefix in drawn.tolist()])
            if self._train is None or count >= len(candidates):
                self.prefixes[k] = candidates[:count]
            else:
                first, *cores = self._train.orthogonalized(k + 1).cores[: k + 1]
                blocks = left_matrices(np.eye(first.shape[2]), cores, _as_array(candidates))
                chosen = maxvol(blocks, count, range(len(kept)))
                self.prefixes[k] = [candidates[number] for number in chosen]
        self.prefix_count = prefixes

    def _suffixes_to_keep(self, k: int, columns: list[Index], limit: float) -> list[int]:
        """The places in `columns` of the old and the required suffixes."""
        place_of = {column: place for place, column in enumerate(columns)}
        required = [point[k:] for point in self._required if point[k:] in place_of]
        kept = [place_of[suffix] for suffix in _distinct(self.suffixes[k] + required)]
        return kept[: int(min(limit, len(kept)))]

    def _useful_prefixes(self, k: int, prefixes: int) -> int:
        """A mode has no use for many more than twice its rank, and early modes offer few."""
        if self._train:
            useful = max(2 * self._train.ranks[k + 1] + 2, len(self.prefixes[k]) + 1)
            prefixes = min(prefixes, useful)
        return min(prefixes, math.prod(self.shape[:k]))

    def _expected_suffixes(self, k: int, prefixes: int) -> int:
        # More prefixes reveal more rank, but only slowly.
        growth = (prefixes / self.prefix_count) ** 0.2 if self.prefix_count else 1
        return min(math.prod(self.shape[k:]), int(len(self.suffixes[k]) * growth) + 1)

    def _mode_cost(self, k: int, prefixes: int) -> int:
        lines = self._useful_prefixes(k, prefixes) * self._expected_suffixes(k + 1, prefixes)
        known_lines = len(self.prefixes[k]) * len(self.suffixes[k + 1])
        return self.shape[k] * lines - self._swept_shape[k] * known_lines


# Below, `at_columns` (column, rank) holds the right singular vectors of an unfolding at the
# possible suffixes, and `weights` their singular values.


def _extend_by_maxvol(
    kept: list[int], at_columns: Array, weights: Array, tol: float, limit: float
) -> list[int]:
    """More suffixes, until they explain the samples to `tol`."""
    weighted = at_columns * weights
    count = int(min(len(weights), limit))
    order = maxvol(weighted[:, None], count, kept, ridge=max(_FINE * tol, 1e-13))
    directions = np.linalg.qr(weighted[order].T, mode="complete").Q.T
    contributions = np.linalg.norm(directions * weights, axis=1)
    return order[: max(truncation_rank(contributions, tol), len(kept))]


def _extend_for_stability(
    chosen: list[int], at_columns: Array, weights: Array, limit: float
) -> list[int]:
    """More suffixes, where those from a coarser grid would have to extrapolate to new nodes."""
    while len(chosen) + 1 <= limit:
        spanned = at_columns @ _minimum_norm_span(at_columns[chosen], weights)
        gains = np.linalg.norm(spanned @ np.linalg.pinv(spanned[chosen], rcond=0), axis=1)
        gains[chosen] = 0
        if gains.max() <= _MOST_GAIN:
            break
        chosen = [*chosen, int(gains.argmax())]
    return chosen


def _minimum_norm_span(at_suffixes: Array, weights: Array) -> Array:
    """An orthonormal basis of the combinations of singular vectors that interpolate the suffixes.

    Of all combinations through given values it takes the least in units of the singular values.
    On the heat problem that is a third more accurate than least squares on the leading vectors.
    """
    row_space = np.linalg.qr((at_suffixes * weights).T).Q
    return np.linalg.qr(weights[:, None] * row_space).Q


def _distinct(indices: list[Index]) -> list[Index]:
    return list(dict.fromkeys(indices))


def _as_array(indices: list[Index]) -> Indices:
    return np.array(indices, np.int64).reshape(len(indices), len(indices[0]))

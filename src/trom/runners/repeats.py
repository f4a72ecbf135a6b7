"""Checking samples by running the model again: which points to repeat, and what counts as the same result.

No digest of code can see all that a model depends on, and nothing in a result shows that another call disturbed it.
A few repeated calls see both.
"""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices

PROBES = 3
JITTER_CALLS = 2
MOST_CALLS = PROBES + JITTER_CALLS


def twins(values: Array) -> Indices:
    """Rows that equal another. A call that has read another call's input leaves such a pair."""
    seen: dict[int, int] = {}
    pairs = ((seen.setdefault(hash(row.tobytes()), number), number) for number, row in enumerate(values))
    return np.array([row for first, last in pairs if first != last for row in (first, last)], np.int64)


def choose_probes(points: Array, values: Array, count: int = PROBES) -> Indices:
    """The row with the largest values, a pair of twins if there is one, and then rows as far apart as can be."""
    chosen = list(dict.fromkeys([*twins(values)[:2].tolist(), int(np.argmax(np.abs(values).sum(axis=1)))]))
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in points.T])  # fair to log scales
    spread = ranks / np.maximum(ranks.max(axis=0), 1)
    while len(chosen) < min(count, len(points)):
        distances = np.linalg.norm(spread[:, None] - spread[chosen], axis=2).min(axis=1)
        chosen.append(int(np.argmax(distances)))
    return np.array(chosen[:count], np.int64)


def output_scales(values: Array) -> Array:
    """How much each output varies. A difference is measured by that, so neither units nor offsets hide it."""
    sizes = np.abs(values).max(axis=0)
    scales = np.ptp(values, axis=0)
    return np.maximum(np.where(scales > 0, scales, sizes), max(1e-5 * sizes.max(), 1e-300))


def difference(evaluate: Callable[[Array], Array], points: Array, expected: Array, scales: Array) -> float:
    """0 if the model still gives `expected` at `points`; or else the largest difference, as a share of `scales`.

    Beyond rounding, the two worst points run once more. A difference that is not far above the one between two fresh
    calls is the solver's own jitter. Two calls measure that roughly, so a small jitter gets a wide margin.
    Rows at which `evaluate` gives NaN are no evidence.
    """
    fresh = evaluate(points)
    if fresh.shape != expected.shape:
        return np.inf
    ran = ~np.isnan(fresh[:, 0])
    points, fresh, misses = points[ran], fresh[ran], np.abs(fresh - expected)[ran] / scales
    if misses.max(initial=0) <= 1e-9:
        return 0.0
    worst = np.resize(np.argsort(-misses.max(axis=1)), JITTER_CALLS)
    again = [evaluate(points[row, None]) - fresh[row] for row in worst]
    jitter = np.nan_to_num(np.abs(np.vstack(again))).max(axis=0) / scales
    jitter = np.maximum(jitter, np.median(jitter))
    allowed = np.maximum(5 * jitter, np.minimum(50 * jitter, 1e-3)) + 1e-9
    excess = misses.max(axis=0) / allowed
    return float(misses.max()) if np.sqrt(np.mean(np.minimum(excess, 1e9) ** 2)) > 1 else 0.0


def in_words(size: float) -> str:
    """For a result of `difference`."""
    return "in their number" if np.isinf(size) else f"by up to {size:.1e} of their range"

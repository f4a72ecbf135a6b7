"""The check by running: which samples to repeat, and what counts as the same result.

No digest of code can see all that a model depends on, and nothing in a result shows that another
call disturbed it. A few repeated calls see both.
"""

from collections.abc import Callable

import numpy as np

from trom._support.arrays import Array, Indices

PROBES = 3  # the sample with the largest values, and two far from it
JITTER_CALLS = 2
MOST_CALLS = PROBES + JITTER_CALLS

# Differences are shares of an output's range.
_ROUNDING = 1e-9
_SMALLEST_SCALE = 1e-5  # of the largest output; one that varies less may hold only its rounding
# Two calls measure the jitter roughly. So a difference may be several times as large, and many
# times while it stays too small to matter.
_MARGIN = 5
_WIDE_MARGIN = 50
_HARMLESS = 1e-3


def twins(values: Array) -> Indices:
    """Pairs of equal rows, flat. A call that has read another call's input leaves such a pair."""
    first_with: dict[int, int] = {}
    pairs = []
    for number, row in enumerate(values):
        first = first_with.setdefault(hash(row.tobytes()), number)
        if first != number:
            pairs += [first, number]
    return np.array(pairs, np.int64)


def choose_probes(points: Array, values: Array, count: int = PROBES) -> Indices:
    """Any one pair of twins, the row with the largest values, and then rows far from these."""
    chosen = twins(values)[:2].tolist()
    largest = int(np.argmax(np.abs(values).sum(axis=1)))
    if largest not in chosen:
        chosen.append(largest)

    # Distances between ranks are fair to logarithmic scales.
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in points.T])
    places = ranks / np.maximum(ranks.max(axis=0), 1)
    while len(chosen) < min(count, len(points)):
        distances = np.linalg.norm(places[:, None] - places[chosen], axis=2)
        chosen.append(int(np.argmax(distances.min(axis=1))))
    return np.array(chosen[:count], np.int64)


def output_scales(values: Array) -> Array:
    """How much each output varies. Against that, neither units nor offsets hide a difference."""
    sizes = np.abs(values).max(axis=0)
    ranges = np.ptp(values, axis=0)
    smallest = max(_SMALLEST_SCALE * sizes.max(), 1e-300)
    return np.maximum(np.where(ranges > 0, ranges, sizes), smallest)


def difference(
    evaluate: Callable[[Array], Array], points: Array, expected: Array, scales: Array
) -> float:
    """0 if the model still gives `expected` at `points`, or else the largest scaled difference.

    Beyond rounding, the two worst points run once more. A difference that is not far above the one
    between two fresh calls is the solver's own jitter. Rows of NaN from `evaluate` are no evidence.
    """
    fresh = evaluate(points)
    if fresh.shape != expected.shape:
        return np.inf
    ran = ~np.isnan(fresh[:, 0])
    points = points[ran]
    fresh = fresh[ran]
    differences = np.abs(fresh - expected[ran]) / scales
    if differences.max(initial=0) <= _ROUNDING:
        return 0.0

    worst = np.resize(np.argsort(-differences.max(axis=1)), JITTER_CALLS)
    again = np.vstack([evaluate(points[row, None]) for row in worst])
    jitter = np.nan_to_num(np.abs(again - fresh[worst])).max(axis=0) / scales
    jitter = np.maximum(jitter, np.median(jitter))  # an output may repeat by chance
    allowed = np.maximum(_MARGIN * jitter, np.minimum(_WIDE_MARGIN * jitter, _HARMLESS)) + _ROUNDING
    excess = np.minimum(differences.max(axis=0) / allowed, 1e9)  # so that it can be squared
    return float(differences.max()) if np.mean(excess**2) > 1 else 0.0


def probe(
    evaluate: Callable[[Array], Array], points: Array, values: Array, count: int = PROBES
) -> float:
    """As `difference`, for `count` well chosen ones of these samples."""
    if not len(points):
        return 0.0
    rows = choose_probes(points, values, count)
    return difference(evaluate, points[rows], values[rows], output_scales(values))


def in_words(size: float) -> str:
    """For a result of `difference`."""
    return "in their number" if np.isinf(size) else f"by up to {size:.1e} of their range"

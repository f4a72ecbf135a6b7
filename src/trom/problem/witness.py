"""A few of a model's values, kept with its surrogate, by which a later edit of the model is noticed."""

from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.runners import repeats
from trom.runners.model_runner import ModelRunner

_MOST_OUTPUTS = 256


def witness_of(points: Array, values: Array) -> dict[str, Any]:
    """For the surrogate's metadata, from samples of the model."""
    rows, kept = repeats.choose_probes(points, values), _kept(values)
    return {
        "points": points[rows].tolist(),
        "values": kept[rows].tolist(),
        "scales": repeats.output_scales(kept).tolist(),
    }


def model_change(surrogate: Surrogate, sampler: ModelRunner) -> str | None:
    """In words, how the sampler's model differs from the one that the surrogate was built on."""
    if witness := (surrogate.metadata or {}).get("witness"):
        points, values, scales = (np.array(witness[name]) for name in ("points", "values", "scales"))
        size = repeats.difference(lambda at: _kept(sampler.repeat(at)), points, values, scales)
        return f"its outputs differ {repeats.in_words(size)}" if size else None
    # Release 0.1.0 kept no values, so only a change well above the surrogate's own error shows.
    points = surrogate.box.sample(repeats.PROBES, np.random.default_rng(0))
    fresh, expected = sampler.repeat(points), surrogate(points)
    if fresh.shape != expected.shape:
        return f"its outputs differ {repeats.in_words(np.inf)}"
    miss = np.nanmax(np.linalg.norm(fresh - expected, axis=1)) / (surrogate.max_norm or 1.0)
    return f"its outputs differ by {miss:.1e} of their size" if miss > 3 * surrogate.error_estimate + 1e-9 else None


def _kept(values: Array) -> Array:
    """Evenly spread outputs; the step is irrational, so that it cannot skip a whole column of a table."""
    count = values.shape[1]
    return (
        values if count <= _MOST_OUTPUTS else values[:, (np.arange(_MOST_OUTPUTS) * 0.618034 % 1 * count).astype(int)]
    )

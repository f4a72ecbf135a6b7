"""A few of a model's values, kept with its surrogate, by which a later edit is noticed.

They are the entry `witness` of the surrogate's metadata, which is a stored format.
"""

from typing import Any

import numpy as np

from trom._support.arrays import Array
from trom.core.surrogate import Surrogate
from trom.runners import repeats
from trom.runners.model_runner import ModelRunner

_MOST_OUTPUTS = 256  # keeps the metadata small
_GOLDEN_STEP = 0.618034  # no period of a table's columns can match it


def witness_of(points: Array, values: Array) -> dict[str, Any]:
    """From samples of the model."""
    rows = repeats.choose_probes(points, values)
    kept = _kept_outputs(values)
    return {
        "points": points[rows].tolist(),
        "values": kept[rows].tolist(),
        "scales": repeats.output_scales(kept).tolist(),
    }


def model_change(surrogate: Surrogate, runner: ModelRunner) -> str | None:
    """In words, how the runner's model differs from the one that the surrogate was built on."""
    witness = (surrogate.metadata or {}).get("witness")
    if not witness:
        return _change_from_surrogate(surrogate, runner)
    size = repeats.difference(
        lambda points: _kept_outputs(runner.repeat(points)),
        points=np.array(witness["points"]),
        expected=np.array(witness["values"]),
        scales=np.array(witness["scales"]),
    )
    return f"its outputs differ {repeats.in_words(size)}" if size else None


def _change_from_surrogate(surrogate: Surrogate, runner: ModelRunner) -> str | None:
    """Release 0.1.0 kept no values, so only a change well above the surrogate's error shows."""
    points = surrogate.box.sample(repeats.PROBES, np.random.default_rng(0))
    fresh = runner.repeat(points)
    expected = surrogate(points)
    if fresh.shape != expected.shape:
        return f"its outputs differ {repeats.in_words(np.inf)}"
    largest = np.nanmax(np.linalg.norm(fresh - expected, axis=1))
    relative = largest / (surrogate.max_norm or 1.0)
    if relative > 3 * surrogate.error_estimate + 1e-9:
        return f"its outputs differ by {relative:.1e} of their size"
    return None


def _kept_outputs(values: Array) -> Array:
    """At most `_MOST_OUTPUTS` of the columns, evenly spread."""
    count = values.shape[1]
    if count <= _MOST_OUTPUTS:
        return values
    fractions = (np.arange(_MOST_OUTPUTS) * _GOLDEN_STEP) % 1
    return values[:, (fractions * count).astype(int)]

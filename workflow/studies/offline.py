"""Tables 1 to 4: building surrogates, and their ranks, errors, calls and times."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import trom
from trom.core.accuracy import record_errors
from trom.tt.svd import tt_svd_with_error
from workflow.planning.names import SurrogateName
from workflow.running.jobs import timed
from workflow.running.provenance import record_path
from workflow.studies.models import loaded_model, make_model
from workflow.studies.streams import stream


def compress(
    name: SurrogateName, chunks: Sequence[str], order: int, logs: Sequence[str], scratch: Path
) -> trom.Surrogate:
    """TT-SVD of stored snapshots. Its time includes that of taking them, from the records beside their `logs`."""
    grid = trom.Grid(make_model(name.problem).box, name.nodes)
    (train, error), seconds = timed(tt_svd_with_error, map(Path, chunks), grid.shape, name.tol, scratch)
    for record in map(record_path, logs):
        seconds += json.loads(record.read_bytes())["sampling_seconds"] if record.exists() else np.nan
    return trom.Surrogate(grid, train, order, "svd", name.tol, grid.size, error, metadata={"seconds": seconds})


def cross(name: SurrogateName, order: int, seed: int) -> trom.Surrogate:
    how: dict[str, Any] = {"method": "cross", "order": order, "seed": int(stream(seed, name).integers(2**32))}
    trom.build(np.exp, trom.Box({"a": (0, 1), "b": (0, 1)}), nodes=4, **how)  # loads the code, which is start-up
    surrogate, seconds = timed(trom.build, loaded_model(name.problem), nodes=name.nodes, tol=name.tol, **how)
    surrogate.metadata = {"seconds": seconds}
    return surrogate


def assess(name: SurrogateName, surrogate: trom.Surrogate, tests: str) -> pd.DataFrame:
    """One row for each set of test points. The surrogate keeps the last set's errors as its estimates."""
    stored, rows = np.load(tests), []
    facts = {
        "ranks": " ".join(map(str, surrogate.ranks)),
        "calls": surrogate.model_calls,
        "time": (surrogate.metadata or {})["seconds"],
    }
    for repeat, (points, values) in enumerate(zip(stored["points"], stored["values"], strict=True)):
        record_errors(surrogate, points, values)
        rows.append(
            {
                **name.columns(),
                "repeat": repeat,
                **facts,
                "grid_error": surrogate.grid_error,
                "err_trom": surrogate.error_estimate,
            }
        )
    return pd.DataFrame(rows)

"""Tables 1 to 4: building surrogates, and their ranks, errors, calls and times."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import trom
from trom.surrogate.accuracy import record_errors
from trom.tt.svd import tt_svd_with_error
from workflow.jobs import stream
from workflow.names import SurrogateName
from workflow.problems import make_model


def compress(
    name: SurrogateName, chunks: Sequence[str], order: int, benchmarks: Sequence[str], scratch: Path
) -> trom.Surrogate:
    """TT-SVD of stored snapshots. Its time includes the jobs that took them, from their `benchmarks`."""
    grid, start = trom.Grid(make_model(name.problem).box, name.nodes), time.process_time()
    train, error = tt_svd_with_error(map(Path, chunks), grid.shape, name.tol, scratch)
    sampling = sum(pd.read_csv(file, sep="\t")["s"].iloc[0] if Path(file).exists() else np.nan for file in benchmarks)
    seconds = float(time.process_time() - start + sampling)
    return trom.Surrogate(grid, train, order, "svd", name.tol, grid.size, error, metadata={"seconds": seconds})


def cross(name: SurrogateName, order: int, seed: int) -> trom.Surrogate:
    own_seed, start = int(stream(seed, name).integers(2**32)), time.process_time()
    surrogate = trom.build(
        make_model(name.problem), nodes=name.nodes, tol=name.tol, method="cross", order=order, seed=own_seed
    )
    surrogate.metadata = {"seconds": time.process_time() - start}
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
